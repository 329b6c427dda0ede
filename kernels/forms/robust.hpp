#pragma once

// Huber's weights. An innovation that is longer than the limit, in units of its own σ, counts as if
// its covariance were larger by that ratio, so that no reading moves the estimate without bound.

#include "kernels/filter/update.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// 1 for a filter that is not robust.
template <class Model, class Context, class T>
KFLEET_FN T huber_weight([[maybe_unused]] const Context& context, [[maybe_unused]] int source,
                         [[maybe_unused]] const T& nis) {
  if constexpr (filter_type_of<Model>().is_robust) {
    const T limit = context.parameter(layout_of<Model>().robust_limit(source));
    return select(nis > limit, sqrt(limit / nis), T(1));
  } else {
    return T(1);
  }
}

/// What takes the place of NIS in −2 log of the density. It grows only linearly past the limit.
template <class T>
KFLEET_FN T huber_cost(const T& nis, const T& weight) {
  return nis * weight * (T(2) - weight);
}

/// For the update.
template <class T, int Rows>
KFLEET_FN Innovation<T, Rows> weighed_down(Innovation<T, Rows> innovation, const T& weight) {
  for (int m = 0; m < Rows; ++m) innovation.weight[m] *= weight;
  return innovation;
}

/// For the statistics, which see the innovation as far as it has acted.
template <class T, int Rows>
KFLEET_FN Innovation<T, Rows> clipped(Innovation<T, Rows> innovation, const T& weight) {
  for (int m = 0; m < Rows; ++m) innovation.decorrelated[m] *= weight;
  innovation.nis *= weight * weight;
  return innovation;
}

/// Adds to the likelihood what the clipped innovation leaves out.
template <class Model, class Context, class T, class Mask>
KFLEET_FN void charge_tail(Context& context, const T& nis, const T& weight, const Mask& used) {
  if (!filter_type_of<Model>().is_robust || !Uses<Model>::switches(context).weighs) return;
  context.add_to_run(layout_of<Model>().cost(),
                     select(used, huber_cost(nis, weight) - nis * weight * weight, T(0)));
}

}  // namespace kfleet
