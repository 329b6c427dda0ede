#include "host/engine/cache/recipe.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cstdio>

#include "host/engine/cache/compilers.hpp"
#include "host/engine/cache/entry.hpp"
#include "host/support/errors.hpp"
#include "host/support/installation.hpp"
#include "host/support/text.hpp"
#include "kernels/cuda/devices.hpp"

namespace kfleet {
namespace {

std::string shared_path(const std::string& name) {
  if (installation().empty()) {
    throw std::runtime_error(
        "this kfleet was moved away from its share/kfleet and lib/kfleet, which hold its kernels; "
        "install it with `cmake --install`");
  }
  return installation() / "share/kfleet" / name;
}

std::string shared_text(const std::string& name) {
  if (const auto text = bytes_in(shared_path(name))) return *text;
  throw std::runtime_error(fmt::format("cannot read {}; install kfleet again", shared_path(name)));
}

/// The build fills the same templates.
std::string filled(const std::string& name, const std::map<std::string, std::string>& values) {
  std::string text;
  bool is_name = false;
  for (const std::string& part : words_of(shared_text("cmake/templates/" + name), "@")) {
    text += is_name ? values.at(part) : part;
    is_name = !is_name;
  }
  return text;
}

void append(Command& command, const Command& more) {
  command.insert(command.end(), more.begin(), more.end());
}

Command flags_of(const std::string& set) {
  for (const std::string& line : words_of(shared_text("kernels/cpu/flags.txt"), "\n")) {
    if (line.starts_with(set + ":")) return words_of(line.substr(set.size() + 1));
  }
  return {};
}

Command our_headers() {
  return {"-std=c++20", "-DNDEBUG", "-I" + shared_path(""),
          "-I" + shared_path("kernels/interface")};
}

Recipe for_the_cpu(Recipe recipe, const HostCompiler& compiler, const Command& flags) {
  recipe.source_name = "model.cpp";
  recipe.compiler = compiler.identity;
  recipe.command = compiler.command;
  append(recipe.command, our_headers());
  append(recipe.command, flags);
  append(recipe.command,
         {"-isystem", shared_path("include"), "-w", "-Wno-psabi", "-Wfatal-errors",
          "-fno-fast-math", "-fPIC", "-fvisibility=hidden", "-shared", "-Wl,-Bsymbolic", "-pipe",
          "-MD", "-MT", "kernels", "-MF", "{}/kernels.d", "-o", "{}/kernels.so", "{}/model.cpp"});
  return recipe;
}

Recipe for_a_gpu(Recipe recipe, const DeviceCompiler& nvcc, const HostCompiler& host,
                 const std::string& target, const char* mode) {
  recipe.source_name = recipe.is_object ? "runtime.cu" : "model.cu";
  recipe.compiler = nvcc.identity + host.identity + shared_text("cmake/nvcc.sh");
  recipe.command = {"/bin/sh",
                    shared_path("cmake/nvcc.sh"),
                    mode,
                    "{}",
                    nvcc.program,
                    host.command.back(),
                    "-O3",
                    "-arch=" + target,
                    "-Xcompiler=-fPIC,-fvisibility=hidden",
                    "-Werror",
                    "cross-execution-space-call"};
  append(recipe.command, our_headers());
  recipe.command.push_back("{}/" + recipe.source_name);
  return recipe;
}

/// The package's own, if this nvcc can link it and it has code for the target; else empty.
std::filesystem::path built_runtime(const DeviceCompiler& nvcc, const std::string& target) {
  std::error_code ignored;
  for (const auto& item : std::filesystem::directory_iterator(
           installation() / "lib/kfleet" / built_kernels_folder(), ignored)) {
    int major = 0;
    int minor = 0;
    int oldest = 0;
    if (std::sscanf(item.path().filename().c_str(), "runtime-%d.%d-sm_%d.o", &major, &minor,
                    &oldest) == 3 &&
        major == nvcc.major_version && minor <= nvcc.minor_version &&
        oldest <= std::stoi(target.substr(3)))
      return item.path();
  }
  return {};
}

/// Thrust takes nvcc longer than most filters do, so all kernels link one object of the runtime.
Recipe with_device_runtime(Recipe recipe, const std::string& target) {
  const DeviceCompiler nvcc = device_compiler(recipe.what);
  const HostCompiler host = host_compiler(recipe.what);
  recipe =
      for_a_gpu(recipe, nvcc, host, target, runtime_is_shared() ? "--shared-runtime" : "--shared");
  recipe.built_object = built_runtime(nvcc, target);
  if (!recipe.built_object.empty()) {
    // Its folder is named after the sources.
    recipe.compiler += recipe.built_object.lexically_relative(installation());
    return recipe;
  }
  Recipe runtime{"the device's runtime for " + target,
                 "#include \"kernels/cuda/runtime/all.cu\"\n"};
  runtime.is_object = true;
  recipe.linked = std::make_shared<Recipe>(for_a_gpu(runtime, nvcc, host, target, "--object"));
  return recipe;
}

/// No text of a study reaches a compiler, not even the name of its equations.
std::string identifier_of(const RegisteredModel& model) {
  std::string name = model.source.code.empty() ? model.info.name : "equations";
  std::ranges::replace(name, '-', '_');
  return name;
}

std::string built_steps_of(const ModelSource& source) {
  if (source.sparsities.empty()) return "";
  std::vector<std::string> all(source.sparsities.size());
  std::ranges::transform(source.sparsities, all.begin(),
                         [](const Sparsity& each) { return code_of(each); });
  return filled("built_steps.hpp.in", {{"STEPS", std::to_string(all.size())},
                                       {"SPARSITIES", fmt::format("{}", fmt::join(all, ", "))}});
}

/// They choose how far loops are unrolled.
std::string size_macros(const Description& description, const KernelVariant& variant) {
  constexpr int most_states_in_registers = 9;  // With the square roots of the dense filter types
  if (description.is_large()) return "#define KFLEET_LARGE_MODEL\n";
  const bool is_small = variant.usage && variant.filter_type.works_on_roots() &&
                        variant.filter_type.modes == 0 &&
                        description.layout.dof <= most_states_in_registers;
  return is_small ? "#define KFLEET_SMALL_MODEL\n" : "";
}

}  // namespace

std::string kernels_symbol(const RegisteredModel& model, const std::string& target) {
  return fmt::format("kfleet_{}_{}", identifier_of(model), is_gpu(target) ? "cuda" : target);
}

Recipe description_recipe(const std::string& name, const ModelSource& source) {
  const Recipe recipe{"the model " + name,
                      filled("plugin.cpp.in", {{"HEADER", source.header},
                                               {"TYPE", source.type},
                                               {"NAME", name},
                                               {"DECLARATIONS", ""},
                                               {"BUILDS", ""},
                                               {"kfleet_VERSION", KFLEET_VERSION}})};
  return for_the_cpu(recipe, host_compiler(recipe.what), {"-O1"});
}

Recipe kernel_recipe(const RegisteredModel& model, const std::string& target, bool is_single,
                     const KernelVariant& variant) {
  const std::string members =
      members_of(variant) + (variant.usage ? "" : built_steps_of(model.source));
  // A profiler shows this name.
  const std::string type = variant.usage ? "KfleetLean" : "KfleetVariant";
  const std::string derived = fmt::format(
      "using KfleetModel = {};\nstruct {} : KfleetModel {{\n"
      "using WithoutForm = KfleetModel;\n{}}};\n",
      model.source.type, type, members);
  Recipe recipe{
      fmt::format("the {} kernel of {}{}{} for {}", is_single ? "f32" : "f64", model.info.name,
                  model.source.is_larger ? " with extra states" : "", in_words(variant), target),
      size_macros(model.info.description, variant) +
          filled(is_gpu(target) ? "cuda.cu.in" : "cpu.cpp.in",
                 {{"HEADER", model.source.header},
                  {"TYPE", members.empty() ? model.source.type : type},
                  {"GENERATED_CODE", model.source.code + (members.empty() ? "" : derived)},
                  {"MODEL", identifier_of(model)},
                  {"BUILD", target},
                  {"REALS", is_single ? "float" : "double"}})};
  recipe.is_generated = !model.source.code.empty();
  if (is_gpu(target)) return with_device_runtime(recipe, target);
  const HostCompiler compiler = host_compiler(recipe.what);
#ifdef KFLEET_SANITIZE
  // A kernel that is made on first use is checked as the built-in ones are.
  Command flags = words_of("-O0 -g1 -DKFLEET_SANITIZE " KFLEET_SANITIZE);
#else
  Command flags = {"-O3"};
#endif
  for (const std::string& set : {std::string("all"), target}) append(flags, flags_of(set));
  if (compiler.gcc_version > 0) append(flags, flags_of("gcc"));
  if (compiler.gcc_version >= 12) append(flags, flags_of("gcc12-" + target));
  if (compiler.gcc_version >= 12 && compiler.gcc_version < 16)
    append(flags, flags_of("gcc12to15-" + target));
  return for_the_cpu(recipe, compiler, flags);
}

}  // namespace kfleet
