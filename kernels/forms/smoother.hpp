#pragma once

// The Rauch-Tung-Striebel smoother.
//
// Going back through a step, the smoothed estimate's change from the filter's is multiplied by that
// step's gain; going back through an update, it grows by the correction. The steps between two
// epochs are joined into one such link as they pass, so memory grows with the epochs alone.

#include "kernels/forms/roots.hpp"
#include "kernels/forms/workspace.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

template <class Model, class Context>
class RtsSmoother {
  using T = typename Context::Scalar;
  using Whole = Shape<Model>;
  using State = Array<T, Whole::size>;
  static constexpr int states = Whole::dof;

 public:
  KFLEET_FN RtsSmoother() { begin_link(); }

  KFLEET_FN void note_correction(const Array<T, states>& correction) {
    for (int i = 0; i < states; ++i) {
      for (int j = 0; j < states; ++j) offset_[i] += gain_[i][j] * correction[j];
    }
  }

  /// `after` has orthogonal rows and these factors, and its first columns are those of `root`.
  template <int Width>
  KFLEET_FN void note_step(const WeightedRoot<T, states, states>& root,
                           const WeightedRoot<T, states, Width>& after,
                           const LdlFactors<T, states>& factors) {
    WeightedRoot<T, states, Width> unexplained;
    for (int k = 0; k < Width; ++k) unexplained.weights[k] = after.weights[k];
    for (int i = 0; i < states; ++i) {
      T* const row = unexplained.cells[i];
      for (int k = 0; k < Width; ++k) {
        row[k] = T(0);
        for (int j = k; j < states; ++j) row[k] += gain_[i][j] * root.cells[j][k];
      }
      for (int j = 0; j < states; ++j) gain_[i][j] = take_off(row, after, j, factors.inverse[j]);
      for (int j = states - 2; j >= 0; --j) {
        for (int k = j + 1; k < states; ++k) gain_[i][j] -= gain_[i][k] * factors.unit(k, j);
      }
    }
    const auto more = unexplained.covariance();
    for (int cell = 0; cell < triangle_size(states); ++cell) rest_[cell] += more[cell];
  }

  KFLEET_FN void save(Context& context, std::uint32_t epoch, const State& estimate,
                      const State& truth) {
    const TypeWorkspace<Context> saved = of_epoch(context, epoch);
    for (int i = 0; i < Whole::size; ++i) {
      saved.set(SavedEpoch::estimate() + i, estimate[i]);
      saved.set(places().truth() + i, truth[i]);
    }
    for (int i = 0; i < states; ++i) {
      saved.set(places().change() + i, T(0));
      saved.set(places().offset() + i, offset_[i]);
      for (int j = 0; j < states; ++j) saved.set(places().gain() + i * states + j, gain_[i][j]);
    }
    for (int cell = 0; cell < triangle_size(states); ++cell) {
      saved.set(places().covariance() + cell, context.team().covariance()[cell]);
      saved.set(places().rest() + cell, rest_[cell]);
    }
    begin_link();
  }

  /// From the next epoch, which is done, to this one.
  KFLEET_FN static void go_back_to(Context& context, std::uint32_t epoch) {
    const TypeWorkspace<Context> own = of_epoch(context, epoch);
    const TypeWorkspace<Context> next = of_epoch(context, epoch + 1);
    const auto gain = [&](int i, int j) { return next.get(places().gain() + i * states + j); };
    for (int i = 0; i < states; ++i) {
      T change = next.get(places().offset() + i);
      T product[states];
      for (int j = 0; j < states; ++j) {
        change += gain(i, j) * next.get(places().change() + j);
        product[j] = T(0);
        for (int k = 0; k < states; ++k)
          product[j] += gain(i, k) * next.get(places().covariance() + triangle_index(k, j));
      }
      own.set(places().change() + i, change);
      for (int j = 0; j <= i; ++j) {
        T sum = next.get(places().rest() + triangle_index(i, j));
        for (int k = 0; k < states; ++k) sum += product[k] * gain(j, k);
        own.set(places().covariance() + triangle_index(i, j), sum);
      }
    }
  }

  /// The covariance goes to the team.
  KFLEET_FN static void load(Context& context, std::uint32_t epoch, State& estimate, State& truth) {
    const TypeWorkspace<Context> saved = of_epoch(context, epoch);
    for (int i = 0; i < Whole::size; ++i) {
      estimate[i] = saved.get(SavedEpoch::estimate() + i);
      truth[i] = saved.get(places().truth() + i);
    }
    Array<T, states> change;
    for (int i = 0; i < states; ++i) change[i] = saved.get(places().change() + i);
    Whole::plus(estimate.data(), change.data());
    for (int cell = 0; cell < triangle_size(states); ++cell)
      context.team().covariance()[cell] = saved.get(places().covariance() + cell);
  }

 private:
  KFLEET_FN static constexpr SavedEpoch places() { return {Whole::size, states}; }

  KFLEET_FN static TypeWorkspace<Context> of_epoch(const Context& context, std::size_t epoch) {
    return {context, epoch * places().numbers()};
  }

  KFLEET_FN void begin_link() {
    offset_.fill(T(0));
    rest_.fill(T(0));
    for (int i = 0; i < states; ++i) {
      for (int j = 0; j < states; ++j) gain_[i][j] = T(i == j ? 1 : 0);
    }
  }

  Array<T, states> offset_;
  T gain_[states][states];
  Array<T, triangle_size(states)> rest_;
};

}  // namespace kfleet
