#pragma once

// What a plugin exports. Its stamp is plain text, and is read before anything else of it.

#include <string>

#include "models/registry.hpp"

namespace kfleet {

struct Plugin {
  RegisteredModel model;
  std::string study;
};

/// The version, and the sizes that another compiler or its options could change.
inline std::string plugin_stamp(const std::string& version) {
  return "kfleet " + version + " (layout " + std::to_string(sizeof(Plugin)) + "." +
         std::to_string(sizeof(Sensor)) + "." + std::to_string(sizeof(Launch<double>)) + ")";
}

}  // namespace kfleet

extern "C" {
const char* kfleet_plugin_stamp();
const kfleet::Plugin* kfleet_plugin();
}
