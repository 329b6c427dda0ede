#pragma once

// The figures of one point of a sweep, or of one candidate of a tuning, from those of its runs.

#include <optional>
#include <span>

#include "host/analysis/statistics/summary.hpp"
#include "host/engine/run/together.hpp"

namespace kfleet {

/// One run's share, as numbers that mean the same on any timeline. Those of `squared_errors` are
/// means over time, or NaN: of the position, the attitude, the map, and then each state. A run that
/// is judged over time goes on with its stretches and its Persistence. Its CheckRows come last.
struct RunRow {
  enum { failed, diverged, tolerance, nees_scores };
  enum { position, attitude, map, first_state };
  static constexpr int squared_errors = nees_scores + 1 + static_cast<int>(RunSum::count);
  /// Each stretch has NEES, its dof, NIS and its expectation.
  static constexpr int stretch_size = 4;

  static constexpr int sum(RunSum column) { return nees_scores + 1 + static_cast<int>(column); }

  RunRow(const Layout& layout, bool over_time)
      : first_stretch(squared_errors + first_state + layout.dof),
        persistence(first_stretch + (over_time ? stretch_size * stretches : 0)),
        checks(persistence + (over_time ? Persistence::stretch_size(layout.dof) * stretches : 0)) {}

  bool is_over_time() const { return checks > first_stretch; }

  std::size_t first_stretch;
  std::size_t persistence;
  std::size_t checks;
};

/// The rows of a launch's instances, over the scores from `first_score` on.
class RunRows {
 public:
  RunRows(const Plan& plan, std::uint32_t instances, bool over_time, std::size_t first_score = 0);

  /// Runs the request, which has points, and takes the rows from it.
  Batch run(const Launcher& launcher, const BatchRequest& request, const Resources& resources);
  /// The same for run_together(), after which comes add_whole().
  Order order_for(const Launcher& launcher, const BatchRequest& request);
  void add_stretch(std::size_t stretch, const Batch& stage);
  /// `batch` has the sums over all those scores.
  void add_whole(const Batch& batch, const PointRows& points);
  /// Of all followed runs of the instance's point.
  void add_whiteness(std::uint32_t instance, const std::vector<Whiteness>& whiteness);

  const double* row(std::uint32_t instance) const { return &rows_[instance * size_]; }
  Numbers take() { return std::move(rows_); }

 private:
  void add_errors(const Batch& batch, std::uint32_t instance, double* errors) const;

  const Plan& plan_;
  RunRow places_;
  CheckRows checks_;
  std::size_t size_;
  double truth_scores_ = 0;
  double nees_scores_ = 0;
  Numbers rows_;
};

struct Judgement {
  std::optional<Consistency> nees;
  std::optional<Consistency> nis;
  std::vector<Check> checks;  ///< Without their words
  Verdict verdict = Verdict::inconclusive;
};

class PointTally {
 public:
  PointTally(const Plan& plan, bool over_time);

  std::size_t row_size() const { return places_.checks + checks_.rows().size(); }
  void add(const double* row);
  void clear();
  void keep(Archive& archive);

  std::uint32_t runs() const { return finished_ + failed_; }
  std::uint32_t failed() const { return failed_; }
  std::uint32_t diverged() const { return static_cast<std::uint32_t>(sums_[RunRow::diverged]); }
  double sum(RunSum column) const { return sums_[RunRow::sum(column)]; }
  /// Of one of RunRow's squared errors; NaN if it does not apply.
  double rmse(int which) const;
  Judgement judgement() const;
  /// Whether the point is `consistent` unless a check fails.
  bool has_right_mean() const;

 private:
  std::optional<Persistence> persistence() const;
  std::optional<Consistency> consistency(Statistic statistic,
                                         const std::optional<Persistence>& persistence) const;

  RunRow places_;
  int states_;
  std::uint32_t finished_ = 0;
  std::uint32_t failed_ = 0;
  double tolerance_ = 0;
  Numbers sums_;
  Ratio nees_;
  Ratio nis_;
  CheckTally checks_;
};

}  // namespace kfleet
