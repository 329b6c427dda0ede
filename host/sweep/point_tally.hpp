#pragma once

// The figures of one point of a sweep, or of one candidate of a tuning, from those of its runs.

#include <optional>
#include <span>

#include "host/run/launcher.hpp"
#include "host/statistics/summary.hpp"

namespace kfleet {

/// One run's share, as numbers that mean the same on any timeline. Those of `squared_errors` are
/// means over time, or NaN: of the position, the attitude, the map, and then each state.
struct RunRow {
  enum { failed, diverged, tolerance, nees_scores };
  enum { position, attitude, map, first_state };
  static constexpr int squared_errors = nees_scores + 1 + static_cast<int>(RunSum::count);

  static constexpr int sum(RunSum column) { return nees_scores + 1 + static_cast<int>(column); }
  /// Each block of time has NEES, its dof, NIS and its expectation.
  static constexpr int block_size = 4;
  static int blocks(const Layout& layout) { return squared_errors + first_state + layout.dof; }
  static int size(const Layout& layout, bool with_blocks) {
    return blocks(layout) + (with_blocks ? block_size * static_cast<int>(time_blocks) : 0);
  }
};

/// The rows of a launch's instances, over the scores from `first_score` on.
class RunRows {
 public:
  RunRows(const Plan& plan, std::uint32_t instances, bool with_blocks, std::size_t first_score = 0);

  void add_block(std::size_t block, const Batch& stage);
  /// `batch` has the sums over all those scores.
  Numbers finish(const Batch& batch);

 private:
  const Plan& plan_;
  std::size_t size_;
  double truth_scores_ = 0;
  double nees_scores_ = 0;
  Numbers rows_;
};

class PointTally {
 public:
  PointTally(const Layout& layout, bool with_blocks);

  void add(const double* row);
  void clear();
  void keep(Archive& archive);

  std::uint32_t runs() const { return finished_ + failed_; }
  std::uint32_t failed() const { return failed_; }
  std::uint32_t diverged() const { return static_cast<std::uint32_t>(sums_[RunRow::diverged]); }
  double sum(RunSum column) const { return sums_[RunRow::sum(column)]; }
  std::optional<Consistency> consistency(Statistic statistic) const;
  /// Of one of RunRow's squared errors; NaN if it does not apply.
  double rmse(int which) const;

 private:
  int first_block_;
  std::uint32_t finished_ = 0;
  std::uint32_t failed_ = 0;
  double tolerance_ = 0;
  Numbers sums_;
  Ratio nees_;
  Ratio nis_;
};

}  // namespace kfleet
