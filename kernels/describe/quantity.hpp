#pragma once

// The one place where a sensor's name has a meaning.

#include <array>
#include <cctype>
#include <string>

#include "kernels/interface/label.hpp"

namespace kfleet {

/// In the order of SensorQuantity, from `other` on.
inline constexpr std::array quantity_names = {
    "other",  "angular-rate", "specific-force", "range",    "distance",
    "height", "heading",      "bearing",        "steering", "wheel-speeds"};

inline const char* name_of(SensorQuantity quantity) {
  return quantity_names[static_cast<int>(quantity) - 1];
}

/// The declared one, or else that which the name suggests.
inline SensorQuantity quantity_for(std::string name,
                                   SensorQuantity declared = SensorQuantity::by_name) {
  using enum SensorQuantity;
  if (declared != by_name) return declared;
  for (const auto& [whole, quantity] : {std::pair{"gyro", angular_rate},
                                        {"accel", specific_force},
                                        {"range", range},
                                        {"bearing", bearing},
                                        {"steering", steering},
                                        {"wheels", wheel_speeds}}) {
    if (name == whole) return quantity;
  }
  for (char& letter : name)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  for (const auto& [part, quantity] : {std::pair{"alt", height},
                                       {"height", height},
                                       {"baro", height},
                                       {"head", heading},
                                       {"yaw", heading},
                                       {"compass", heading},
                                       {"range", distance},
                                       {"dist", distance}}) {
    if (name.find(part) != std::string::npos) return quantity;
  }
  return other;
}

}  // namespace kfleet
