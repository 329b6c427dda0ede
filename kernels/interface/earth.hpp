#pragma once

// The turning WGS-84 ellipsoid, as a model sees it from its world's frame.
//
// That frame is fixed to the Earth. Its axes are east, north and up at an origin, and stay so
// however far the vehicle goes. The transport rate is then no term of its own: it is the turning of
// gravity along the way. Nothing in the process is singular at a pole or on the date line.

#include "kernels/math/functions.hpp"
#include "kernels/math/rotation.hpp"

namespace kfleet {

namespace wgs84 {
inline constexpr double radius = 6378137;
inline constexpr double squared_eccentricity = 6.69437999014132e-3;
inline constexpr double second_squared = squared_eccentricity / (1 - squared_eccentricity);
inline constexpr double rate = 7.292115e-5;
inline constexpr double mass = 3.986004418e14;  ///< Times the constant of gravitation
inline constexpr double j2 = 1.082629821313e-3;
inline constexpr double j4 = -2.370911201e-6;
}  // namespace wgs84

/// A model is on the Earth if its Parameters have this as their member `earth`. kfleet fills it in.
template <class T>
struct Earth {
  /// In f32, positions count from a point that moves with the vehicle, and so keep their digits.
  Vec3<T> anchor;
  Vec3<T> shift;   ///< The shift of that point in this step. The process takes it off the position.
  T sin_latitude;  ///< These four are the origin's.
  T cos_latitude;
  T prime_radius;
  T height;

  KFLEET_FN Vec3<T> axis() const { return {T(0), cos_latitude, sin_latitude}; }
  KFLEET_FN Vec3<T> rate() const { return constant<T>(wgs84::rate) * axis(); }

  /// Normal gravity, with the centrifugal part.
  template <Spatial V>
  KFLEET_FN auto gravity(const V& position) const {
    const T sunk = constant<T>(wgs84::squared_eccentricity) * prime_radius * sin_latitude;
    const Vec3<T> origin = vec(T(0), T(0), prime_radius + height) - sunk * axis();
    const auto r = constant<T>(1 / wgs84::radius) * (position + (anchor + origin));
    const auto near = T(1) / dot(r, r);
    const auto north = cos_latitude * r.y + sin_latitude * r.z;
    const auto s2 = north * north * near;
    const auto second = constant<T>(1.5 * wgs84::j2) * near;
    const auto fourth = constant<T>(-1.875 * wgs84::j4) * near * near;
    const auto pull = constant<T>(-wgs84::mass / wgs84::radius / wgs84::radius) * near * sqrt(near);
    const T spin = constant<T>(wgs84::rate * wgs84::rate * wgs84::radius);
    const auto inward =
        T(1) + (second * (T(1) - T(5) * s2) + fourth * (T(1) + s2 * (T(21) * s2 - T(14))));
    const auto polar = T(2) * second + fourth * (T(4) - constant<T>(28.0 / 3) * s2);
    const auto along_r = pull * inward + spin;
    const auto along_axis = (pull * polar - spin) * north;
    return vec(along_r * r.x, along_r * r.y + along_axis * cos_latitude,
               along_r * r.z + along_axis * sin_latitude);
  }

  /// Above the ellipsoid. Every term is small near the origin, so f32 will do.
  template <Spatial V>
  KFLEET_FN auto height_of(const V& position) const {
    const auto q = from_the_foot(position);
    const auto n = normal(q);
    const auto outside = dot(q, n) + prime_radius * q.z;
    const auto squared = dot(n, n);
    const auto north = dot(n, axis());
    const auto bend = T(1) + constant<T>(wgs84::second_squared) * north * north / squared;
    return outside / (sqrt(squared) + sqrt(squared - outside * bend));
  }

  /// Its rows are east, north and up at this position.
  KFLEET_FN Matrix3<T> local_from_world(const Vec3<T>& position) const {
    const auto unit = [](const Vec3<T>& v) {
      return (T(1) / sqrt(dot(v, v) + negligible_square<T>())) * v;
    };
    const Vec3<T> up = unit(normal(from_the_foot(position)));
    const Vec3<T> east = unit(cross(axis(), up));
    return {east, cross(up, east), up};
  }

  /// The normal of the ellipsoid, at a point that is given from the origin's foot on it. It is no
  /// unit vector.
  template <Spatial V>
  KFLEET_FN auto normal(const V& q) const {
    const auto bulge = constant<T>(wgs84::second_squared) * dot(q, axis());
    return vec(q.x, q.y + bulge * cos_latitude, q.z + bulge * sin_latitude + prime_radius);
  }

 private:
  template <Spatial V>
  KFLEET_FN auto from_the_foot(const V& position) const {
    return position + vec(anchor.x, anchor.y, anchor.z + height);
  }
};

/// The latitude is in radians.
inline Earth<double> earth_at(double latitude, double height) {
  const double sine = std::sin(latitude);
  return {{},
          {},
          sine,
          std::cos(latitude),
          wgs84::radius / std::sqrt(1 - wgs84::squared_eccentricity * sine * sine),
          height};
}

}  // namespace kfleet
