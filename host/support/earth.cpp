#include "host/support/earth.hpp"

#include <GeographicLib/Geocentric.hpp>
#include <GeographicLib/LocalCartesian.hpp>

namespace kfleet {

Geodetic geodetic_of(const Eigen::Vector3d& earth_fixed, Eigen::Matrix3d& local_from_earth) {
  Geodetic place;
  std::vector<double> by_rows(9);  // The matrix of the turn the other way
  GeographicLib::Geocentric::WGS84().Reverse(earth_fixed.x(), earth_fixed.y(), earth_fixed.z(),
                                             place.latitude, place.longitude, place.height,
                                             by_rows);
  local_from_earth = Eigen::Map<Eigen::Matrix3d>(by_rows.data());
  return place;
}

LocalFrame::LocalFrame(const Geodetic& origin)
    : frame_(std::make_shared<GeographicLib::LocalCartesian>(origin.latitude, origin.longitude,
                                                             origin.height)) {}

Eigen::Vector3d LocalFrame::local_of(const Geodetic& place) const {
  Eigen::Vector3d local;
  frame_->Forward(place.latitude, place.longitude, place.height, local.x(), local.y(), local.z());
  return local;
}

Geodetic LocalFrame::geodetic_of(const Eigen::Vector3d& local) const {
  Geodetic place;
  frame_->Reverse(local.x(), local.y(), local.z(), place.latitude, place.longitude, place.height);
  return place;
}

Eigen::Matrix3d LocalFrame::turn_from(const Eigen::Vector3d& local) const {
  Geodetic place;
  std::vector<double> by_rows(9);
  frame_->Reverse(local.x(), local.y(), local.z(), place.latitude, place.longitude, place.height,
                  by_rows);
  return Eigen::Map<Eigen::Matrix3d>(by_rows.data()).transpose();
}

}  // namespace kfleet
