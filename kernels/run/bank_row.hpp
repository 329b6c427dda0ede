#pragma once

#include "kernels/run/layout.hpp"

namespace kfleet {

/// Where each number lies in what a weighed bank of hypotheses is summed up to at an epoch.
struct BankRow {
  /// The moments leave out a hypothesis with less of the weight.
  static constexpr double negligible_share = 1e-15;

  static constexpr int best_share = 0;  ///< 0 if no hypothesis is left

  Layout layout;

  KFLEET_FN static constexpr int best_estimate(int index) { return best_share + 1 + index; }
  /// The results of the first hypothesis
  KFLEET_FN constexpr int map_result(int index) const { return best_estimate(layout.size) + index; }
  KFLEET_FN constexpr int map_results() const { return layout.cost() - layout.run(MapResult{}); }

  /// From here on they are sums over the hypotheses.
  KFLEET_FN constexpr int share() const { return map_result(map_results()); }
  KFLEET_FN constexpr int squared_share() const { return share() + 1; }
  KFLEET_FN constexpr int failed() const { return share() + 2; }
  /// Angles and rotations are averaged as steps from the best hypothesis.
  KFLEET_FN constexpr int mean_step(int index) const { return share() + 3 + index; }
  /// The packed triangle of the covariance plus the step's own square.
  KFLEET_FN constexpr int second_moment(int cell) const { return mean_step(layout.dof) + cell; }
  KFLEET_FN constexpr int weighed(int index) const {
    return second_moment(layout.dof * (layout.dof + 1) / 2) + index;
  }
  KFLEET_FN constexpr int weighed_columns() const {
    return sums + sensor_columns() + 2 * time_windows;
  }
  KFLEET_FN constexpr int size() const { return weighed(weighed_columns()); }

  /// The run column of weighed(index): each RunSum, then the innovations per block.
  KFLEET_FN constexpr int column(int index) const {
    if (index < sums) return index;
    if (index < sums + sensor_columns()) return layout.sampled_nis(index - sums);
    const int cell = index - sums - sensor_columns();
    return layout.sampled(cell / 2, cell % 2 == 0 ? WindowSum::nis : WindowSum::nis_expected);
  }
  /// Whether it counts at an epoch of this time window.
  KFLEET_FN constexpr bool matters_in(int index, int time_window) const {
    return index < sums + sensor_columns() || (index - sums - sensor_columns()) / 2 == time_window;
  }
  /// The counts of readings go by the new weights. Innovations go by those from before, which they
  /// have had no say in.
  KFLEET_FN static constexpr bool takes_new_weights(int index) {
    return index >= Layout::run(RunSum::used) && index < sums;
  }

  static constexpr int sums = static_cast<int>(RunSum::count);

 private:
  KFLEET_FN constexpr int sensor_columns() const {
    return layout.sampled_instants() - layout.sampled_nis(0);
  }
};

}  // namespace kfleet
