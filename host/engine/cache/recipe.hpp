#pragma once

// How a part of a model is compiled on this machine.

#include "host/engine/cache/variant.hpp"
#include "host/support/process.hpp"
#include "kernels/describe/registry.hpp"

namespace kfleet {

struct Recipe {
  std::string what;  ///< In words
  std::string source;
  std::string source_name;
  /// With {} for the folder of the source. It leaves kernels.so there, and what it read in
  /// kernels.d.
  Command command;
  std::string compiler;  ///< All that tells it from another, and what in the environment steers it
  bool is_generated = false;             ///< From equations, so that no error in it is the user's
  bool is_object = false;                ///< It leaves kernels.o, for others to link.
  std::shared_ptr<const Recipe> linked;  ///< An object that the command finds as linked.o
  std::filesystem::path built_object;    ///< Or one that came built
};

/// A model's names, keys and functions for the host, which export kfleet_plugin().
Recipe description_recipe(const std::string& name, const ModelSource& source);

/// `target` is an instruction set, or such as sm_80. It exports the Kernels named by
/// kernels_symbol().
Recipe kernel_recipe(const RegisteredModel& model, const std::string& target, bool is_single,
                     const KernelVariant& variant);

std::string kernels_symbol(const RegisteredModel& model, const std::string& target);

inline bool is_gpu(const std::string& target) { return target.starts_with("sm_"); }

}  // namespace kfleet
