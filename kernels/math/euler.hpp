#pragma once

// Roll, pitch and yaw: the body is turned about z by yaw, then about y, then about x.

#include "kernels/math/vector.hpp"

namespace kfleet {

template <class Roll, class Pitch, class Yaw>
struct EulerTurns {
  SinCos<Roll> roll;
  SinCos<Pitch> pitch;
  SinCos<Yaw> yaw;
};

template <class Roll, class Pitch, class Yaw>
KFLEET_FN EulerTurns<Roll, Pitch, Yaw> euler_turns(const Vec3<Roll, Pitch, Yaw>& angles) {
  return {sincos(angles.x), sincos(angles.y), sincos(angles.z)};
}

template <class Roll, class Pitch, class Yaw, Spatial V>
KFLEET_FN auto to_world(const EulerTurns<Roll, Pitch, Yaw>& turns, const V& in_body) {
  const auto yz = rotate(turns.roll, vec(in_body.y, in_body.z));
  const auto zx = rotate(turns.pitch, vec(yz.y, in_body.x));
  const auto xy = rotate(turns.yaw, vec(zx.y, yz.x));
  return vec(xy.x, xy.y, zx.x);
}

template <class Roll, class Pitch, class Yaw, Spatial V>
KFLEET_FN auto to_body(const EulerTurns<Roll, Pitch, Yaw>& turns, const V& in_world) {
  const auto xy = unrotate(turns.yaw, horizontal(in_world));
  const auto zx = unrotate(turns.pitch, vec(in_world.z, xy.x));
  const auto yz = unrotate(turns.roll, vec(xy.y, zx.x));
  return vec(zx.y, yz.x, yz.y);
}

/// How fast the angles change. They have no rates at a pitch of ±90°.
template <class Roll, class Pitch, class Yaw, Spatial V>
KFLEET_FN auto euler_rates(const EulerTurns<Roll, Pitch, Yaw>& turns, const V& body_rate) {
  const auto unrolled = rotate(turns.roll, vec(body_rate.y, body_rate.z));
  const auto yaw_rate = unrolled.y / turns.pitch.cos;
  return vec(body_rate.x + yaw_rate * turns.pitch.sin, unrolled.x, yaw_rate);
}

}  // namespace kfleet
