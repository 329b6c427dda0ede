#pragma once

// Rotations with derivatives.
//
// Four dual components would carry a derivative that no rotation has. An Orientation is instead a
// plain quaternion q and a tangent δ, three numbers whose values are zero and whose derivatives say
// how the rotation Exp(δ) q moves with each slot. δ is about the world's axes, as in Pinson's error
// model, so a step of the gyro leaves its rows of F the identity.

#include "kernels/math/quaternion.hpp"

namespace kfleet {

template <class T, class Tangent = Vec3<T>>
struct Orientation {
  Quaternion<T> world_from_body;
  Tangent tangent;
};

template <Spatial V>
KFLEET_FN auto values_of(const V& v) {
  return vec(value_of(v.x), value_of(v.y), value_of(v.z));
}

/// `value`, with the derivatives of `linear`.
template <class T, Spatial V>
KFLEET_FN auto with_partials(const Vec3<T>& value, const V& linear) {
  return vec(chain(value.x, T(1), linear.x), chain(value.y, T(1), linear.y),
             chain(value.z, T(1), linear.z));
}

template <class T, class Tangent, Spatial V>
KFLEET_FN auto to_world(const Orientation<T, Tangent>& attitude, const V& in_body) {
  const auto turned = times(matrix_of(attitude.world_from_body), in_body);
  return with_partials(values_of(turned), turned + cross(attitude.tangent, values_of(turned)));
}

template <class T, class Tangent, Spatial V>
KFLEET_FN auto to_body(const Orientation<T, Tangent>& attitude, const V& in_world) {
  const Matrix3<T> body_from_world = transposed(matrix_of(attitude.world_from_body));
  return with_partials(
      times(body_from_world, values_of(in_world)),
      times(body_from_world, in_world - cross(attitude.tangent, values_of(in_world))));
}

/// After a turn about the body's own axes, given as a rotation vector.
template <class T, class Tangent, Spatial V>
KFLEET_FN auto turned(const Orientation<T, Tangent>& attitude, const V& turn) {
  const Quaternion<T>& q = attitude.world_from_body;
  const Exponential<T> step = exponential(values_of(turn));
  const auto tangent =
      with_partials(Vec3<T>{T(0), T(0), T(0)},
                    attitude.tangent + times(product(matrix_of(q), step.jacobian), turn));
  return Orientation<T, std::remove_const_t<decltype(tangent)>>{product(q, step.value), tangent};
}

/// The rotation vector, about the world's axes, that takes b to a.
template <class T, class TangentA, class TangentB>
KFLEET_FN auto turn_between(const Orientation<T, TangentA>& a, const Orientation<T, TangentB>& b) {
  const Logarithm<T> turn = logarithm(product(a.world_from_body, inverse(b.world_from_body)));
  return with_partials(
      turn.value, times(turn.jacobian, a.tangent) - times(transposed(turn.jacobian), b.tangent));
}

}  // namespace kfleet
