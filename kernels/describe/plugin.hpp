#pragma once

// What a plugin exports. Its stamp is plain text, and is read before anything else of it.

#include <string>

#include "kernels/describe/registry.hpp"

namespace kfleet {

/// The version, and the sizes that another revision, compiler or its options could change.
inline std::string plugin_stamp(const std::string& version) {
  constexpr Layout sample{1, 1, 1, 1, 1, 1, 1, true};
  return "kfleet " + version + " (layout " + std::to_string(sizeof(RegisteredModel)) + "." +
         std::to_string(sizeof(Sensor)) + "." + std::to_string(sizeof(Launch<double>)) + "." +
         std::to_string(sizeof(Kernels)) + "." + std::to_string(sample.parameters()) + "." +
         std::to_string(sample.run_columns()) + ")";
}

}  // namespace kfleet

extern "C" {
const char* kfleet_plugin_stamp();
const kfleet::RegisteredModel* kfleet_plugin();
}
