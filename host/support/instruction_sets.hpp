#pragma once

#include <string_view>

namespace kfleet {

/// Whether this processor and its operating system run "avx512", "avx2" or "baseline" code.
bool cpu_supports(std::string_view instruction_set);

}  // namespace kfleet
