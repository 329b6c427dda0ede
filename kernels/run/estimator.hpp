#pragma once

#include "kernels/filter/bias.hpp"
#include "kernels/filter/predict.hpp"
#include "kernels/model/applied_transition.hpp"
#include "kernels/random/streams.hpp"
#include "kernels/run/corrections.hpp"
#include "kernels/run/inspect.hpp"
#include "kernels/run/shared_covariance.hpp"

namespace kfleet {

/// Stands in for map/covariance.hpp in a filter without a map.
struct NoMap {
  KFLEET_FN static void propagate(auto& /*team*/, const auto& /*rows*/) {}
  KFLEET_FN static void decay(auto& /*team*/, const auto& /*kept*/) {}
};

/// One extended or invariant Kalman filter in error-state form. Its covariance lives with the
/// context's team.
///
/// The readings of one event are all linearized about the same state and gather their effect in a
/// correction, which equals one update with the stacked readings. The correction is then fed back
/// into the state; in the feedforward form it stays apart and is propagated.
template <class Model, class Context>
class Estimator {
  using Whole = Shape<Model>;
  using Motion = typename Model::Motion;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  static constexpr int states = Whole::dof;

 public:
  using State = Array<T, Whole::size>;
  using Correction = Array<T, states>;

  KFLEET_FN Estimator(Context& context, const State& raw_truth) {
    const Parameters<Model, Context> parameters(context);
    const State truth = corrected_truth<Model>(context, raw_truth);
    state_ = state_in<Model>(context, context.values() + layout_of<Model>().initial_estimate());
    auto error = context.template normals<Motion::dof>(Streams::initial_error, 0);
    parameters.template correlate<Motion, 0>(error.data());
    Correction sigma;
    KFLEET_UNROLL
    for (int i = 0; i < Motion::dof; ++i) {
      error[i] = error[i] * parameters.state(i, StateField::initial_spread) +
                 parameters.state(i, StateField::initial_offset);
      sigma[i] = parameters.state(i, StateField::initial_sigma);
    }
    Motion::plus(state_.data(), error.data());

    const auto knows_biases = parameters.setting(Setting::knows_initial_biases) > T(0);
    for_each_bias([&](int bias, int channel) {
      const int stored = Motion::size + bias;
      state_[stored] =
          select(knows_biases, truth[stored], parameters.assumed(channel, ChannelField::bias));
      sigma[Motion::dof + bias] = parameters.assumed(channel, ChannelField::bias_sigma);
    });
    unapplied_.fill(T(0));
    inputs_.fill(T(0));

    auto& team = context.team();
    if (team.leads()) {
      KFLEET_UNROLL
      for (int i = 0; i < states; ++i) {
        KFLEET_UNROLL
        for (int j = 0; j < states; ++j) {
          if (j <= i) team.covariance()[triangle_index(i, j)] = i == j ? sigma[i] * sigma[i] : T(0);
        }
      }
      parameters.template for_each_covariance<Motion, 0>(
          sigma.data(), [&](int i, int j, int /*cell*/, const T& covariance) {
            team.covariance()[triangle_index(i, j)] = covariance;
          });
    }
    team.sync();
    record_state(context, 0);
  }

  /// The one about which the filter linearizes.
  KFLEET_FN void record_state(Context& context, std::size_t place) const {
    if (Uses<Model>::whole_record(context)) record_all(context, place, state_);
  }

  KFLEET_FN void serialize(Context& context, Serializer<Context>& serializer) {
    serializer.shared(context.team().covariance(), triangle_size(states));
    serializer(state_);
    serializer(unapplied_);
    serializer(inputs_);
  }

  KFLEET_FN State estimate() const {
    State result = state_;
    if constexpr (Whole::offers_feedforward) Whole::plus(result.data(), unapplied_.data());
    return result;
  }

  /// Brings the estimate and the team's covariance up to date, in a form that keeps others.
  KFLEET_FN static PlainPosterior publish(Context& /*context*/) { return {}; }

  template <class Map = NoMap>
  KFLEET_FN void predict(Context& context, const Real* values, const T* inputs, Map&& map = {}) {
    const T dt(values[EventValues::dt]);
    bool shares = false;
    if constexpr (AppliesJacobian<typename Model::Process> && landmark_dof_of<Model> == 0) {
      shares = step_by_tangents(context, values, inputs);
    } else if constexpr (requires { Model::built_steps; }) {
      const int chosen = context.launch().built_step;
      if (chosen < 0) shares = step<Exact>(context, values, inputs, map);
      static_for<Model::built_steps>([&](auto n) {
        if (chosen == n)
          shares = step<BuiltStep<Model, decltype(n)::value>>(context, values, inputs, map);
      });
    } else if constexpr (requires { Model::sparsity(); }) {
      shares = step<Model>(context, values, inputs, map);
    } else {
      shares = step<Exact>(context, values, inputs, map);
    }
    if (Uses<Model>::switches(context).has_process_noise && !shares)
      add_process_noise(context, T(Uses<Model>::noise_times(context, values).after));
    static_for<Whole::kept_inputs>([&](int i) { inputs_[i] = inputs[i]; });
    if constexpr (Whole::biases > 0) predict_biases(context, dt, map, shares);
  }

  template <int Source>
  KFLEET_FN static auto assumed_noise(const Context& context, const Real* values) {
    const Parameters<Model, Context> parameters(context);
    ChannelNoise<Model, Source, T> noise;
    Array<T, SensorsOf<Model, Source>::dof> sigma;
    KFLEET_UNROLL
    for (int i = 0; i < SensorsOf<Model, Source>::dof; ++i) {
      const int c = Whole::template channels_before<Source> + i;
      sigma[i] =
          parameters.assumed(c, ChannelField::noise) +
          parameters.assumed(c, ChannelField::density) * T(values[EventValues::root_sample_rate]);
      if constexpr (reading_traits_of<Model>().has_per_sample_noise) {
        if (const Real own = values[EventValues::sample_sigma(i)]; own > 0) sigma[i] = T(own);
      }
      noise.variance[i] = sigma[i] * sigma[i];
    }
    if constexpr (SensorsOf<Model, Source>::correlations > 0) {
      parameters.template for_each_covariance<SensorsOf<Model, Source>,
                                              Whole::template correlations_before<Source>>(
          sigma.data(), [&](int i, int j, int cell, const T& covariance) {
            constexpr Layout layout = layout_of<Model>();
            const bool has_both = layout.has_channel(values, i) && layout.has_channel(values, j);
            noise.covariance[cell] = i == j || has_both ? covariance : T(0);
          });
    }
    return noise;
  }

  /// In event_update.hpp
  template <int Source>
  class Update;

  template <class Map = NoMap>
  KFLEET_FN void finish(Context& context, Correction correction, [[maybe_unused]] Map&& map = {}) {
    if constexpr (filter_type_of<Model>().is(FilterKind::invariant)) {
      const InvariantPose<Model, T> pose(state_.data());
      correction = pose.along_the_group(correction);
      const auto rows = pose.carried(correction);
      transform_covariance<states>(context.team(), rows);
      map.propagate(context.team(), rows);
    }
    if constexpr (Whole::offers_feedforward) {
      const auto apart = Parameters<Model, Context>(context).setting(Setting::feedforward) > T(0);
      KFLEET_UNROLL
      for (int i = 0; i < states; ++i) {
        unapplied_[i] = select(apart, correction[i], T(0));
        correction[i] = select(apart, T(0), correction[i]);
      }
    }
    Whole::plus(state_.data(), correction.data());
  }

 protected:
  /// Moves the motion, and the covariance with the Jacobian as `Pattern` thins it. Returns whether
  /// a gain schedule has that covariance.
  template <class Pattern, class Map>
  KFLEET_FN bool step(Context& context, const Real* values, const T* inputs, Map& map) {
    const T dt(values[EventValues::dt]);
    const auto next = linearize_process<Model>(
        state_.data(), inputs, dt, Parameters<Model, Context>(context).model_parameters(values));
    const auto rows = thinned<Pattern>(Motion::jacobian(next));

    Motion::store(next, state_.data());
    const bool shares = shares_predict(context, rows);
    if (!shares) {
      add_early_noise(context, values);
      propagate_covariance<states>(
          context.team(), SparseTransition<std::remove_const_t<decltype(rows)>, Pattern>(rows),
          noise_of_inputs(context, values));
    }
    map.propagate(context.team(), rows);

    if constexpr (Whole::offers_feedforward) {
      const Correction before = unapplied_;
      static_for<Motion::dof>([&](auto i) {
        unapplied_[i] =
            row_times<states>(get<decltype(i)::value>(rows), [&](int k) { return before[k]; });
      });
    }
    if constexpr (has_own_noise<Model>) {
      if (context.team().leads())
        add_own_noise(context, next, inputs, dt, context.team().covariance());
      context.team().sync();
    }
    return shares;
  }

  /// The same for a Jacobian that is only applied.
  KFLEET_FN bool step_by_tangents(Context& context, const Real* values, const T* inputs) {
    const T dt(values[EventValues::dt]);
    const auto parameters = Parameters<Model, Context>(context).model_parameters(values);
    const auto core = Motion::load(state_.data());
    const auto corrected = corrected_readings<Model, 0>(state_.data(), inputs);
    const auto coefficients = Model::Process::tangent_at(core, corrected, dt, parameters);
    const bool shares = shares_predict(context, coefficients);
    if (!shares) {
      add_early_noise(context, values);
      using Transition = AppliedTransition<Model, T, std::remove_const_t<decltype(coefficients)>>;
      propagate_covariance<states>(context.team(), Transition(coefficients, parameters),
                                   noise_of_inputs(context, values));
    }
    Array<T, SensorsOf<Model, 0>::size> plain;
    SensorsOf<Model, 0>::store(corrected, plain.data());
    Motion::store(
        Model::Process::step(core, SensorsOf<Model, 0>::load(plain.data()), dt, parameters),
        state_.data());
    return shares;
  }

  /// A sample that is split over several steps must add the same variance as in one.
  KFLEET_FN static auto noise_of_inputs(const Context& context, const Real* values) {
    auto noise = assumed_noise<0>(context, values);
    KFLEET_UNROLL
    for (int c = 0; c < SensorsOf<Model, 0>::dof; ++c) {
      noise.variance[c] *= T(values[EventValues::samples_per_dt]);
    }
    if constexpr (constexpr int cells = SensorsOf<Model, 0>::correlations; cells > 0) {
      KFLEET_UNROLL
      for (int cell = 0; cell < cells; ++cell)
        noise.covariance[cell] *= T(values[EventValues::samples_per_dt]);
    }
    return noise;
  }

  template <class Body>
  KFLEET_FN static void for_each_bias(const Body& body) {
    for_each_sensor<Model>([&](auto place) {
      using Place = decltype(place);
      if constexpr (Place::has_bias_state) {
        KFLEET_UNROLL
        for (int i = 0; i < Place::dof; ++i) body(Place::bias + i, Place::channel + i);
      }
    });
  }

  template <class Next>
  KFLEET_FN void add_own_noise(const Context& context, const Next& next, const T* inputs,
                               const T& dt, T* triangle) const {
    const Parameters<Model, Context> parameters(context);
    Array<T, SensorsOf<Model, 0>::dof> walks;
    static_for<SensorsOf<Model, 0>::dof>(
        [&](int c) { walks[c] = parameters.assumed(c, ChannelField::bias_walk); });
    Model::Process::add_noise(next, corrected_readings<Model, 0>(state_.data(), inputs), dt,
                              parameters.model_parameters(), walks.data(),
                              AddToCovariance<T>{triangle});
  }

  KFLEET_FN static void add_early_noise([[maybe_unused]] Context& context,
                                        [[maybe_unused]] const Real* values) {
    if constexpr (Whole::propagates_truth) {
      if (const Real seconds = Uses<Model>::noise_times(context, values).before; seconds > 0)
        add_process_noise(context, T(seconds));
    }
  }

  KFLEET_FN static void add_process_noise(Context& context, const T& dt) {
    const Parameters<Model, Context> parameters(context);
    if (context.team().leads()) {
      KFLEET_UNROLL
      for (int i = 0; i < Motion::dof; ++i) {
        const T density = parameters.state(i, StateField::process_noise);
        context.team().covariance()[triangle_index(i, i)] += density * density * dt;
      }
    }
    context.team().sync();
  }

  template <class Map>
  KFLEET_FN void predict_biases(Context& context, const T& dt, Map& map, bool shares = false) {
    const Parameters<Model, Context> parameters(context);
    auto& team = context.team();
    Array<T, Whole::biases> walk_time;
    walk_time.fill(dt);
    if (Uses<Model>::switches(context).estimated_biases_decay) {
      Array<T, Whole::biases> kept;
      for_each_bias([&](int bias, int channel) {
        const auto decay =
            bias_decay(parameters.assumed(channel, ChannelField::bias_decay_rate), dt);
        kept[bias] = decay.kept;
        walk_time[bias] = decay.walk_time;
        state_[Motion::size + bias] *= decay.kept;
        if constexpr (Whole::offers_feedforward) unapplied_[Motion::dof + bias] *= decay.kept;
      });
      if (!shares) decay_covariance<states>(team, kept);
      map.decay(team, kept);
    }
    if (team.leads() && !shares) {
      for_each_bias([&](int bias, int channel) {
        const T walk = parameters.assumed(channel, ChannelField::bias_walk);
        const int i = Motion::dof + bias;
        T& variance = team.covariance()[triangle_index(i, i)];
        variance = plus_product(variance, walk * walk, walk_time[bias]);
      });
    }
    team.sync();
  }

  State state_;
  ArrayIfAny<T, Whole::offers_feedforward ? states : 0> unapplied_;
  ArrayIfAny<T, Whole::kept_inputs> inputs_;
};

}  // namespace kfleet
