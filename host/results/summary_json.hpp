#pragma once

#include <string>
#include <vector>

#include "host/analysis/analysis.hpp"

namespace kfleet {

inline constexpr int results_format = 1;

/// A finished study.
struct Outcome {
  Summary summary;
  Backend backend;
  double seconds = 0;
  double steps_per_second = 0;
  Analysis analysis;
};

std::string summary_json(const Plan& plan, const Outcome& outcome,
                         const std::vector<std::string>& warnings);

}  // namespace kfleet
