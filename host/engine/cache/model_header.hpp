#pragma once

#include <filesystem>

#include "kernels/describe/registry.hpp"

namespace kfleet {

struct ModelHeader {
  std::string name;
  ModelSource source;
};

/// The model of a header, or of a folder with a model.hpp. The model is named after the file, or
/// after the folder of a model.hpp.
ModelHeader model_header(const std::filesystem::path& path);

/// The struct that has `Measurements`, with its namespaces. Of several, it is the one that is
/// `name` in CamelCase, or else the last. Empty if there is none.
std::string model_type_in(std::string_view code, const std::string& name);

}  // namespace kfleet
