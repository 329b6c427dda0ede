#pragma once

#include <filesystem>

namespace kfleet {

/// Adds the model of a header, a folder with a model.hpp, or what kfleet_add_model() has built.
/// This runs its code, and adds its model for as long as the process lives. No study can ask for
/// this.
void add_plugin(const std::filesystem::path& file);

}  // namespace kfleet
