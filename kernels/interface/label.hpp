#pragma once

namespace kfleet {

/// How a reading changes with the axes in which it was logged.
enum class Sense {
  usual,     ///< Three axes are the body's, a rotation is the attitude, and the rest have none.
  in_world,  ///< A vector
  leftward,  ///< To the left, upward, or anticlockwise: negated in forward-right-down
  heading,
};

/// What a sensor measures, where its unit leaves that open. It decides which fields of a standard
/// message the sensor gets, how its log is checked, and whether an IMU's grade applies to it.
enum class SensorQuantity {
  by_name,  ///< The default, from the sensor's name
  other,
  angular_rate,
  specific_force,
  range,     ///< To a landmark. A NaN says that none was observed.
  distance,  ///< Like a range, it is never 0 or below.
  height,
  heading,
  bearing,
  steering,
  wheel_speeds,
};

/// Names a block of states, a sensor or a parameter.
struct Label {
  const char* name;
  const char* unit;
  /// With spaces between: the names of a block's states, or of a sensor's columns in a log.
  const char* axes = nullptr;
  Sense sense = Sense::usual;
  bool assumed = false;  ///< This sensor reads zero, unless a log has its columns.
  SensorQuantity quantity = SensorQuantity::by_name;
};

/// An input that a study may put in the place of another.
struct Alternative {
  const char* replaces;
  Label label;
};

}  // namespace kfleet
