#pragma once

// What the checks are of, and when each fails.

#include "host/analysis/statistics/check.hpp"
#include "host/analysis/statistics/sensor_rows.hpp"

namespace kfleet {

struct CheckSubject {
  CheckKind kind;
  std::string name;
  int index = 0;  ///< The number of the source, state, block, sensor or time window
  int first = 0;  ///< A block's states
  int size = 0;
  bool has_slack = false;
};

/// What the runs add up to for one check. The others are sums too, whose means are per `weight`.
struct CheckSums {
  double found = 0;
  double weight = 0;
  double expected = 0;
  double detail = 0;
  Ratio between_runs;  ///< The ratio of `found` to `weight`, where the check goes by their spread
};

/// What the checks need to know of the runs besides their sums.
struct CheckedRuns {
  double finished;
  double nees_dof;  ///< 0 without a truth
  /// Given where time must stand in for runs: for a single one, and for those of one recording.
  const Persistence* persistence;
  double share_of_chance = 1;  ///< Less where the checks are made again and again
  bool has_all_sums = true;    ///< Progress of the first release has none for most checks.
};

/// A check fails when it is past its tolerance by more than chance. Of the filters that lie just
/// within every tolerance, about 1 % fail one.
class Checklist {
 public:
  explicit Checklist(const Plan& plan);

  const std::vector<CheckSubject>& subjects() const { return subjects_; }
  const std::vector<SensorRows>& sensors() const { return sensors_; }

  /// From the sums of each subject. They come by kind, and a kind of which none could be made has
  /// one check, which says so.
  std::vector<Check> checks(std::span<const CheckSums> sums, const CheckedRuns& runs) const;

 private:
  double tolerance_;
  std::vector<SensorRows> sensors_;
  std::vector<CheckSubject> subjects_;
};

}  // namespace kfleet
