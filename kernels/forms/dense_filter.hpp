#pragma once

// What the filter types share that do their own algebra. Each weighs a reading, and then applies
// it:
//
//   weigh<Source>(context, values, match)        gives something with an `innovation`
//   apply(context, source, weighed, match, used, weight)
//   finish(context)                              after the readings of an event

#include "kernels/forms/roots.hpp"
#include "kernels/run/event_update.hpp"

namespace kfleet {

/// Estimator::Update for such a form.
template <class Model, class Context, class Filter, int Source>
class DenseUpdate {
  using T = typename Context::Scalar;
  using Real = typename Context::Real;

 public:
  KFLEET_FN DenseUpdate(Context& /*context*/, const Real* values, Filter& filter)
      : filter_(filter), values_(values) {}

  KFLEET_FN Evidence<T> apply(Context& context, const Event& event, int number,
                              const Match<Model, Source, T>& match) {
    const auto weighed = filter_.template weigh<Source>(context, values_, match);
    const T nis = weighed.innovation.nis;
    const auto used = match.found && !(nis > Parameters<Model, Context>(context).source(
                                                 values_, Source, SourceField::gate));
    const T weight = huber_weight<Model>(context, Source, nis);
    const auto shown = clipped(weighed.innovation, weight);
    filter_.apply(context, Source, weighed, match.counts, used, weight);
    if (Uses<Model>::switches(context).weighs) {
      const T cost = filter_.cost(context, Source, weighed);
      context.add_to_run(layout_of<Model>().cost(),
                         select(used, cost - cost_of(shown.nis, shown.weight), T(0)));
    }
    return evidence_of(context, event, number, match, shown, used);
  }

  KFLEET_FN static void finish(Context& context, Filter& filter) { filter.finish(context); }

  /// Every filter type matches observations by the extended filter's innovation.
  KFLEET_FN auto linearized(Context& context) const {
    filter_.publish(context);
    typename Estimator<Model, Context>::template Update<Source> update(context, values_, filter_);
    update.go_on_from(filter_.correction());
    return update;
  }

 private:
  Filter& filter_;
  const Real* values_;
};

template <class Model, class Context>
class DenseFilter : public Estimator<Model, Context> {
  using Extended = Estimator<Model, Context>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using Motion = typename Model::Motion;
  static constexpr int states = Shape<Model>::dof;

 public:
  using typename Extended::Correction;
  using typename Extended::State;

  KFLEET_FN DenseFilter(Context& context, const State& truth) : Extended(context, truth) {
    correction_.fill(T(0));
  }

  /// What this event's readings have gathered, and the state has not yet taken.
  KFLEET_FN const Correction& correction() const { return correction_; }

 protected:
  /// What a step does besides the process and the noise of its inputs.
  struct Drift {
    Correction kept;  ///< The share left of each state; less than 1 of a bias that decays
    Array<T, triangle_size(states)> noise;
  };

  template <class Next>
  KFLEET_FN Drift drift_of(const Context& context, const Real* values,
                           [[maybe_unused]] const Next& next,
                           [[maybe_unused]] const T* inputs) const {
    const Parameters<Model, Context> parameters(context);
    const T dt(values[EventValues::dt]);
    const NoiseTimes<Real> seconds = Uses<Model>::noise_times(context, values);
    Drift drift;
    drift.kept.fill(T(1));
    drift.noise.fill(T(0));
    for (int i = 0; i < Motion::dof; ++i) {
      const T density = parameters.state(i, StateField::process_noise);
      drift.noise[triangle_index(i, i)] = density * density * T(seconds.after);
    }
    if constexpr (Shape<Model>::propagates_truth) {
      if (seconds.before > 0)
        carry_early_noise(context, Motion::jacobian(next), T(seconds.before), drift);
    }
    Extended::for_each_bias([&](int bias, int channel) {
      BiasDecay<T> decay{T(1), dt};
      if (Uses<Model>::switches(context).estimated_biases_decay)
        decay = bias_decay(parameters.assumed(channel, ChannelField::bias_decay_rate), dt);
      const T walk = parameters.assumed(channel, ChannelField::bias_walk);
      const int i = Motion::dof + bias;
      drift.kept[i] = decay.kept;
      drift.noise[triangle_index(i, i)] = walk * walk * decay.walk_time;
    });
    if constexpr (has_own_noise<Model>)
      this->add_own_noise(context, next, inputs, dt, drift.noise.data());
    return drift;
  }

  /// Adds F Q Fᵀ, for the process noise that enters before the step.
  template <class Rows>
  KFLEET_FN static void carry_early_noise(const Context& context, const Rows& rows,
                                          const T& seconds, Drift& drift) {
    KFLEET_KEEP_LOOP
    for (int k = 0; k < Motion::dof; ++k) {
      const T density = Parameters<Model, Context>(context).state(k, StateField::process_noise);
      Array<T, Motion::dof> column;
      static_for<Motion::dof>([&](auto i) {
        column[i] = row_times<states>(get<decltype(i)::value>(rows),
                                      [&](int j) { return j == k ? density : T(0); });
      });
      for (int i = 0; i < Motion::dof; ++i) {
        for (int j = 0; j <= i; ++j)
          drift.noise[triangle_index(i, j)] += seconds * column[i] * column[j];
      }
    }
  }

  template <class Next>
  KFLEET_FN static State stepped(State state, const Next& next, const Drift& drift) {
    Motion::store(next, state.data());
    for (int b = 0; b < Shape<Model>::biases; ++b)
      state[Motion::size + b] *= drift.kept[Motion::dof + b];
    return state;
  }

  KFLEET_FN void keep_inputs(const T* inputs) {
    static_for<Shape<Model>::kept_inputs>([&](int i) { this->inputs_[i] = inputs[i]; });
  }

  /// Prediction − reading at any state. The compiler drops the derivatives where they are not used.
  template <int Source>
  KFLEET_FN auto residual_at(const Context& context, const Real* values, const State& state,
                             const Match<Model, Source, T>& match) const {
    return linearize_measurement<Model, Source>(
        state.data(), match.reading.data(),
        SceneOf<Model, T>{Parameters<Model, Context>(context).model_parameters(values),
                          match.landmark, state.data(), this->inputs_.data()});
  }

  /// a − b for two such residuals, which may lie on either side of half a turn.
  template <int Source, int Rows>
  KFLEET_FN static Array<T, Rows> apart(Array<T, Rows> a, const Array<T, Rows>& b) {
    using Sensors = SensorsOf<Model, Source>;
    static_for<Rows>([&](auto m) {
      using Sensor = typename Sensors::template At<Sensors::template block_of<decltype(m)::value>>;
      a[m] -= b[m];
      if constexpr (Sensor::geometry == Geometry::angles) a[m] = wrap_angle(a[m]);
    });
    return a;
  }

  Correction correction_;
};

}  // namespace kfleet
