#pragma once

#include "host/output/results/summary_json.hpp"

namespace kfleet {

/// How many points of a sweep have passed and failed each kind of check.
class CheckCounts {
 public:
  /// Returns a bit for each kind that the point has failed.
  unsigned add(const std::vector<Check>& checks);
  Numbers numbers() const;
  /// Adds the counts of other points, as numbers() gives them.
  void add(const Numbers& more);
  void serialize(Archive& archive);

  /// Points that were not counted had no check made.
  Json json(std::uint64_t points) const;
  /// Such as "block in 3 points and gated in 1 point".
  std::string failures_in_words() const;
  static std::string kinds_in_words(unsigned kinds);

 private:
  std::vector<std::uint64_t> passed_ = std::vector<std::uint64_t>(check_kinds);
  std::vector<std::uint64_t> failed_ = std::vector<std::uint64_t>(check_kinds);
};

/// For a table: the failed checks as KIND:NAME, or the kinds that were not made, with spaces
/// between.
std::string failed_checks_cell(const std::vector<Check>& checks);
std::string unmade_checks_cell(const std::vector<Check>& checks);

}  // namespace kfleet
