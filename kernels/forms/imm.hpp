#pragma once

// The interacting multiple model filter. Each mode is the same filter with parameters of its own,
// and they take turns in one RootFilter. Its estimate, covariance and innovation are the moments of
// their mixture.

#include "kernels/forms/root_filter.hpp"

namespace kfleet {

template <class Model, class Context>
class InteractingModes : public RootFilter<Model, Context> {
  using One = RootFilter<Model, Context>;
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using Mask = decltype(T() < T());
  static constexpr int states = Whole::dof;
  static constexpr int count = filter_type_of<Model>().modes;

 public:
  using typename One::Correction;
  using typename One::State;
  template <int Source>
  using Update = DenseUpdate<Model, Context, InteractingModes, Source>;

  KFLEET_FN InteractingModes(Context& context, const State& truth) : One(context, truth) {
    weights_.fill(constant<T>(1.0 / count));
    KFLEET_KEEP_LOOP
    for (int m = 0; m < count; ++m) {
      context.set_mode(m);
      this->state_ = Estimator<Model, Context>(context, truth).estimate();
      leave(context, m);
    }
    record_state(context, 0);
  }

  KFLEET_FN void record_state(Context& context, std::size_t place) {
    if (!Uses<Model>::whole_record(context)) return;
    publish(context);
    One::record_state(context, place);
  }

  KFLEET_FN void serialize(Context& context, Serializer<Context>& serializer) {
    One::serialize(context, serializer);
    serializer(weights_);
    serializer(has_read_);
    for (Mode& mode : modes_) {
      serializer(mode.state);
      serializer(mode.covariance);
      mode.correction.fill(T(0));
    }
  }

  KFLEET_FN auto publish(Context& context) {
    const Mode mixture = mixed(weights_, 0);
    this->state_ = mixture.state;
    this->correction_ = mixture.correction;
    One::set_covariance(context, mixture.covariance);
    auto posterior = One::publish(context);
    posterior.mode_weights = weights_.data();
    return posterior;
  }

  KFLEET_FN void predict(Context& context, const Real* values, const T* inputs) {
    if (any(has_read_ > T(0))) interact(context);
    each_mode(context, [&](int /*mode*/) { One::predict(context, values, inputs); });
  }

  template <int Source>
  KFLEET_FN auto weigh(Context& context, const Real* values, const Match<Model, Source, T>& match) {
    using Own = decltype(One::weigh(context, values, match));
    Weighed<Own> all;
    each_mode(context, [&](int m) {
      all.modes[m] = One::weigh(context, values, match);
      all.costs[m] = One::cost(context, Source, all.modes[m]);
    });
    all.innovation = mixed_innovation<Source>(all.modes, all.modes[0].innovation);
    T least = constant<T>(1e30);
    for (int m = 0; m < count; ++m)
      least = select(weights_[m] > T(0) && all.costs[m] < least, all.costs[m], least);
    T total(0);
    for (int m = 0; m < count; ++m) {
      const T excess = select(weights_[m] > T(0), all.costs[m] - least, T(0));
      total += all.weights[m] = weights_[m] * exp(constant<T>(-0.5) * excess);
    }
    for (int m = 0; m < count; ++m) all.weights[m] = all.weights[m] / total;
    all.least = least;
    all.total = total;
    return all;
  }

  template <class All>
  KFLEET_FN void apply(Context& context, int source, const All& all, const Mask& is_there,
                       const Mask& used, const T& /*weight*/) {
    each_mode(context, [&](int m) {
      One::apply(context, source, all.modes[m], is_there, used,
                 huber_weight<Model>(context, source, all.modes[m].innovation.nis));
      weights_[m] = select(used, all.weights[m], weights_[m]);
    });
    has_read_ = select(is_there, T(1), has_read_);
  }

  template <class All>
  KFLEET_FN static T cost(const Context& /*context*/, int /*source*/, const All& all) {
    return all.least - T(2) * log(all.total);
  }

  KFLEET_FN void finish(Context& context) {
    each_mode(context, [&](int /*mode*/) { One::finish(context); });
  }

 private:
  struct Mode {
    State state;
    Correction correction;
    Array<T, triangle_size(states)> covariance;
  };

  template <class Own>
  struct Weighed {
    decltype(Own::innovation) innovation;
    Own modes[count];
    Array<T, count> costs;
    Array<T, count> weights;  ///< After this reading
    T least;
    T total;
  };

  KFLEET_FN void leave(Context& context, int m) {
    modes_[m].state = this->state_;
    modes_[m].correction = this->correction_;
    for (int cell = 0; cell < triangle_size(states); ++cell)
      modes_[m].covariance[cell] = context.team().covariance()[cell];
    context.set_mode(0);
  }

  template <class Body>
  KFLEET_FN void each_mode(Context& context, const Body& body) {
    KFLEET_KEEP_LOOP
    for (int m = 0; m < count; ++m) {
      context.set_mode(m);
      this->state_ = modes_[m].state;
      this->correction_ = modes_[m].correction;
      One::set_covariance(context, modes_[m].covariance);
      body(m);
      leave(context, m);
    }
  }

  /// Angles and rotations are averaged as steps from one of the modes.
  KFLEET_FN Mode mixed(const Array<T, count>& shares, int about) const {
    StepMoments<T, states> moments;
    for (int m = 0; m < count; ++m) {
      Correction step = Whole::minus(modes_[m].state.data(), modes_[about].state.data());
      for (int i = 0; i < states; ++i) step[i] += modes_[m].correction[i];
      moments.add(shares[m], step, modes_[m].covariance.data());
    }
    Mode mixture{modes_[about].state, {}, moments.covariance()};
    mixture.correction.fill(T(0));
    Whole::plus(mixture.state.data(), moments.mean.data());
    return mixture;
  }

  /// Each mode starts from the mixture of those that may have turned into it.
  KFLEET_FN void interact(const Context& context) {
    Mode next[count];
    Array<T, count> arriving;
    for (int to = 0; to < count; ++to) {
      Array<T, count> shares;
      T total(0);
      for (int from = 0; from < count; ++from) {
        total += shares[from] =
            weights_[from] * select(has_read_ > T(0),
                                    context.parameter(layout_of<Model>().transition(from, to)),
                                    T(from == to ? 1 : 0));
      }
      for (int from = 0; from < count; ++from)
        shares[from] = select(total > T(0), shares[from] / total, T(from == to ? 1 : 0));
      arriving[to] = total;
      next[to] = mixed(shares, to);
    }
    for (int m = 0; m < count; ++m) modes_[m] = next[m];
    weights_ = arriving;
    has_read_ = T(0);
  }

  template <int Source, class Own, int Rows>
  KFLEET_FN Innovation<T, Rows> mixed_innovation(const Own* modes,
                                                 const Innovation<T, Rows>& first) const {
    const auto whole = [](const Innovation<T, Rows>& of, WeightedRoot<T, Rows, Rows>& spread) {
      Array<T, Rows> value = of.decorrelated;
      set_columns(spread, 0, LdlFactors<T, Rows>{of.factor, of.weight, of.indefinite});
      for (int m = 0; m < Rows; ++m) {
        for (int k = 0; k < m; ++k) value[m] += spread.cells[m][k] * of.decorrelated[k];
      }
      return value;
    };
    WeightedRoot<T, Rows, Rows> spread;
    Array<T, Rows> mean = whole(first, spread);
    StepMoments<T, Rows> moments;
    Mask indefinite = first.indefinite;
    for (int m = 0; m < count; ++m) {
      const auto step = One::template apart<Source>(whole(modes[m].innovation, spread), mean);
      moments.add(weights_[m], step, spread.covariance().data());
      indefinite = indefinite || modes[m].innovation.indefinite;
    }
    for (int m = 0; m < Rows; ++m) mean[m] += moments.mean[m];
    Innovation<T, Rows> mixture = factor_innovation(mean, moments.covariance());
    mixture.indefinite = mixture.indefinite || indefinite;
    return mixture;
  }

  Mode modes_[count];
  Array<T, count> weights_;
  T has_read_ = T(0);  ///< Since the modes last interacted
};

}  // namespace kfleet
