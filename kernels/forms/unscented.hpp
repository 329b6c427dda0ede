#pragma once

// The scaled unscented transform, as columns of a WeightedRoot.
//
// The sigma points lie √c σ to either side along each column of the root, with c = α² (n + κ). If a
// function moves by d₊ and d₋ from its value at the centre, then (d₊ − d₋) ÷ 2√c is what a linear
// one would do, and (d₊ + d₋) ÷ 2√c what its curvature adds. Those, and the mean with the weight β
// − α², give the textbook's covariance. Only steps from the centre are taken, so it holds on
// manifolds, and a state without variance needs no points.

#include "kernels/forms/roots.hpp"

namespace kfleet {

template <int States>
inline constexpr int unscented_columns = 2 * States + 1;

/// Fills the first columns, and returns the mean. move_by(step) is the function's d.
template <class T, int Rows, int Width, int States, class MoveBy>
KFLEET_FN Array<T, Rows> set_unscented_columns(WeightedRoot<T, Rows, Width>& spread,
                                               const WeightedRoot<T, States, States>& root,
                                               const T& point_spread, const T& centre_weight,
                                               const MoveBy& move_by) {
  const T distance = sqrt(point_spread);
  const T scale = constant<T>(0.5) / distance;
  Array<T, Rows> mean;
  mean.fill(T(0));
  KFLEET_KEEP_LOOP_UNLESS_SMALL
  for (int k = 0; k < States; ++k) {
    const auto varies = !(root.cells[k][k] <= T(0));
    spread.weights[k] = spread.weights[States + k] = T(1);
    for (int m = 0; m < Rows; ++m) spread.cells[m][k] = spread.cells[m][States + k] = T(0);
    if (!any(varies)) continue;
    KFLEET_KEEP_LOOP_UNLESS_SMALL
    for (int side = -1; side <= 1; side += 2) {
      Array<T, States> step;
      // The root is a triangle. Unrolled, the points that leave the first states alone share work.
      for (int i = 0; i < States; ++i)
        step[i] = i < k ? nothing<T>() : T(side) * distance * root.cells[i][k];
      const Array<T, Rows> moved = move_by(step);
      for (int m = 0; m < Rows; ++m) {
        const T part = select(varies, scale * moved[m], T(0));
        spread.cells[m][k] += T(side) * part;
        spread.cells[m][States + k] += part;
      }
    }
    for (int m = 0; m < Rows; ++m) mean[m] += T(2) * scale * spread.cells[m][States + k];
  }
  spread.weights[2 * States] = centre_weight;
  for (int m = 0; m < Rows; ++m) spread.cells[m][2 * States] = mean[m];
  return mean;
}

}  // namespace kfleet
