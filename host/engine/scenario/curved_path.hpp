#pragma once

#include <memory>

#include "host/engine/scenario/trajectory.hpp"
#include "kernels/interface/earth.hpp"

namespace kfleet {

/// A path on a flat Earth, laid on the ellipsoid: its x and y drop straight onto that, and its z is
/// the height above the origin's.
class CurvedPath final : public Trajectory {
 public:
  CurvedPath(std::shared_ptr<const Trajectory> flat, const Earth<double>& earth)
      : flat_(std::move(flat)), earth_(earth) {}

  Kinematics at(double time) const override;

 private:
  std::shared_ptr<const Trajectory> flat_;
  Earth<double> earth_;
};

}  // namespace kfleet
