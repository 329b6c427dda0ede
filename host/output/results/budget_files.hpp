#pragma once

#include "host/analysis/budget/findings.hpp"

namespace kfleet {

void write_budget_files(const Study& study, const Plan& plan, const BudgetFindings& found,
                        const Warnings& warnings, const std::filesystem::path& folder);
std::string budget_text(const Study& study, const Plan& plan, const BudgetFindings& found);

/// A key's values as a datasheet has them, such as "0.2 deg/sqrt(h)".
std::string in_datasheet_units(const Study& study, const AnyKey& key, const Numbers& values);

}  // namespace kfleet
