#pragma once

// The text of some equations, parsed. Nothing has a meaning yet.

#include <optional>
#include <string>
#include <vector>

#include "host/input/keys/written.hpp"

namespace kfleet::equations {

/// One step of an expression, which is in postfix order so that nothing need recurse over it.
struct Term {
  enum class Kind { number, name, negate, binary, member, open, call, list, index };

  Kind kind;
  std::string text;  ///< The text of a number, a name or an operator
  std::size_t at;    ///< In the whole text
};

struct Equation {
  enum class Kind { plain, derivative, next };

  Kind kind = Kind::plain;
  std::string name;
  std::optional<int> element;
  std::size_t at = 0;
  std::vector<Term> terms;  ///< The last three kinds take all since their `open`.
};

class Equations {
 public:
  Equations() = default;
  /// Throws InputError.
  explicit Equations(Assignment source);

  const std::vector<Equation>& all() const { return all_; }

  /// With the line, and a caret under that place of the text.
  [[noreturn]] void fail(std::size_t at, const std::string& problem) const;
  [[noreturn]] void fail(const std::string& problem) const;
  /// The number and the text of the line that has this place.
  std::string line_at(std::size_t at) const;

 private:
  std::string without_comments() const;

  Assignment source_;
  std::vector<Equation> all_;
};

}  // namespace kfleet::equations
