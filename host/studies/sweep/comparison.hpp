#pragma once

#include "host/studies/job.hpp"
#include "host/studies/sweep/points_table.hpp"

namespace kfleet {

/// A sweep of the filter's form. Run i of each point has the same noise, so each point is compared
/// run by run with the first that differs from it only in its form. That cancels the luck of the
/// noise.
class Comparison {
 public:
  static bool suits(const Sweep& sweep);

  explicit Comparison(const Sweep& sweep);

  /// What it needs of a unit's runs. Any thread may call this.
  static Numbers runs_of(const SweptUnit& unit);
  /// The runs come in their order, and so do the points.
  void add_runs(const Numbers& runs) { runs_.insert(runs_.end(), runs.begin(), runs.end()); }
  void add_point(const double* kept);
  void serialize(Archive& archive);
  void finish(const Execution& execution, Finding& finding) const;

 private:
  enum { nees, squared_error, diverged, wrong, figures };
  enum { verdict, mean_nees, nees_dof, rmse, share_diverged, mean_wrong, point_figures };

  std::uint64_t baseline_of(std::uint64_t place) const;
  /// The finite pairs of one figure, as this point's and then the baseline's.
  std::vector<std::pair<double, double>> pairs_of(std::uint64_t place, int figure) const;
  Json json_of(std::uint64_t place, double seconds_a_step) const;

  const Sweep& sweep_;
  std::uint32_t paired_runs_;
  Numbers runs_;
  Numbers points_;
};

}  // namespace kfleet
