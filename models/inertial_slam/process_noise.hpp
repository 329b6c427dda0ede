#pragma once

// The closed forms of Aghili's (32). Each calls add(i, j, covariance) for its terms with i ≥ j.

#include <kfleet/model.hpp>

namespace kfleet::models {

/// Q_t, for position, velocity and acceleration in states 0 to 8.
template <class T, class Add>
KFLEET_FN void add_jerk_noise(const T& density, const T& dt, const Add& add) {
  const T first = density * density * dt;
  const T third = first * dt * dt;
  static_for<3>([&](int axis) {
    add(axis, axis, third * dt * dt * constant<T>(1.0 / 20));
    add(3 + axis, axis, third * dt * constant<T>(1.0 / 8));
    add(6 + axis, axis, third * constant<T>(1.0 / 6));
    add(3 + axis, 3 + axis, third * constant<T>(1.0 / 3));
    add(6 + axis, 3 + axis, first * dt * constant<T>(0.5));
    add(6 + axis, 6 + axis, first);
  });
}

/// Σ (−x)ⁿ ÷ (2n + First)!: what is left of a sine or cosine without its first terms. Seven terms
/// hold to 10⁻¹⁰ for a quarter turn in one step, and do not cancel near zero.
template <int First, class T>
KFLEET_FN T tail_series(const T& x) {
  T sum(1);
  static_for<6>([&](auto i) {
    constexpr int top = First + 2 * (6 - decltype(i)::value);
    sum = T(1) - sum * x * constant<T>(1.0 / (top * (top - 1)));
  });
  static_for<First>([&](auto i) { sum *= constant<T>(1.0 / (decltype(i)::value + 1)); });
  return sum;
}

/// What the gyro bias's walk within a step adds to Q_r11 and Q_r12, turned into the world's axes.
/// `turn` is that of the step, and `attitude` the one after it. Q_r11 takes the largest walk.
template <int Attitude, int Bias, class T, class Add>
KFLEET_FN void add_walk_noise(const Quaternion<T>& attitude, const Vec3<T>& turn, const T& dt,
                              const T* walks, const Add& add) {
  const T square = dot(turn, turn);
  const Matrix3<T> world_from_body = matrix_of(attitude);
  const T across = T(2) * tail_series<5>(square);
  const Matrix3<T> own = about_axis(times(world_from_body, turn),
                                    constant<T>(1.0 / 3) - across * square, T(0), across);
  const T bend = tail_series<4>(square);
  const Matrix3<T> with_bias =
      product(world_from_body,
              about_axis(turn, constant<T>(0.5) - bend * square, -tail_series<3>(square), bend));

  T largest = select(walks[0] > walks[1], walks[0], walks[1]);
  largest = select(walks[2] > largest, walks[2], largest);
  static_for<9>([&](auto cell) {
    constexpr int i = decltype(cell)::value / 3;
    constexpr int j = decltype(cell)::value % 3;
    const auto entry = [](const Matrix3<T>& m) {
      return component<j>(i == 0 ? m.first : i == 1 ? m.second : m.third);
    };
    if (j <= i) add(Attitude + i, Attitude + j, largest * largest * dt * dt * dt * entry(own));
    add(Bias + j, Attitude + i, -walks[j] * walks[j] * dt * dt * entry(with_bias));
  });
}

}  // namespace kfleet::models
