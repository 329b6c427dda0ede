#include "host/engine/cache/recipe.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/engine/cache/compilers.hpp"
#include "host/engine/cache/entry.hpp"
#include "host/input/study/schema.hpp"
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
         {"-idirafter", KFLEET_XSIMD_FOLDER, "-w", "-Wno-psabi", "-Wfatal-errors", "-fno-fast-math",
          "-fPIC", "-fvisibility=hidden", "-shared", "-Wl,-Bsymbolic", "-pipe", "-MD", "-MT",
          "kernels", "-MF", "{}/kernels.d", "-o", "{}/kernels.so", "{}/model.cpp"});
  return recipe;
}

Recipe for_a_gpu(Recipe recipe, const std::string& target) {
  const DeviceCompiler nvcc = device_compiler(recipe.what);
  const HostCompiler host = host_compiler(recipe.what);
  recipe.source += "#include \"kernels/cuda/runtime/all.cu\"\n";
  recipe.source_name = "model.cu";
  recipe.compiler = nvcc.identity + host.identity + shared_text("cmake/nvcc.sh");
  recipe.command = {"/bin/sh",
                    shared_path("cmake/nvcc.sh"),
                    runtime_is_shared() ? "--shared-runtime" : "--shared",
                    "{}",
                    nvcc.program,
                    host.command.back(),
                    "-O3",
                    "-arch=" + target,
                    "-Xcompiler=-fPIC,-fvisibility=hidden",
                    "-Werror",
                    "cross-execution-space-call"};
  append(recipe.command, our_headers());
  recipe.command.emplace_back("{}/model.cu");
  return recipe;
}

/// No text of a study reaches a compiler, not even the name of its equations.
std::string identifier_of(const RegisteredModel& model) {
  std::string name = model.source.code.empty() ? model.info.name : "equations";
  std::ranges::replace(name, '-', '_');
  return name;
}

bool is_large(const Description& description) {
  return description.layout.dof > most_unrolled_states ||
         std::ranges::any_of(description.sources, [](const Source& source) {
           return source.dof > most_unrolled_states;
         });
}

std::string in_words(const FilterForm& form) {
  std::vector<std::string> words;
  if (!form.is(FilterKind::extended)) words.emplace_back(filter_kinds[static_cast<int>(form.kind)]);
  for (const auto& [has_it, word] :
       {std::pair{form.is_factored, "factored"},
        {form.is_robust, "robust"},
        {form.matches_jointly, "joint"},
        {form.modes > 0, "IMM"},
        {form.smooths, "smoother"},
        {form.has_outliers, "outliers"},
        {form.has_delays, "delays"},
        {form.has_own_sigmas, "partial readings or their own noise"}}) {
    if (has_it) words.emplace_back(word);
  }
  return words.empty() ? "" : fmt::format(" ({})", fmt::join(words, ", "));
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

std::string code_of(const FilterForm& form) {
  return fmt::format("{{kfleet::FilterKind({}), {}, {}, {}, {}, {}, {}, {}, {}, {}, {}U}}",
                     static_cast<int>(form.kind), form.is_factored, form.is_robust,
                     form.matches_jointly, form.smooths, form.has_outliers, form.has_delays,
                     form.has_own_sigmas, form.modes, form.attitude, form.turning);
}

Recipe kernel_recipe(const RegisteredModel& model, const std::string& target, bool is_single,
                     const FilterForm& form) {
  const std::string in_form = fmt::format(
      "using KfleetModel = {};\nstruct KfleetInForm : KfleetModel {{\nusing WithoutForm = "
      "KfleetModel;\n"
      "KFLEET_FN static constexpr kfleet::FilterForm filter_form() {{ return {}; }}\n}};\n",
      model.source.type, code_of(form));
  Recipe recipe{
      fmt::format("the {} kernel of {}{}{} for {}", is_single ? "f32" : "f64", model.info.name,
                  model.source.is_larger ? " with extra states" : "", in_words(form), target),
      filled(is_gpu(target) ? "cuda.cu.in" : "cpu.cpp.in",
             {{"HEADER", model.source.header},
              {"TYPE", form.is_plain() ? model.source.type : "KfleetInForm"},
              {"GENERATED_CODE", model.source.code + (form.is_plain() ? "" : in_form)},
              {"MODEL", identifier_of(model)},
              {"BUILD", target},
              {"REALS", is_single ? "float" : "double"}})};
  if (is_large(model.info.description)) recipe.source.insert(0, "#define KFLEET_LARGE_MODEL\n");
  recipe.is_generated = !model.source.code.empty();
  if (is_gpu(target)) return for_a_gpu(recipe, target);
  const HostCompiler compiler = host_compiler(recipe.what);
  Command flags = {"-O3"};
  for (const std::string& set : {std::string("all"), target}) append(flags, flags_of(set));
  if (compiler.gcc_version > 0) append(flags, flags_of("gcc"));
  if (compiler.gcc_version >= 12) append(flags, flags_of("gcc12-" + target));
  if (compiler.gcc_version >= 12 && compiler.gcc_version < 16)
    append(flags, flags_of("gcc12to15-" + target));
  return for_the_cpu(recipe, compiler, flags);
}

}  // namespace kfleet
