#pragma once

#include <kfleet/model.hpp>

namespace kfleet::models {

/// One step of an INS in a frame that is fixed to the Earth. The rates are held over the step.
template <class T>
KFLEET_FN auto strapdown(const auto& position, const auto& velocity, const auto& attitude,
                         const auto& rate, const auto& force, const T& dt, const Earth<T>& earth) {
  const T half_dt = dt * constant<T>(0.5);
  // The Earth's turn comes off in the body's axes, since by itself it would drown in f32.
  const auto spin = to_body(attitude, half_dt * earth.rate());
  const auto sensed = half_dt * rate;
  const auto half_turn = sensed - spin - cross(spin, sensed);
  const auto midway = turned(attitude, half_turn);
  const auto push = to_world(midway, dt * force);

  // The derivatives that are left out below are under 10⁻⁴ dt², and would fill in F.
  const Vec3<T> middle = values_of(position) + half_dt * values_of(velocity);
  const auto fall = dt * earth.gravity(with_partials(middle, position));
  const auto mean_velocity = velocity + constant<T>(0.5) * (values_of(push) + values_of(fall));
  const auto pull = fall - cross(T(2) * dt * earth.rate(), mean_velocity);
  return tuple(position + (dt * velocity + half_dt * (push + values_of(pull)) - earth.shift),
               velocity + (push + pull), turned(midway, half_turn));
}

/// What an ideal gyro and accelerometer read over a step.
inline auto ideal_imu(const PathStep& step, const Earth<double>& earth) {
  const Vec3<double> coriolis = cross((2 / step.dt()) * earth.rate(), step.displacement());
  return tuple(step.body_rate() + step.to_body(earth.rate()),
               step.body_force(0) + step.to_body(coriolis - earth.gravity(step.middle())));
}

}  // namespace kfleet::models
