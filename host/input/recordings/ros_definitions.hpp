#pragma once

#include "host/input/recordings/message_decoder.hpp"

namespace kfleet {

enum class RosVersion { one, two };

/// Such as sensor_msgs/Imu for sensor_msgs/msg/Imu.
std::string ros_type_name(std::string_view name);

/// From the .msg or IDL texts that a recording carries for one type. Throws Damaged.
MessageTypes ros_types_of(const std::string& type, std::string_view definition, RosVersion version);

/// The standard ones, for ROS 2 bags that carry no definitions, as up to Humble.
const MessageTypes& standard_ros2_types();

}  // namespace kfleet
