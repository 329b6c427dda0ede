#include "host/engine/cache/compilers.hpp"

#include <cstdio>

#include "host/support/errors.hpp"
#include "host/support/installation.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// What it says of itself, the file that it is, and the variables that steer it.
std::string identity_of(Command command, const Command& question,
                        std::initializer_list<const char*> variables) {
  command.insert(command.end(), question.begin(), question.end());
  const Ending answer = run_program(command);
  if (!answer.is_success())
    throw std::runtime_error(
        fmt::format("the compiler {} does not work: {:.400}", command[0], answer.printed));
  std::string identity = fmt::format("{} {}\n{}", std::filesystem::canonical(command[0]).string(),
                                     std::filesystem::file_size(command[0]), answer.printed);
  for (const char* name : variables) identity += environment_variable(name) + "\n";
  return identity;
}

int gcc_version_in(const std::string& macros) {
  constexpr std::string_view mark = "#define __GNUC__ ";
  const std::size_t place = macros.find(mark);
  if (place == std::string::npos || macros.find("#define __clang__ ") != std::string::npos)
    return 0;
  return std::stoi(macros.substr(place + mark.size(), 4));
}

Command host_command(const std::string& what) {
  for (const char* variable : {"KFLEET_CXX", "CXX"}) {
    Command command = words_of(environment_variable(variable));
    if (command.empty()) continue;
    command[0] = find_program(command[0]);
    if (!command[0].empty()) return command;
    throw std::runtime_error(
        fmt::format("{} has to be compiled, and {} = '{}' is no program; install that compiler, or "
                    "g++ and unset {}",
                    what, variable, environment_variable(variable), variable));
  }
  for (const char* name : {KFLEET_COMPILER_NAME, "g++", "c++", "clang++"}) {
    if (const auto found = find_program(name); !found.empty()) return {found};
  }
  throw std::runtime_error(fmt::format(
      "{} has to be compiled, and there is no C++ compiler on the PATH. Install g++ 12 or later: "
      "`apt-get install g++`, or `conda install -c conda-forge gxx`",
      what));
}

}  // namespace

HostCompiler host_compiler(const std::string& what) {
  HostCompiler compiler{host_command(what)};
  compiler.identity = identity_of(compiler.command, {"-dM", "-E", "-x", "c++", "/dev/null"},
                                  {"CPATH", "CPLUS_INCLUDE_PATH"});
  compiler.gcc_version = gcc_version_in(compiler.identity);
  return compiler;
}

DeviceCompiler device_compiler(const std::string& what) {
  Command places = {environment_variable("CUDACXX")};
  if (places[0].empty()) {
    places = {installation().parent_path() / "nvidia/cu13/bin/nvcc", "nvcc",
              environment_variable("CUDA_HOME") + "/bin/nvcc",
              environment_variable("CUDA_PATH") + "/bin/nvcc", "/usr/local/cuda/bin/nvcc"};
  }
  for (const std::string& place : places) {
    DeviceCompiler nvcc{find_program(place)};
    if (nvcc.program.empty()) continue;
    nvcc.identity =
        identity_of({nvcc.program}, {"--version"},
                    {"NVCC_PREPEND_FLAGS", "NVCC_APPEND_FLAGS", "NVCC_CCBIN", "CUDAHOSTCXX"});
    if (const std::size_t mark = nvcc.identity.find(", release "); mark != std::string::npos)
      std::sscanf(&nvcc.identity[mark], ", release %d.%d", &nvcc.major_version,
                  &nvcc.minor_version);
    return nvcc;
  }
  throw std::runtime_error(
      fmt::format("{} has to be compiled, and there is no nvcc on the PATH or in CUDACXX. Install "
                  "the CUDA toolkit 12 or later, or `pip install \"kfleet[cuda]\"`, "
                  "or `conda install -c conda-forge cuda-nvcc libcublas-dev`",
                  what));
}

}  // namespace kfleet
