#pragma once

// Running other programs, never through a shell.

#include <filesystem>
#include <string>
#include <vector>

namespace kfleet {

using Command = std::vector<std::string>;

/// On the PATH, unless the name has a slash. Empty if there is none.
std::filesystem::path find_program(const std::string& name);

struct Ending {
  int status = 0;
  int signal = 0;       ///< That ended it, if one did
  std::string printed;  ///< Its output and its errors

  bool is_success() const { return status == 0 && signal == 0; }
};

/// The command starts with a path. `scratch` is where the program keeps its temporary files.
Ending run_program(const Command& command, const std::filesystem::path& scratch = {});

/// Empty if it is not set.
std::string environment_variable(const char* name);

}  // namespace kfleet
