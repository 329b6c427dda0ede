#pragma once

#include "host/analysis/budget/findings.hpp"
#include "host/output/results/finding.hpp"
#include "host/output/results/result_sink.hpp"

namespace kfleet {

/// Writes budget.csv and study.toml.
Finding write_budget(const Study& study, const Plan& plan, const BudgetFindings& found,
                     ResultSink& output);
std::string budget_text(const Study& study, const Plan& plan, const BudgetFindings& found);

/// A key's values as a datasheet has them, such as "0.2 deg/sqrt(h)".
std::string in_datasheet_units(const Study& study, const AnyKey& key, const Numbers& values);

}  // namespace kfleet
