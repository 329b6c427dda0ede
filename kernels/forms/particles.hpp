#pragma once

// The bootstrap particle filter. One instance has all the lanes of a pack or threads of a warp, and
// they share out its particles. Its estimate, covariance and innovation are their moments.

#include "kernels/forms/dense_filter.hpp"
#include "kernels/forms/limits.hpp"
#include "kernels/forms/workspace.hpp"
#include "kernels/random/normals.hpp"

namespace kfleet {

template <class Model, class Context>
class ParticleFilter : public DenseFilter<Model, Context> {
  using Base = DenseFilter<Model, Context>;
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using Mask = decltype(T() < T());
  using Field = ParticleField;
  static constexpr int states = Whole::dof;
  static constexpr double impossible = 1e30;  // A cost

 public:
  using typename Base::Correction;
  using typename Base::State;
  template <int Source>
  using Update = DenseUpdate<Model, Context, ParticleFilter, Source>;

  KFLEET_FN ParticleFilter(Context& context, const State& truth) : Base(context, truth) {
    weigh_equally(context);
    context.template each_particle<0>(
        0, [&](int place, const auto& /*none*/) { store(context, place, this->state_); });
    scatter(context, factors_of<states>(context.team().covariance()), T(1));
  }

  KFLEET_FN void serialize(Context& context, Serializer<Context>& serializer) {
    constexpr std::uint32_t half = 1U << 16U;  // f32 holds neither more nor less exactly
    Base::serialize(context, serializer);
    Array<T, 2> draws{{constant<T>(draws_ / half), constant<T>(draws_ % half)}};
    serializer(draws);
    draws_ = static_cast<std::uint32_t>(lane_of(draws[0], 0)) * half +
             static_cast<std::uint32_t>(lane_of(draws[1], 0));
    serializer.shared(row(context, Field::cost), (2 + Whole::size) * padded(context));
    has_moved_ = false;
  }

  KFLEET_FN PlainPosterior publish(Context& context) {
    if (!has_moved_) return {};
    has_moved_ = false;
    StepMoments<T, states> moments;
    context.template each_particle<0>(0, [&](int place, const auto& /*none*/) {
      moments.add(at(context, Field::weight, place),
                  Whole::minus(load(context, place).data(), this->state_.data()));
    });
    add_up(moments);
    Whole::plus(this->state_.data(), moments.mean.data());
    auto covariance = moments.covariance();
    for (int i = 0; i < states; ++i) {
      const T first = Parameters<Model, Context>(context).state(i, StateField::initial_sigma);
      covariance[triangle_index(i, i)] +=
          constant<T>(ParticleFloor::of_initial) * first * first +
          constant<T>(ParticleFloor::of_present<T>) * moments.second[triangle_index(i, i)];
    }
    context.team().sync();
    for (int cell = 0; cell < triangle_size(states) && context.team().leads(); ++cell)
      context.team().covariance()[cell] = covariance[cell];
    context.team().sync();
    return {};
  }

  KFLEET_FN void predict(Context& context, const Real* values, const T* inputs) {
    using Inputs = SensorsOf<Model, 0>;
    const T dt(values[EventValues::dt]);
    const auto model_parameters = Parameters<Model, Context>(context).model_parameters(values);
    const auto next = linearize_process<Model>(this->state_.data(), inputs, dt, model_parameters);
    const auto drift = this->drift_of(context, values, next, inputs);
    const auto root = root_of_inputs(context, values);
    context.template each_particle<Inputs::dof>(draws_++, [&](int place, const auto& normals) {
      Array<T, Inputs::size> own;
      for (int i = 0; i < Inputs::size; ++i) own[i] = inputs[i];
      Inputs::plus(own.data(), times<Inputs::dof>(root, normals).data());
      const State state = load(context, place);
      store(context, place,
            Base::stepped(state,
                          linearize_process<Model>(state.data(), own.data(), dt, model_parameters),
                          drift));
    });
    scatter(context, factors_of<states>(drift.noise.data()), T(1));
    this->state_ = Base::stepped(this->state_, next, drift);
    this->keep_inputs(inputs);
    has_moved_ = true;
  }

  template <int Rows>
  struct Weighed {
    Innovation<T, Rows> innovation;
    Array<T, Rows> noise_weights;
  };

  /// It leaves each particle's cost for apply().
  template <int Source>
  KFLEET_FN auto weigh(Context& context, const Real* values, const Match<Model, Source, T>& match) {
    const auto rows = this->residual_at(context, values, this->state_, match);
    constexpr int count = decltype(rows)::size;
    WeightedRoot<T, count, SensorsOf<Model, Source>::dof> spread;
    set_noise_columns(spread, rows, Base::template assumed_noise<Source>(context, values));
    const auto noise = spread.covariance();
    const auto factors = factors_of<count>(noise.data());
    Array<T, count> centre = values_of_rows<T>(rows);
    StepMoments<T, count> moments;
    context.template each_particle<0>(0, [&](int place, const auto& /*none*/) {
      const auto own =
          values_of_rows<T>(this->residual_at(context, values, load(context, place), match));
      const auto decorrelated = factors.decorrelated(own);
      T cost(0);
      for (int m = 0; m < count; ++m)
        cost += decorrelated[m] * decorrelated[m] * factors.inverse[m];
      const auto is_possible = cost < constant<T>(impossible);
      cost = huber_cost(cost, huber_weight<Model>(context, Source, cost));
      set(context, Field::offered_cost, place, select(is_possible, cost, constant<T>(impossible)));
      moments.add(select(is_possible, at(context, Field::weight, place), T(0)),
                  Base::template apart<Source>(own, centre));
    });
    add_up(moments);
    auto covariance = moments.covariance();
    for (int cell = 0; cell < triangle_size(count); ++cell) covariance[cell] += noise[cell];
    for (int m = 0; m < count; ++m) centre[m] = -(centre[m] + moments.mean[m]);
    Weighed<count> weighed{factor_innovation(centre, covariance), factors.inverse};
    for (int m = 0; m < count; ++m)
      weighed.innovation.indefinite = weighed.innovation.indefinite || factors.pivot(m) <= T(0);
    return weighed;
  }

  template <int Rows>
  KFLEET_FN void apply(Context& context, int /*source*/, const Weighed<Rows>& /*weighed*/,
                       const Mask& /*is_there*/, const Mask& used, const T& /*weight*/) {
    if (!any(used)) return;
    const auto cost_at = [&](int place) {
      return at(context, Field::cost, place) + at(context, Field::offered_cost, place);
    };
    T least = constant<T>(impossible);
    context.template each_particle<0>(0, [&](int place, const auto& /*none*/) {
      least = select(cost_at(place) < least, cost_at(place), least);
    });
    least = Context::least(least);
    T total(0);
    context.template each_particle<0>(0, [&](int place, const auto& /*none*/) {
      const auto is_possible = cost_at(place) < constant<T>(impossible);
      const T weight = select(is_possible, exp(constant<T>(-0.5) * (cost_at(place) - least)), T(0));
      set(context, Field::weight, place, weight);
      total += weight;
    });
    total = Context::total(total);
    last_cost_ = least - T(2) * log(total);
    context.template each_particle<0>(0, [&](int place, const auto& /*none*/) {
      set(context, Field::cost, place, cost_at(place) - last_cost_);
      set(context, Field::weight, place, at(context, Field::weight, place) / total);
    });
    has_moved_ = true;
  }

  /// After apply().
  template <int Rows>
  KFLEET_FN T cost(const Context& /*context*/, int /*source*/, const Weighed<Rows>& weighed) const {
    return cost_of(last_cost_, weighed.noise_weights);
  }

  /// The moments are taken before resampling, which only adds noise to them.
  KFLEET_FN void finish(Context& context) {
    constexpr Layout layout = layout_of<Model>();
    const Parameters<Model, Context> parameters(context);
    publish(context);
    T squares(0);
    context.template each_particle<0>(0, [&](int place, const auto& /*none*/) {
      squares += at(context, Field::weight, place) * at(context, Field::weight, place);
    });
    const T effective = T(1) / Context::total(squares);
    context.add_to_run(layout.run(ParticleResult::events), T(1));
    context.add_to_run(layout.run(ParticleResult::effective), effective);
    context.add_to_run(
        layout.run(ParticleResult::collapses),
        select(effective < parameters.setting(TypeSetting::collapse_below), T(1), T(0)));
    if (!any(T(2) * effective < constant<T>(context.launch().particles))) return;
    resample(context);
    scatter(context, factors_of<states>(context.team().covariance()),
            parameters.setting(TypeSetting::bandwidth));
  }

 private:
  KFLEET_FN static int padded(const Context& context) {
    return padded_particles(context.launch().particles);
  }
  KFLEET_FN static Real* row(const Context& context, Field field, int index = 0) {
    return context.workspace() +
           std::size_t{1} * (static_cast<int>(field) + index) * padded(context);
  }
  KFLEET_FN static T at(const Context& context, Field field, int place) {
    return load_lanes<T>(row(context, field) + place);
  }
  KFLEET_FN static void set(const Context& context, Field field, int place, const T& value) {
    store_lanes(value, row(context, field) + place);
  }
  KFLEET_FN static State load(const Context& context, int place) {
    State state;
    for (int i = 0; i < Whole::size; ++i)
      state[i] = load_lanes<T>(row(context, Field::state, i) + place);
    return state;
  }
  KFLEET_FN static void store(const Context& context, int place, const State& state) {
    for (int i = 0; i < Whole::size; ++i)
      store_lanes(state[i], row(context, Field::state, i) + place);
  }

  template <int Size>
  KFLEET_FN static void add_up(StepMoments<T, Size>& moments) {
    for (T& sum : moments.mean.items) sum = Context::total(sum);
    for (T& sum : moments.second.items) sum = Context::total(sum);
  }

  template <int Size, class Root>
  KFLEET_FN static Array<T, Size> times(const Root& root, const Array<T, Size>& normals) {
    Array<T, Size> step;
    for (int i = 0; i < Size; ++i) {
      step[i] = T(0);
      for (int k = 0; k <= i; ++k) step[i] += root.cells[i][k] * normals[k];
    }
    return step;
  }

  KFLEET_FN static auto root_of_inputs([[maybe_unused]] const Context& context,
                                       [[maybe_unused]] const Real* values) {
    if constexpr (SensorsOf<Model, 0>::dof > 0) {
      return factors_of_noise<T>(Base::noise_of_inputs(context, values)).root();
    } else {
      return WeightedRoot<T, 1, 1>{};
    }
  }

  /// Adds noise of this covariance, with its σ scaled.
  KFLEET_FN void scatter(const Context& context, const LdlFactors<T, states>& factors,
                         const T& scale) {
    const std::uint32_t draw = draws_++;
    T size(0);
    for (int k = 0; k < states; ++k) size += scale * factors.pivot(k);
    if (any(size <= T(0))) return;
    const auto root = factors.root();
    context.template each_particle<states>(draw, [&](int place, Correction normals) {
      for (int k = 0; k < states; ++k) normals[k] *= scale;
      State state = load(context, place);
      Whole::plus(state.data(), times<states>(root, normals).data());
      store(context, place, state);
    });
  }

  /// Those that only fill up the last row have no weight.
  KFLEET_FN static void weigh_equally(Context& context) {
    const int count = context.launch().particles;
    const Real weight = Real(1) / static_cast<Real>(count);
    const Real cost = -2 * log(weight);
    context.team().each(padded(context), [&](int i) {
      row(context, Field::weight)[i] = i < count ? weight : 0;
      row(context, Field::cost)[i] = i < count ? cost : static_cast<Real>(impossible);
    });
    context.team().sync();
  }

  /// Systematic: evenly spaced pointers into the weights, with one random offset.
  KFLEET_FN void resample(Context& context) {
    auto& team = context.team();
    const int count = context.launch().particles;
    const Real* const weights = row(context, Field::weight);
    Real* const ancestors = row(context, Field::offered_cost);
    Real* const spare = row(context, Field::spare);
    const Real offset = RunNormals(context.particle_seed(), 0).ticket(draws_++, 1);
    team.sync();
    if (team.leads()) {
      Real ahead = -offset;  // The sum of the weights so far, in pointers; it stays small for f32
      int copies = 0;
      int last = 0;
      for (int i = 0; i < count; ++i) {
        last = weights[i] > 0 ? i : last;
        for (ahead += weights[i] * static_cast<Real>(count); ahead > 0 && copies < count;
             ahead -= 1)
          ancestors[copies++] = static_cast<Real>(i);
      }
      while (copies < count) ancestors[copies++] = static_cast<Real>(last);
    }
    team.sync();
    for (int number = 0; number < Whole::size; ++number) {
      Real* const all = row(context, Field::state, number);
      team.each(count, [&](int i) { spare[i] = all[static_cast<int>(ancestors[i])]; });
      team.sync();
      team.each(count, [&](int i) { all[i] = spare[i]; });
      team.sync();
    }
    weigh_equally(context);
  }

  T last_cost_ = T(0);
  std::uint32_t draws_ = 0;
  bool has_moved_ = true;  ///< Since the moments were taken
};

}  // namespace kfleet
