#pragma once

#include <string>
#include <vector>

namespace kfleet {

/// Which fields of a file a sensor got, or a state of the truth.
struct FieldUse {
  std::string table;  ///< Such as "imu" or "truth"
  std::string sensor;
  std::string file;  ///< With its topic
  std::vector<std::string> fields;
  std::string unit;
  std::string axes;      ///< Empty for what has none
  std::string quantity;  ///< Empty unless the sensor has one, declared or from its name
};

/// A heading and a line for each, all starting with `prefix`. Empty if there are none.
std::string fields_text(const std::vector<FieldUse>& uses, const std::string& prefix);

}  // namespace kfleet
