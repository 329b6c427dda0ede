#pragma once

#include "host/input/recordings/topic.hpp"

namespace kfleet {

/// visitor.begin(), where a standard message of ROS or PX4 gets its offers, units and axes, and the
/// fields that follow from its own. What the message marks as not valid becomes NaN.
RowTaker begin_as_standard(Topic topic, TopicVisitor& visitor);

}  // namespace kfleet
