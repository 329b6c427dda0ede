#include "host/engine/scenario/slow_truth.hpp"

#include <algorithm>

namespace kfleet {

double nees_of_interpolation(const Description& description, const ModelFunctions& functions,
                             const Trajectory& truth, double time, const Numbers& variances) {
  const std::span<const double> rows = truth.rows();
  const auto later = std::ranges::upper_bound(rows, time);
  if (later == rows.begin() || later == rows.end() || later[-1] == time) return 0;
  const auto change_from = [&](auto row) {
    return functions.minus(state_at(description, truth, row[1]),
                           state_at(description, truth, row[0]));
  };
  Numbers bends(variances.size());
  for (const auto middle : {later - 1, later}) {
    if (middle == rows.begin() || middle + 1 == rows.end()) continue;
    const Numbers before = change_from(middle - 1);
    const Numbers after = change_from(middle);
    for (std::size_t i = 0; i < bends.size(); ++i)
      bends[i] = std::fmax(bends[i], std::abs(after[i] / (middle[1] - middle[0]) -
                                              before[i] / (middle[0] - middle[-1])) /
                                         (middle[1] - middle[-1]));
  }
  double added = 0;
  int states = 0;
  for (std::size_t i = 0; i < bends.size(); ++i) {
    if (!(variances[i] > 0)) continue;
    added += std::pow(bends[i] * (time - later[-1]) * (*later - time), 2) / variances[i];
    ++states;
  }
  return added / std::max(1, states);
}

}  // namespace kfleet
