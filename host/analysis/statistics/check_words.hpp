#pragma once

#include "host/analysis/statistics/check.hpp"

namespace kfleet {

/// Gives each check its finding, or the reason why it was not made. `steps` may be null.
void put_in_words(const Plan& plan, const Steps* steps, bool has_all_sums,
                  std::vector<Check>& checks);

/// The gravest failure of each kind, those that gave this verdict first.
std::vector<std::string> gravest_findings(const std::vector<Check>& checks, Verdict verdict);

/// Such as "0.3 m/s", with angles in degrees.
std::string with_unit(const Numbers& values, const std::string& unit);

}  // namespace kfleet
