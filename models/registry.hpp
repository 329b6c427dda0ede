#pragma once

// The host's one way to the models. The build writes its source from models/CMakeLists.txt.

#include <string_view>
#include <vector>

#include "kernels/run/launch.hpp"
#include "models/model_info.hpp"

namespace kfleet {

struct Build {
  std::string_view target;  ///< An instruction set, or "cuda"
  Kernels kernels;
};

struct RegisteredModel {
  ModelInfo info;
  std::vector<Build> builds;  ///< The best instruction set first
};

struct BuiltInStudy {
  std::string_view name;  ///< A model's name for its default study
  std::string_view text;
};

const std::vector<RegisteredModel>& registered_models();
const std::vector<BuiltInStudy>& built_in_studies();

}  // namespace kfleet
