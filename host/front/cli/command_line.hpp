#pragma once

#include <string>
#include <vector>

#include "host/front/cli/commands.hpp"

namespace kfleet {

/// The whole program, given the arguments after its name. Errors become messages and exit codes.
Exit run_command_line(const std::vector<std::string>& arguments, const Console& console);

}  // namespace kfleet
