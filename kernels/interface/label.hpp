#pragma once

namespace kfleet {

/// How a reading changes with the axes in which it was logged.
enum class Sense {
  usual,     ///< Three axes are the body's, a rotation is the attitude, and the rest have none.
  in_world,  ///< A vector
  leftward,  ///< To the left, upward, or anticlockwise: negated in forward-right-down
  heading,
};

/// Of a block of states, a sensor or a parameter.
struct Label {
  const char* name;
  const char* unit;
  /// With spaces between: the names of a block's states, or of a sensor's columns in a log.
  const char* axes = nullptr;
  Sense sense = Sense::usual;
  bool assumed = false;  ///< This sensor reads zero, unless a log has its columns.
};

/// An input that a study may put in the place of another.
struct Alternative {
  const char* replaces;
  Label label;
};

}  // namespace kfleet
