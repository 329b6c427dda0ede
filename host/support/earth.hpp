#pragma once

// Places on the WGS-84 ellipsoid.

#include <Eigen/Core>
#include <memory>

namespace GeographicLib {  // NOLINT(readability-identifier-naming)
class LocalCartesian;
}

namespace kfleet {

struct Geodetic {
  double latitude = 0;  ///< In degrees, as is the longitude
  double longitude = 0;
  double height = 0;
};

/// The place of Earth-fixed coordinates. Also gives the turn into east, north and up there.
Geodetic geodetic_of(const Eigen::Vector3d& earth_fixed, Eigen::Matrix3d& local_from_earth);

/// East, north and up, in the plane that touches the ellipsoid below an origin.
class LocalFrame {
 public:
  explicit LocalFrame(const Geodetic& origin);

  Eigen::Vector3d local_of(const Geodetic& place) const;
  Geodetic geodetic_of(const Eigen::Vector3d& local) const;
  /// The turn into this frame, from east, north and up at a point of it.
  Eigen::Matrix3d turn_from(const Eigen::Vector3d& local) const;

 private:
  std::shared_ptr<const GeographicLib::LocalCartesian> frame_;
};

}  // namespace kfleet
