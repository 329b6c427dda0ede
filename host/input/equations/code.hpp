#pragma once

#include "host/input/equations/system.hpp"

namespace kfleet::equations {

/// The struct from which a system's kernels are compiled. A System's programs hold no text, and no
/// name of its description is read here, so nothing that a study says can reach the compiler.
std::string code_of(const System& system);

inline constexpr const char* code_header = "kernels/interface/equations.hpp";
inline constexpr const char* code_type = "::kfleet::Generated";

}  // namespace kfleet::equations
