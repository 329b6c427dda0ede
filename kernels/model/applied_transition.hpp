#pragma once

// A large or dense model's Jacobian is never formed. Its process gives what a change of the state
// and the inputs does to the next state, in code that is about as long as the step's own:
//
//   tangent_at(motion, inputs, dt, parameters)     the numbers that this depends on
//   tangent_times(numbers, parameters, change)     the change of the next motion
//
// For x' = A x that applies A at each stage of the step, in loops.

#include "kernels/model/linearize.hpp"

namespace kfleet {

/// A transition as filter/transition.hpp has them.
template <class Model, class T, class Coefficients>
class AppliedTransition {
  using Noise = ChannelNoise<Model, 0, T>;

 public:
  static constexpr int size = Model::Motion::dof;

  KFLEET_FN AppliedTransition(const Coefficients& coefficients,
                              const ParametersOf<Model, T>& parameters)
      : coefficients_(coefficients), parameters_(parameters) {}

  /// An input is its reading less its bias and its noise.
  template <int Width, class Column>
  KFLEET_FN Array<T, size> times(const Column& column) const {
    Array<T, size + Noise::channels> change;
    KFLEET_UNROLL
    for (int k = 0; k < size; ++k) change[k] = column(k);
    static_for<Noise::channels>([&](auto c) {
      constexpr int slot = Noise::template slot<decltype(c)::value>;
      change[size + c] = slot < Width ? -column(slot % Width) : T(0);
    });
    return Model::Process::tangent_times(coefficients_, parameters_, change);
  }

  template <class Team, class Put>
  KFLEET_FN void times_noise(Team& team, const Noise& noise, const Put& put) const {
    team.template share<Noise::channels>([&](int c) {
      Array<T, size + Noise::channels> change;
      change.fill(T(0));
      noise.for_each_in_column(c,
                               [&](int other, const T& entry) { change[size + other] = -entry; });
      const auto column = Model::Process::tangent_times(coefficients_, parameters_, change);
      KFLEET_UNROLL
      for (int i = 0; i < size; ++i) put(i, c, column[i]);
    });
  }

 private:
  const Coefficients& coefficients_;
  const ParametersOf<Model, T>& parameters_;
};

}  // namespace kfleet
