#pragma once

// The models and studies that have a name: those that are built in, and those of plugins.

#include <filesystem>

#include "models/registry.hpp"

namespace kfleet {

/// Runs the file's code, and adds its model for as long as the process lives. No study can ask for
/// this.
void add_plugin(const std::filesystem::path& file);

std::vector<const RegisteredModel*> known_models();
std::vector<BuiltInStudy> known_studies();

}  // namespace kfleet
