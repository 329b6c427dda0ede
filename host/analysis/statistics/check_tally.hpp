#pragma once

#include "host/analysis/statistics/check_rows.hpp"

namespace kfleet {

/// What the checks need to know of the runs besides their rows.
struct CheckedRuns {
  double finished;
  double diverged;
  double nees_dof;  ///< 0 without a truth
  double tolerance;
  /// Given where time must stand in for runs: for a single one, and for those of one recording.
  const Persistence* persistence;
  double share_of_chance = 1;  ///< Less where the checks are made again and again
};

/// A check fails when it is past its tolerance by more than chance. Of the filters that lie just
/// within every tolerance, about 1 % fail one.
class CheckTally {
 public:
  explicit CheckTally(const Plan& plan);

  const CheckRows& rows() const { return rows_; }

  /// One row has the whiteness of all followed runs, which counts even if its own run failed.
  void add(const double* row, bool only_whiteness = false);
  void clear();
  /// Progress of the first release has no such sums, and leaves their checks unmade.
  void keep(Archive& archive, const std::string& name);
  bool is_whole() const { return is_whole_; }

  /// By kind. A kind of which none could be made has one check, which says so.
  std::vector<Check> checks(const CheckedRuns& runs) const;

 private:
  Check check_of(std::size_t subject, const CheckedRuns& runs, double chance) const;
  double dof_of(std::size_t subject, const CheckedRuns& runs, double chance) const;
  double mean(std::size_t subject, int term) const;
  bool can_make(std::size_t subject, const CheckedRuns& runs) const;

  const Plan& plan_;
  CheckRows rows_;
  std::vector<Ratio> ratios_;
  Numbers sums_;
  bool is_whole_ = true;
};

}  // namespace kfleet
