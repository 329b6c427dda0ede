#pragma once

// A Kalman filter that works on a square root of its covariance. Tangents, iterations or sigma
// points say how a function spreads the root's columns, and the rest is the same for all three. A
// factored filter keeps L D Lᵀ from one step to the next, and a plain one takes the root of P when
// it needs it.

#include "kernels/forms/dense_filter.hpp"
#include "kernels/forms/iterated.hpp"
#include "kernels/forms/smoother.hpp"
#include "kernels/forms/unscented.hpp"

namespace kfleet {

template <class T, int Rows, int Width, int States>
struct WeighedReading {
  Innovation<T, Rows> innovation;
  WeightedRoot<T, States, States> root;
  WeightedRoot<T, Rows, Width> spread;  ///< The root of the decorrelated innovation
  Array<T, States> target;              ///< The correction, in units of the root's columns
  T cost;  ///< For an iterated one: the reading's cost where it linearized
};

template <class Model, class Context>
class RootFilter : public DenseFilter<Model, Context> {
  using Base = DenseFilter<Model, Context>;
  using Extended = Estimator<Model, Context>;
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using Mask = decltype(T() < T());
  static constexpr int states = Whole::dof;
  static constexpr bool is_factored = filter_type_of<Model>().is_factored;
  static constexpr bool smooths = filter_type_of<Model>().smooths;
  static constexpr bool is_unscented = filter_type_of<Model>().is(FilterKind::unscented);
  static constexpr bool is_iterated = filter_type_of<Model>().is(FilterKind::iterated);
  static constexpr int state_columns = is_unscented ? unscented_columns<states> : states;
  using Root = WeightedRoot<T, states, states>;

 public:
  using typename Base::Correction;
  using typename Base::State;
  template <int Source>
  using Update = DenseUpdate<Model, Context, RootFilter, Source>;

  KFLEET_FN RootFilter(Context& context, const State& truth) : Base(context, truth) {
    if constexpr (is_factored) factors_ = factors_of<states>(context.team().covariance());
  }

  KFLEET_FN void serialize(Context& context, Serializer<Context>& serializer) {
    Extended::serialize(context, serializer);
    if constexpr (is_factored) serializer(factors_.cells);
  }

  KFLEET_FN RootPosterior<T, states, is_factored> publish(Context& context) {
    if constexpr (is_factored) {
      set_covariance(context, factors_.root().covariance());
      return {&factors_, nullptr, indefinite_};
    } else {
      return {nullptr, nullptr, indefinite_};
    }
  }

  KFLEET_FN auto& smoother() { return smoother_; }
  KFLEET_FN State& state() { return this->state_; }

  KFLEET_FN void predict(Context& context, const Real* values, const T* inputs) {
    if constexpr (is_unscented || is_factored || smooths) {
      predict_by_root(context, values, inputs);
    } else {
      Extended::predict(context, values, inputs);
    }
  }

  template <int Source>
  KFLEET_FN auto weigh(Context& context, const Real* values, const Match<Model, Source, T>& match) {
    const Root root = root_of(context);
    if constexpr (is_iterated) {
      return iterate<states>(Parameters<Model, Context>(context).setting(TypeSetting::iterations),
                             [&](const Correction& point) {
                               return weigh_at(context, values, match, root, times(root, point));
                             });
    } else {
      return weigh_at(context, values, match, root, this->correction_);
    }
  }

  template <int Rows, int Width>
  KFLEET_FN void apply(Context& context, int /*source*/,
                       const WeighedReading<T, Rows, Width, states>& weighed,
                       const Mask& /*is_there*/, const Mask& used, const T& weight) {
    const T share = select(used, weight, T(0));
    const Correction step = times(weighed.root, weighed.target);
    for (int i = 0; i < states; ++i) this->correction_[i] += share * step[i];
    if constexpr (is_factored) {
      update_factors(weighed, used, weight);
    } else {
      update_covariance(context, weighed, share);
    }
    if constexpr (is_unscented || is_iterated) feed_back();
  }

  /// −2 log of the reading's density
  template <class Weighed>
  KFLEET_FN static T cost(const Context& context, int source, const Weighed& weighed) {
    const T nis = weighed.innovation.nis;
    return cost_of(huber_cost(nis, huber_weight<Model>(context, source, nis)),
                   weighed.innovation.weight);
  }

  KFLEET_FN void finish([[maybe_unused]] Context& context) {
    if constexpr (filter_type_of<Model>().is(FilterKind::invariant)) {
      const InvariantPose<Model, T> pose(this->state_.data());
      if constexpr (smooths) smoother_.note_correction(this->correction_);
      const Correction shift = pose.along_the_group(this->correction_);
      const Root root = root_of(context);
      Root carried;
      set_tangent_columns(carried, pose.carried(shift), root);
      move_on(context, root, carried);
      Whole::plus(this->state_.data(), shift.data());
      this->correction_.fill(T(0));
    } else if constexpr (!is_unscented && !is_iterated) {
      feed_back();
    }
  }

 protected:
  KFLEET_FN static void set_covariance(Context& context,
                                       const Array<T, triangle_size(states)>& triangle) {
    for (int cell = 0; cell < triangle_size(states); ++cell)
      context.team().covariance()[cell] = triangle[cell];
  }

 private:
  struct Nothing {};

  KFLEET_FN static Correction times(const Root& root, const Correction& point) {
    Correction step;
    for (int i = 0; i < states; ++i) {
      step[i] = T(0);
      for (int k = 0; k <= i; ++k) step[i] += root.cells[i][k] * point[k];
    }
    return step;
  }

  KFLEET_FN Root root_of([[maybe_unused]] Context& context) {
    if constexpr (is_factored) {
      return factors_.root();
    } else {
      const auto factors = factors_of<states>(context.team().covariance());
      indefinite_ = indefinite_ || factors.indefinite;
      return factors.root();
    }
  }

  KFLEET_FN State moved(const Correction& step) const {
    State state = this->state_;
    Whole::plus(state.data(), step.data());
    return state;
  }

  KFLEET_FN void feed_back() {
    if constexpr (smooths) smoother_.note_correction(this->correction_);
    this->state_ = moved(this->correction_);
    this->correction_.fill(T(0));
  }

  template <int Rows, int Width, class MoveBy>
  KFLEET_FN static auto spread_points(const Context& context, WeightedRoot<T, Rows, Width>& spread,
                                      const Root& root, const MoveBy& move_by) {
    const Parameters<Model, Context> parameters(context);
    return set_unscented_columns(spread, root, parameters.setting(TypeSetting::point_spread),
                                 parameters.setting(TypeSetting::centre_weight), move_by);
  }

  KFLEET_FN void predict_by_root(Context& context, const Real* values, const T* inputs) {
    constexpr int width = state_columns + SensorsOf<Model, 0>::dof;
    const T dt(values[EventValues::dt]);
    const auto model_parameters = Parameters<Model, Context>(context).model_parameters(values);
    const auto next = linearize_process<Model>(this->state_.data(), inputs, dt, model_parameters);
    const auto rows = Model::Motion::jacobian(next);
    const auto drift = this->drift_of(context, values, next, inputs);
    const Root root = root_of(context);
    State centre = Base::stepped(this->state_, next, drift);

    WeightedRoot<T, states, width> spread;
    set_noise_columns(spread, rows, Base::noise_of_inputs(context, values));
    if constexpr (is_unscented) {
      const Correction mean = spread_points(context, spread, root, [&](const Correction& step) {
        const State point = moved(step);
        const State after = Base::stepped(
            point, linearize_process<Model>(point.data(), inputs, dt, model_parameters), drift);
        return Whole::minus(after.data(), centre.data());
      });
      Whole::plus(centre.data(), mean.data());
    } else {
      set_tangent_columns(spread, rows, root);
      for (int i = Model::Motion::dof; i < states; ++i) {
        for (int k = 0; k < states; ++k) spread.cells[i][k] *= drift.kept[i];
      }
    }
    this->state_ = centre;
    this->keep_inputs(inputs);

    if constexpr (is_factored || smooths) {
      auto whole = spread.template widened<states>();
      set_columns(whole, width, factors_of<states>(drift.noise.data()));
      move_on(context, root, whole);
    } else {
      auto covariance = spread.covariance();
      for (int cell = 0; cell < triangle_size(states); ++cell)
        covariance[cell] += drift.noise[cell];
      set_covariance(context, covariance);
    }
  }

  /// To the covariance of `after`, whose first columns are what became of the root's.
  template <int Width>
  KFLEET_FN void move_on([[maybe_unused]] Context& context, [[maybe_unused]] const Root& root,
                         WeightedRoot<T, states, Width>& after) {
    if constexpr (!is_factored) set_covariance(context, after.covariance());
    if constexpr (is_factored || smooths) {
      const LdlFactors<T, states> factors = orthogonalize(after);
      indefinite_ = indefinite_ || factors.indefinite;
      if constexpr (smooths) smoother_.note_step(root, after, factors);
      if constexpr (is_factored) factors_ = factors;
    }
  }

  /// An iterated filter linearizes `away` from its state. An extended one stays, and has gathered
  /// that much from the event's earlier readings.
  template <int Source>
  KFLEET_FN auto weigh_at(const Context& context, const Real* values,
                          const Match<Model, Source, T>& match, const Root& root,
                          [[maybe_unused]] const Correction& away) const {
    const auto rows =
        this->residual_at(context, values, is_iterated ? moved(away) : this->state_, match);
    constexpr int count = decltype(rows)::size;
    WeighedReading<T, count, state_columns + SensorsOf<Model, Source>::dof, states> weighed;
    weighed.root = root;
    set_noise_columns(weighed.spread, rows,
                      Extended::template assumed_noise<Source>(context, values));
    const Array<T, count> residual = values_of_rows<T>(rows);
    Array<T, count>
        beyond;  // The change of the prediction, from where it was taken to the estimate
    if constexpr (is_unscented) {
      beyond = spread_points(context, weighed.spread, root, [&](const Correction& step) {
        return Base::template apart<Source>(
            values_of_rows<T>(this->residual_at(context, values, moved(step), match)), residual);
      });
    } else {
      set_tangent_columns(weighed.spread, rows, root);
      static_for<count>([&](auto m) {
        beyond[m] = T(is_iterated ? -1 : 1) * row_times<states>(get<decltype(m)::value>(rows),
                                                                [&](int k) { return away[k]; });
      });
    }
    weighed.cost = is_iterated ? reading_cost(residual, weighed.spread) : T(0);
    for (int m = 0; m < count; ++m) beyond[m] = -(residual[m] + beyond[m]);
    complete(weighed, beyond);
    return weighed;
  }

  /// A trace of the state's share keeps it finite for a sensor without noise.
  template <int Rows, int Width>
  KFLEET_FN static T reading_cost(const Array<T, Rows>& residual,
                                  const WeightedRoot<T, Rows, Width>& spread) {
    auto noise = spread.covariance(states);
    for (int m = 0; m < Rows; ++m)
      noise[triangle_index(m, m)] +=
          constant<T>(10 * PivotLimits<T>::resolved) * spread.dot(spread.cells[m], spread.cells[m]);
    return factor_innovation(residual, noise).nis;
  }

  template <int Rows, int Width>
  KFLEET_FN static void complete(WeighedReading<T, Rows, Width, states>& weighed,
                                 const Array<T, Rows>& difference) {
    const LdlFactors<T, Rows> factors = orthogonalize(weighed.spread);
    Innovation<T, Rows>& innovation = weighed.innovation;
    innovation = {factors.cells, factors.inverse, factors.decorrelated(difference), T(0),
                  factors.indefinite};
    Array<T, Width> target;
    target.fill(T(0));
    for (int m = Rows - 1; m >= 0; --m) {
      const T* const row = weighed.spread.cells[m];
      T weighted = innovation.decorrelated[m] * innovation.weight[m];
      innovation.nis += weighted * innovation.decorrelated[m];
      innovation.indefinite = innovation.indefinite || factors.pivot(m) <= T(0);
      // Rows that were nearly parallel are not quite orthogonal now, which this makes up for.
      if constexpr (is_factored)
        weighted -= weighed.spread.dot(target.data(), row) * innovation.weight[m];
      for (int k = 0; k < Width; ++k) target[k] += row[k] * weighted;
    }
    for (int k = 0; k < states; ++k) weighed.target[k] = target[k];
  }

  template <int Rows, int Width>
  KFLEET_FN static void update_covariance(Context& context,
                                          const WeighedReading<T, Rows, Width, states>& weighed,
                                          const T& share) {
    T* const p = context.team().covariance();
    for (int m = 0; m < Rows; ++m) {
      Correction row;
      for (int k = 0; k < states; ++k) row[k] = weighed.spread.cells[m][k];
      const Correction shared = times(weighed.root, row);
      for (int i = 0; i < states; ++i) {
        const T gain = shared[i] * weighed.innovation.weight[m] * share;
        for (int j = 0; j <= i; ++j) p[triangle_size(i) + j] -= gain * shared[j];
      }
    }
  }

  /// What the innovation does not explain of the root is the new root. Nothing is subtracted.
  template <int Rows, int Width>
  KFLEET_FN void update_factors(const WeighedReading<T, Rows, Width, states>& weighed,
                                const Mask& used, [[maybe_unused]] const T& weight) {
    constexpr int given_back = filter_type_of<Model>().is_robust ? Rows : 0;
    auto rest = weighed.root.template widened<Width - states + given_back>();
    for (int k = 0; k < Width; ++k) rest.weights[k] = weighed.spread.weights[k];
    for (int m = 0; m < Rows; ++m) {
      const T inverse = weighed.innovation.weight[m];
      for (int i = 0; i < states; ++i) {
        [[maybe_unused]] const T gain = take_off(rest.cells[i], weighed.spread, m, inverse);
        if constexpr (given_back > 0) rest.cells[i][Width + m] = gain;
      }
      if constexpr (given_back > 0) rest.weights[Width + m] = (T(1) - weight) / inverse;
    }
    const LdlFactors<T, states> factors = orthogonalize(rest);
    indefinite_ = indefinite_ || (used && factors.indefinite);
    for (int cell = 0; cell < triangle_size(states); ++cell)
      factors_.cells[cell] = select(used, factors.cells[cell], factors_.cells[cell]);
  }

  std::conditional_t<is_factored, LdlFactors<T, states>, Nothing> factors_;
  std::conditional_t<smooths, RtsSmoother<Model, Context>, Nothing> smoother_;
  Mask indefinite_ = T(1) < T(0);
};

}  // namespace kfleet
