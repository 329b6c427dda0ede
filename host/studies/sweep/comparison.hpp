#pragma once

#include "host/studies/job.hpp"
#include "host/studies/sweep/sweep.hpp"

namespace kfleet {

/// A sweep of the filter's form. Run i of each point has the same noise, so each point is compared
/// run by run with the first that differs from it only in its form. That cancels the luck of the
/// noise.
class Comparison {
 public:
  static bool suits(const Sweep& sweep);

  explicit Comparison(const Sweep& sweep);

  /// The runs come in their order, and finish_point() after the last of each point.
  void add_run(const double* row, double wrong_matches);
  void finish_point(const PointTally& tally, const Judgement& judgement);
  void keep(Archive& archive);
  void finish(const Execution& execution, Finding& finding) const;

 private:
  enum { nees, squared_error, diverged, wrong, figures };
  enum { verdict, mean_nees, nees_dof, rmse, share_diverged, mean_wrong, point_figures };

  template <class Of>
  double squared_error_in(const Of& of_state) const;
  std::uint64_t baseline_of(std::uint64_t place) const;
  /// The finite pairs of one figure, as this point's and then the baseline's.
  std::vector<std::pair<double, double>> pairs_of(std::uint64_t place, int figure) const;
  Json json_of(std::uint64_t place, double seconds_a_step) const;

  const Sweep& sweep_;
  const StateBlock& block_;  ///< Whose RMSE is compared
  std::uint32_t paired_runs_;
  std::uint32_t run_ = 0;
  double wrong_sum_ = 0;
  Numbers runs_;
  Numbers points_;
};

}  // namespace kfleet
