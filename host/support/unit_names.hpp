#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace kfleet {

struct Unit {
  double factor = 1;
  /// By the name of a base: SI's, "rad", so that degrees are refused for a length or a ratio, and
  /// any word that is a user's own label.
  std::map<std::string, double> powers;

  Unit times(const Unit& other, double power) const;
};

/// In "g", "mg" and "ug".
enum class LetterG { gravity, gram };

/// Perhaps with one of SI's prefixes, or spelt out.
std::optional<Unit> unit_named(std::string_view name, LetterG g);

/// Whether it is a unit of lengths, times, angles and fields, as kfleet's own keys and results have
/// them.
bool is_of_navigation(std::string_view name);

}  // namespace kfleet
