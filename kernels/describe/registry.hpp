#pragma once

// The host's one way to the models. The build writes its source from models/CMakeLists.txt.

#include <map>
#include <string_view>
#include <vector>

#include "kernels/describe/model_info.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

struct Build {
  std::string_view target;  ///< An instruction set, or "cuda"
  Kernels kernels;
};

/// What a model's kernels are compiled from. The header is empty for a plugin that came built.
struct ModelSource {
  std::string header;  ///< As #include takes it
  std::string type;
  bool is_built_in = false;
  /// For a built-in model: the thinned Jacobians that its general kernels have, the cheapest first
  std::vector<Sparsity> sparsities;
  std::map<std::string, std::uint64_t> files;  ///< With their hashes when the model was loaded
  std::string code;        ///< Generated from equations. It follows the header, and has the type.
  bool is_larger = false;  ///< No kernel of it is built beforehand.
};

struct RegisteredModel {
  ModelInfo info;
  std::string study;          ///< Its default one
  std::vector<Build> builds;  ///< That came with a plugin, the best instruction set first
  ModelSource source;
  /// The same with more states, for a study that lists some of them in `extra_states_key`.
  std::shared_ptr<const RegisteredModel> larger;
  /// For equations: the same with a state for each of these inputs. Null if that makes too many.
  std::function<const RegisteredModel*(const std::vector<std::string>& inputs)> holding;

  void set_source(const ModelSource& own) {
    source = own;
    if (larger == nullptr) return;
    auto copy = std::make_shared<RegisteredModel>(*larger);
    copy->source = own;
    copy->source.type += "::Larger";
    copy->source.is_larger = true;
    copy->source.sparsities.clear();
    larger = std::move(copy);
  }
};

inline constexpr const char* extra_states_key = "filter.extra_states";

struct BuiltInStudy {
  std::string_view name;  ///< A model's name for its default study
  std::string_view text;
};

const std::vector<RegisteredModel>& registered_models();
/// Those that are no model's default.
const std::vector<BuiltInStudy>& further_studies();
/// Where the kernels that were built with this program lie, below lib/kfleet.
std::string_view built_kernels_folder();

}  // namespace kfleet
