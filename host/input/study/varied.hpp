#pragma once

// The tables sweep.vary, hypotheses.vary and tune.vary.

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/input/keys/declaration.hpp"
#include "host/input/keys/value.hpp"

namespace kfleet {

/// A key, or one of its axes, that takes several values. A *setting* is one of them: the number in
/// SI or, of a key that is no number, the place in its list.
struct Varied {
  std::string name;  ///< The key as the study spells it, with [axis] if it has one
  Key key;
  AnyKey id;
  std::optional<int> axis;
  std::string origin;
  bool is_number = true;
  double from = 0;
  double to = 0;
  bool logarithmic = false;
  int points = 0;               ///< The points of a range on a grid; 0 if not given
  Numbers listed;               ///< The settings, in place of a range
  std::vector<Written> values;  ///< Those of the list, as written

  /// The setting that far along the range or the list.
  double at(double share) const;
  double share_of(double number) const;
  int levels() const { return listed.empty() ? points : static_cast<int>(listed.size()); }
  double level(int index) const;
  Written written(double setting) const;
  /// What follows the equals sign.
  std::string toml() const;
};

using VariedTables = std::map<std::string, std::vector<Varied>>;

class VariedReader {
 public:
  explicit VariedReader(const std::vector<Field>& schema) : schema_(schema) {}

  /// False if the assignment is to another table.
  bool take(const Assignment& assignment, const std::filesystem::path& folder);
  /// Each table is in the order of its names.
  VariedTables finish() const;

 private:
  struct Draft {
    const Field* field = nullptr;
    std::optional<int> axis;
    std::filesystem::path folder;
    std::map<std::string, Assignment> parts;
  };

  Draft draft_for(const std::string& name, const std::string& origin) const;
  static void add_range(Varied varied, const Draft& draft, std::vector<Varied>& table);

  const std::vector<Field>& schema_;
  std::map<std::string, std::map<std::string, Draft>> drafts_;
};

}  // namespace kfleet
