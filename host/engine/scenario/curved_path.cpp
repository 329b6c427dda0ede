#include "host/engine/scenario/curved_path.hpp"

#include "host/support/errors.hpp"

namespace kfleet {

Kinematics CurvedPath::at(double time) const {
  constexpr double farthest = 1e6;  // Where the drop stretches a speed by 1.2 %
  Kinematics now = flat_->at(time);
  if (now.position.head<2>().norm() > farthest)
    refuse("the path leads over 1,000 km from path.origin; expected a shorter one");
  const auto moving = [&](int axis) { return variable<0>(now.position[axis], now.velocity[axis]); };
  const auto x = moving(0);
  const auto y = moving(1);

  // The ellipsoid's equation is a quadratic in the drop.
  const double bulge = wgs84::second_squared;
  const double a = 1 + bulge * earth_.sin_latitude * earth_.sin_latitude;
  const auto b = earth_.prime_radius + bulge * earth_.sin_latitude * earth_.cos_latitude * y;
  const auto c = x * x + (1 + bulge * earth_.cos_latitude * earth_.cos_latitude) * y * y;
  const auto foot = vec(x, y, -c / (b + sqrt(b * b - a * c)));
  const auto normal = earth_.normal(foot);
  const auto up = (1.0 / sqrt(dot(normal, normal))) * normal;
  const auto place = foot + (earth_.height + moving(2)) * up - vec(0.0, 0.0, earth_.height);

  const auto value = [](const auto& v) { return Eigen::Vector3d(v.x.value, v.y.value, v.z.value); };
  const auto rate = [](const auto& v) {
    return Eigen::Vector3d(partial<0>(v.x), partial<0>(v.y), partial<0>(v.z));
  };
  const Eigen::Quaterniond tilt =
      Eigen::Quaterniond(1 + up.z.value, -up.y.value, up.x.value, 0).normalized();
  now.position = value(place);
  now.velocity = rate(place);
  now.world_from_body = tilt * now.world_from_body;
  now.body_rate += now.world_from_body.conjugate() * value(up).cross(rate(up));
  now.acceleration = tilt * now.acceleration;
  return now;
}

}  // namespace kfleet
