#pragma once

// How a vehicle that follows [path] truly moves. Vectors are in the world's axes unless named body.

#include "kernels/math/vector.hpp"

namespace kfleet {

/// At one instant.
class PathPoint {
 public:
  virtual ~PathPoint() = default;

  virtual Vec3<double> position() const = 0;
  virtual Vec3<double> body_velocity() const = 0;
  virtual Vec3<double> body_rate() const = 0;
};

/// From one reading of the inputs to the next. Inputs that are worked out from these increments
/// leave the least integration error.
class PathStep {
 public:
  virtual ~PathStep() = default;

  virtual double dt() const = 0;
  virtual Vec3<double> displacement() const = 0;
  /// The position halfway.
  virtual Vec3<double> middle() const = 0;
  /// A vector of the world, in the body's axes halfway.
  virtual Vec3<double> to_body(const Vec3<double>& in_world) const = 0;
  /// At the start.
  virtual double heading() const = 0;
  /// The change of the heading, from −π to π.
  virtual double turn() const = 0;
  /// The constant rate that makes the step's rotation: what an ideal gyro reads.
  virtual Vec3<double> body_rate() const = 0;
  /// The mean specific force, in the body's axes halfway: what an ideal accelerometer reads.
  virtual Vec3<double> body_force(double gravity) const = 0;
};

}  // namespace kfleet
