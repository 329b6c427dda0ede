#pragma once

#include "kernels/filter/update.hpp"
#include "kernels/forms/robust.hpp"
#include "kernels/run/estimator.hpp"

namespace kfleet {

/// What became of one reading.
template <class T>
struct Evidence {
  T nis;
  int dof;
  decltype(T() < T()) used;
  decltype(T() < T()) indefinite;
};

template <class Context, class Model, int Source, class T, int Rows, class Mask>
KFLEET_FN Evidence<T> evidence_of(Context& context, const Event& event, int number,
                                  const Match<Model, Source, T>& match,
                                  const Innovation<T, Rows>& innovation, const Mask& used) {
  if (inspects<Model>(context, event)) [[unlikely]] {
    inspect_reading(context, event, number, match.item_by_item(), innovation.item_by_item(), used);
  }
  if constexpr (reading_traits_of<Model>().has_per_sample_noise) {
    return {innovation.nis, layout_of<Model>().rows_present(context.values() + event.values, Rows),
            used, innovation.indefinite};
  } else {
    return {innovation.nis, Rows, used, innovation.indefinite};
  }
}

/// The updates of one event: begin with the constructor, end with finish().
template <class Model, class Context>
template <int Source>
class Estimator<Model, Context>::Update {
 public:
  KFLEET_FN Update(Context& context, const Real* values, const Estimator& estimator)
      : state_(estimator.state_),
        inputs_(estimator.inputs_),
        noise_(assumed_noise<Source>(context, values)),
        model_parameters_(Parameters<Model, Context>(context).model_parameters(values)),
        gate_(Parameters<Model, Context>(context).source(values, Source, SourceField::gate)) {
    if constexpr (Whole::offers_feedforward) {
      correction_ = estimator.unapplied_;
    } else {
      correction_.fill(nothing<T>());
    }
  }

  /// The innovation that the reading would have as an observation of this landmark.
  KFLEET_FN auto weigh(Context& context, const T* reading, const Vec3<T>& landmark) const {
    const auto rows = linearize(reading, landmark);
    return innovation(context, rows, difference_of(rows));
  }

  KFLEET_FN Evidence<T> apply(Context& context, const Event& event, int number,
                              const Match<Model, Source, T>& match) {
    return apply(context, event, number, match, linearize(match.reading.data(), match.landmark));
  }

  template <class Rows>
  KFLEET_FN Evidence<T> apply(Context& context, const Event& event, int number,
                              const Match<Model, Source, T>& match, const Rows& rows) {
    if constexpr (goes_row_by_row<Rows>) {
      return apply_by_rows(context, event, number, match, rows);
    } else {
      return apply_at_once(context, event, number, match, rows);
    }
  }

  KFLEET_FN void finish(Context& context, Estimator& estimator) const {
    estimator.finish(context, correction_);
  }

  /// What matches observations to landmarks.
  KFLEET_FN const Update& linearized(Context& /*context*/) const { return *this; }
  KFLEET_FN void go_on_from(const Correction& correction) { correction_ = correction; }
  KFLEET_FN const auto& noise() const { return noise_; }

  KFLEET_FN auto linearize(const T* reading, const Vec3<T>& landmark) const {
    return linearize_measurement<Model, Source>(
        state_.data(), reading,
        SceneOf<Model, T>{model_parameters_, landmark, state_.data(), inputs_.data()});
  }

 private:
  template <class Rows>
  static constexpr bool goes_row_by_row = requires {
    requires Context::keeps_covariance_in_registers;
  }
  &&are_independent<Rows, ChannelNoise<Model, Source, T>> && !Whole::offers_feedforward &&
      !filter_type_of<Model>().is_robust;

  /// Only a gate needs the NIS before the update.
  template <class Rows>
  KFLEET_FN Evidence<T> apply_by_rows(Context& context, const Event& event, int number,
                                      const Match<Model, Source, T>& match, const Rows& rows) {
    T* const p = context.team().covariance();
    if constexpr (Uses<Model>::gates) {
      const auto weighed = innovation(context, rows, difference_of(rows));
      const auto used = is_used(match, weighed);
      apply_row_by_row<states>(p, rows, noise_, used, correction_);
      return evidence_of(context, event, number, match, weighed, used);
    } else {
      const auto weighed = apply_row_by_row<states>(p, rows, noise_, match.found, correction_);
      return evidence_of(context, event, number, match, weighed, match.found);
    }
  }

  template <class Rows>
  KFLEET_FN Evidence<T> apply_at_once(Context& context, const Event& event, int number,
                                      const Match<Model, Source, T>& match, const Rows& rows) {
    using Shared = SharedUpdate<states, Rows, Context>;
    const auto difference = difference_of(rows);
    if constexpr (HasGainSchedule<Context>) {
      if (Shared::begins(context, rows)) {
        const auto weighed = Shared::weigh(context, difference);
        if (const auto used = is_used(match, weighed); !any(!used)) [[likely]] {
          Shared::correct(context, weighed, correction_);
          return evidence_of(context, event, number, match, weighed, T(0) < T(1));
        }
        context.gain_schedule().leave(context.team().covariance());
      }
    }
    auto spread = cross_covariance<states, decltype(noise_)>(context.team(), rows);
    const auto weighed = factor_innovation(
        difference,
        covariance_from<states, T>(rows, noise_, [&](const auto& /*row*/, int m, int k) {
          return spread[m * states + k];
        }));
    const auto used = is_used(match, weighed);
    decorrelate<states>(context.team(), spread, weighed);
    if constexpr (HasGainSchedule<Context>) {
      if (context.gain_schedule().writes()) [[unlikely]] {
        Shared::write(context, weighed, spread, used);
      }
    }
    const T weight = huber_weight<Model>(context, Source, weighed.nis);
    apply_innovation<states>(context.team(), spread, weighed_down(weighed, weight), used,
                             correction_);
    charge_tail<Model>(context, weighed.nis, weight, used);
    return evidence_of(context, event, number, match, clipped(weighed, weight), used);
  }

  /// A NaN must fail the instance, not be gated.
  KFLEET_FN auto is_used(const Match<Model, Source, T>& match, const auto& weighed) const {
    return match.found && !(weighed.nis > gate_);
  }

  template <class Rows>
  KFLEET_FN auto difference_of(const Rows& rows) const {
    Array<T, Rows::size> difference;
    for_each_row(rows, [&](int m, const auto& row) {
      difference[m] =
          -(value_of(row) + row_times<states>(row, [&](int k) { return correction_[k]; }));
    });
    // The state may be half a turn from the estimate, so that their sum wraps anew.
    static_for<Whole::offers_feedforward ? Rows::size : 0>([&](auto m) {
      using Sensors = SensorsOf<Model, Source>;
      using Sensor = typename Sensors::template At<Sensors::template block_of<decltype(m)::value>>;
      if constexpr (Sensor::geometry == Geometry::angles) difference[m] = wrap_angle(difference[m]);
    });
    return difference;
  }

  template <class Rows>
  KFLEET_FN auto innovation(Context& context, const Rows& rows,
                            const Array<T, Rows::size>& difference) const {
    return factor_innovation(
        difference, innovation_covariance<states>(context.team().covariance(), rows, noise_));
  }

  State state_;
  Array<T, Whole::kept_inputs> inputs_;
  ChannelNoise<Model, Source, T> noise_;
  ParametersOf<Model, T> model_parameters_;
  T gate_;
  Correction correction_;
};

}  // namespace kfleet
