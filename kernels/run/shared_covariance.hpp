#pragma once

// What a filter's steps put on the gain schedule of cpu/schedule_head.hpp, and how they do with
// that alone. They get the estimate by the same operations either way, so sharing changes no digit.

#include "kernels/filter/nees.hpp"
#include "kernels/filter/update.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// Leaves out the models that cannot be linear, which saves their kernels the code.
template <class Model>
KFLEET_FN constexpr bool may_share_covariance() {
  using Motion = typename Model::Motion;
  bool turns = false;
  static_for<Motion::count>([&](auto block) {
    constexpr Geometry geometry = Motion::template At<decltype(block)::value>::geometry;
    turns = turns || geometry == Geometry::rotation ||
            (geometry == Geometry::angles && !Shape<Model>::takes_per_run_logs);
  });
  constexpr FilterType filter_type = filter_type_of<Model>();
  return !turns && landmark_dof_of<Model> == 0 && !has_own_noise<Model> &&
         filter_type.is_plain_ekf();
}

template <class Context>
concept HasGainSchedule = requires {
  requires Context::has_gain_schedule;
};

/// Whether the covariance can be left alone in a predict with this Jacobian.
template <class Context, class Rows>
KFLEET_FN bool shares_predict([[maybe_unused]] Context& context,
                              [[maybe_unused]] const Rows& rows) {
  if constexpr (HasGainSchedule<Context>) {
    return context.gain_schedule().template has_step<0>(context.team().covariance(), rows);
  } else {
    return false;
  }
}

/// At the end of a run, which gives the covariance.
template <class Context>
KFLEET_FN void stop_sharing([[maybe_unused]] Context& context) {
  if constexpr (HasGainSchedule<Context>) {
    shares_predict(context, Tuple<>{});
    context.gain_schedule().leave(context.team().covariance());
  }
}

/// An update with these `Rows`, in a context that has a gain schedule.
template <int States, class Rows, class Context>
struct SharedUpdate {
  using T = typename Context::Scalar;
  static constexpr int size = Rows::size;

  static bool begins(Context& context, const Rows& rows) {
    return context.gain_schedule().template has_step<triangle_size(size) + size * States>(
        context.team().covariance(), rows);
  }

  static Innovation<T, size> weigh(Context& context, const Array<T, size>& difference) {
    Innovation<T, size> result;
    result.factor.fill(T(0));
    result.decorrelated = difference.item_by_item();
    result.nis = T(0);
    result.indefinite = T(0) > T(0);
    KFLEET_UNROLL
    for (int k = 0; k < size; ++k) {
      result.weight[k] = context.gain_schedule().take();
      result.nis += result.decorrelated[k] * result.decorrelated[k] * result.weight[k];
      KFLEET_UNROLL
      for (int i = 0; i < size; ++i) {
        if (i > k)
          result.decorrelated[i] -= context.gain_schedule().take() * result.decorrelated[k];
      }
    }
    return result;
  }

  static void correct(Context& context, const Innovation<T, size>& weighed,
                      Array<T, States>& correction) {
    Array<T, size * States> spread;
    KFLEET_UNROLL
    for (int i = 0; i < size * States; ++i) spread[i] = context.gain_schedule().take();
    add_gain_times(spread, weighed.weight, weighed.decorrelated, correction);
  }

  /// Takes the update's own `spread`: worked out again, its products might be fused differently.
  template <class Spread, class Mask>
  static void write(Context& context, const Innovation<T, size>& weighed, const Spread& spread,
                    const Mask& used) {
    auto& gain_schedule = context.gain_schedule();
    if (any(!used || weighed.indefinite)) return gain_schedule.leave(context.team().covariance());
    KFLEET_UNROLL
    for (int k = 0; k < size; ++k) {
      gain_schedule.put(weighed.weight[k]);
      KFLEET_UNROLL
      for (int i = 0; i < size; ++i) {
        if (i > k) gain_schedule.put(weighed.factor[triangle_index(i, k)]);
      }
    }
    KFLEET_UNROLL
    for (int i = 0; i < size * States; ++i) gain_schedule.put(spread[i]);
  }
};

/// An epoch, in a context that has a gain schedule.
template <int States, class Context>
struct SharedEpoch {
  using T = typename Context::Scalar;

  /// If the gain schedule has it, the variances are brought up to date, or per block the whole
  /// covariance.
  template <class Scored>
  static bool begins(Context& context, const Event& event, const Scored& scored) {
    auto& gain_schedule = context.gain_schedule();
    T* const p = context.team().covariance();
    if (!gain_schedule.template has_step<States + triangle_size(States) + 1>(p, Tuple<>{})) {
      if (gain_schedule.writes()) [[unlikely]] {
        Array<T, States> counted;
        KFLEET_UNROLL
        for (int i = 0; i < States; ++i) counted[i] = select(scored(i), T(1), T(0));
        write(context, counted);
      }
      return false;
    }
    if ((event.flags & Event::per_block) != 0) [[unlikely]] {
      gain_schedule.recall(p);
    }
    KFLEET_UNROLL
    for (int i = 0; i < States; ++i) p[triangle_index(i, i)] = gain_schedule.take();
    return true;
  }

  static Nees<T> nees(Context& context, const Array<T, States>& errors) {
    Array<T, States> error = errors.item_by_item();
    T sum(0);
    KFLEET_UNROLL
    for (int k = 0; k < States; ++k) {
      KFLEET_UNROLL
      for (int j = 0; j < States; ++j) {
        if (j < k) error[k] = less_product(error[k], context.gain_schedule().take(), error[j]);
      }
      sum += error[k] * error[k] * context.gain_schedule().take();
    }
    return {sum, context.gain_schedule().take(), T(0) > T(0)};
  }

 private:
  KFLEET_RARE static void write(Context& context, const Array<T, States>& counted) {
    auto& gain_schedule = context.gain_schedule();
    T* const p = context.team().covariance();
    for (int i = 0; i < States; ++i) gain_schedule.put(p[triangle_index(i, i)]);
    const Nees<T> nees = normalized_error<States>(
        context.team(), Array<T, States>{}, [&](int i) { return counted[i] > T(0); },
        [&](const T& factor) { gain_schedule.put(factor); });
    gain_schedule.put(nees.dof);
    if (any(nees.indefinite)) gain_schedule.leave(p);
  }
};

}  // namespace kfleet
