#pragma once

// Unit quaternions and the few matrices that their derivatives need, on plain scalars or lanes.
// A negligible square under each root stands in for the usual series at zero: every term that it
// spoils is multiplied by the angle squared.

#include "kernels/math/vector.hpp"

namespace kfleet {

template <class T>
struct Quaternion {
  T w;
  Vec3<T> v;
};

template <class T>
struct Matrix3 {
  Vec3<T> first;  ///< Rows
  Vec3<T> second;
  Vec3<T> third;
};

template <class T, Spatial V>
KFLEET_FN auto times(const Matrix3<T>& m, const V& v) {
  return vec(dot(m.first, v), dot(m.second, v), dot(m.third, v));
}

template <class T>
KFLEET_FN Matrix3<T> transposed(const Matrix3<T>& m) {
  return {{m.first.x, m.second.x, m.third.x},
          {m.first.y, m.second.y, m.third.y},
          {m.first.z, m.second.z, m.third.z}};
}

template <class T>
KFLEET_FN Matrix3<T> product(const Matrix3<T>& a, const Matrix3<T>& b) {
  const Matrix3<T> columns = transposed(b);
  return {times(columns, a.first), times(columns, a.second), times(columns, a.third)};
}

/// identity × I + skew × [v]× + outer × v vᵀ: the form of a rotation and of its Jacobians.
template <class T>
KFLEET_FN Matrix3<T> about_axis(const Vec3<T>& v, const T& identity, const T& skew,
                                const T& outer) {
  const Vec3<T> s = skew * v;
  const Vec3<T> o = outer * v;
  return {{o.x * v.x + identity, o.x * v.y - s.z, o.x * v.z + s.y},
          {o.x * v.y + s.z, o.y * v.y + identity, o.y * v.z - s.x},
          {o.x * v.z - s.y, o.y * v.z + s.x, o.z * v.z + identity}};
}

template <class T>
KFLEET_FN Matrix3<T> matrix_of(const Quaternion<T>& q) {
  return about_axis(q.v, T(1) - T(2) * dot(q.v, q.v), T(2) * q.w, T(2));
}

template <class T>
KFLEET_FN Quaternion<T> product(const Quaternion<T>& a, const Quaternion<T>& b) {
  return {a.w * b.w - dot(a.v, b.v), a.w * b.v + b.w * a.v + cross(a.v, b.v)};
}

template <class T>
KFLEET_FN Quaternion<T> inverse(const Quaternion<T>& q) {
  return {q.w, {-q.v.x, -q.v.y, -q.v.z}};
}

/// One Newton step towards length 1, which is all that rounding calls for.
template <class T>
KFLEET_FN Quaternion<T> renormalized(const Quaternion<T>& q) {
  const T excess = constant<T>(0.5) * (T(1) - q.w * q.w - dot(q.v, q.v));
  return {q.w + excess * q.w, q.v + excess * q.v};
}

/// Exp(φ + dφ) = Exp(jacobian × dφ) Exp(φ).
template <class T>
struct Exponential {
  Quaternion<T> value;
  Matrix3<T> jacobian;
};

/// The sum of (−square)ᵏ ÷ (2k + First)!, for a square of up to 1/16.
template <int First, class T>
KFLEET_FN T taylor_series(const T& square) {
  constexpr int terms = is_single<T> ? 4 : 6;
  const auto coefficient = [](int k) {
    double inverse = k % 2 == 0 ? 1 : -1;
    for (int factor = 2; factor <= 2 * k + First; ++factor) inverse /= factor;
    return inverse;
  };
  T sum(0);
  static_for<terms>([&](auto n) {
    constexpr double next = coefficient(terms - 1 - decltype(n)::value);
    sum = n == 0 ? constant<T>(next) : sum * square + constant<T>(next);
  });
  return sum;
}

/// A step's turn is small, and its series need no root and no quotient.
template <class T>
KFLEET_FN Exponential<T> exponential(const Vec3<T>& turn) {
  const T square = dot(turn, turn);
  const T half_squared = constant<T>(0.25) * square;
  T cosine = taylor_series<0>(half_squared);                    // cos(θ/2)
  T scale = constant<T>(0.5) * taylor_series<1>(half_squared);  // sin(θ/2) ÷ θ
  T rest = taylor_series<3>(square);                            // (1 − sin θ ÷ θ) ÷ θ²
  if (const auto is_wide = square > constant<T>(1.0 / 16); any(is_wide)) [[unlikely]] {
    const T angle = sqrt(square);
    const SinCos<T> half = sincos(constant<T>(0.5) * angle);
    cosine = select(is_wide, half.cos, cosine);
    scale = select(is_wide, half.sin / angle, scale);
    rest = select(is_wide, (T(1) - T(2) * scale * cosine) / square, rest);
  }
  return {{cosine, scale * turn},
          about_axis(turn, T(1) - rest * square, T(2) * scale * scale, rest)};
}

/// Log(Exp(δ) q) = value + jacobian × δ. The value is at most π long, and the same for q and −q.
template <class T>
struct Logarithm {
  Vec3<T> value;
  Matrix3<T> jacobian;
};

template <class T>
KFLEET_FN Logarithm<T> logarithm(const Quaternion<T>& q) {
  const T sine = sqrt(dot(q.v, q.v) + negligible_square<T>());
  const T half = quick_atan2(sine, abs(q.w));
  const T ratio = half / sine;
  const Vec3<T> turn = select(q.w < T(0), T(-2), T(2)) * ratio * q.v;
  const T cotangent = ratio * abs(q.w);  // (θ/2) cot(θ/2)
  return {turn, about_axis(turn, cotangent, constant<T>(-0.5),
                           (T(1) - cotangent) / (T(4) * half * half))};
}

}  // namespace kfleet
