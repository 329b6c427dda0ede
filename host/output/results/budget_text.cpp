#include <fmt/ranges.h>

#include <numeric>

#include "host/output/results/budget_files.hpp"
#include "host/support/units.hpp"

namespace kfleet {
namespace {

std::string top_three(const Budget& budget, const Eigen::VectorXd& parts) {
  std::vector<Eigen::Index> order(parts.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Eigen::Index s) { return parts[s]; });
  std::vector<std::string> words;
  for (const Eigen::Index s : order) {
    if (words.size() < 3 && parts[s] > 0.005 * parts.sum())
      words.push_back(
          fmt::format("{} {:.0f} %", budget.sources[s].name, 100 * parts[s] / parts.sum()));
  }
  return fmt::format("{}", fmt::join(words, ", "));
}

/// Angles are shown in degrees.
std::pair<std::string, double> shown_unit(const Plan& plan, const StateGroup& block) {
  const std::string& unit = plan.filter.states[block.first_state].unit;
  return unit.starts_with("rad") ? std::pair("deg" + unit.substr(3), 180 / pi)
                                 : std::pair(unit, 1.0);
}

std::string limits_text(const Study& study, const Plan& plan, const BudgetFindings& found) {
  std::string text = "\n";
  for (const Requirement& wanted : found.requirements) {
    const auto [unit, factor] = shown_unit(plan, found.budget.blocks[wanted.block]);
    text += fmt::format("Required: {} within {:.4g} {}. That is {}, with {:.4g} {}{}.\n",
                        found.budget.blocks[wanted.block].name, factor * wanted.most, unit,
                        wanted.is_met() ? "met" : "not met", factor * wanted.found, unit,
                        wanted.is_by_runs ? " in the runs" : "");
  }
  text += "The loosest value of each source that meets it, with the others as they are:\n";
  std::size_t width = 0;
  for (const ErrorSource& source : found.budget.sources)
    width = std::max(width, source.key.name().size());
  for (const SourceLimit& limit : found.limits) {
    const AnyKey& key = found.budget.sources[limit.source].key;
    text += fmt::format("  {:<{}}  {}\n", key, width,
                        limit.outcome == SourceLimit::Outcome::none ? "no value of this alone can"
                        : limit.outcome == SourceLimit::Outcome::any
                            ? "no limit to first order; a sweep shows where the filter fails"
                            : fmt::format("{}  ({:.3g} times the study's{})",
                                          in_datasheet_units(study, key, limit.values),
                                          limit.factor, limit.is_by_runs ? "; found by runs" : ""));
  }
  return text;
}

}  // namespace

std::string in_datasheet_units(const Study& study, const AnyKey& key, const Numbers& values) {
  static const std::map<std::string, std::string> usual = {{"rad", "deg"},
                                                           {"rad/s", "deg/h"},
                                                           {"rad/s/sqrt(Hz)", "deg/sqrt(h)"},
                                                           {"rad/s/sqrt(s)", "deg/h/sqrt(h)"},
                                                           {"rad/sqrt(s)", "deg/sqrt(h)"},
                                                           {"rad/sqrt(Hz)", "deg/sqrt(Hz)"},
                                                           {"m/s^2", "mg"},
                                                           {"m/s^2/sqrt(Hz)", "ug/sqrt(Hz)"},
                                                           {"m/s^2/sqrt(s)", "mg/sqrt(h)"},
                                                           {"T", "uT"}};
  const std::string& si = study.field(key)->key.unit;
  const std::string unit = key.is(keys::sensor.scale) ? "ppm"
                           : usual.contains(si)       ? usual.at(si)
                                                      : si;
  const double factor = unit == si ? 1 : conversion_factor(unit, si);
  std::vector<std::string> words;
  words.reserve(values.size());
  for (const double value : values)
    words.push_back(fmt::format("{:.4g}{}{}", value / factor, unit.empty() ? "" : " ", unit));
  return std::ranges::count(words, words[0]) == std::ssize(words)
             ? words[0]
             : fmt::format("{}", fmt::join(words, ", "));
}

std::string budget_text(const Study& study, const Plan& plan, const BudgetFindings& found) {
  const Budget& budget = found.budget;
  std::size_t width = 5;
  for (const StateGroup& block : budget.blocks) width = std::max(width, block.name.size());
  std::string text = fmt::format(
      "{}: the RMS errors {} of {:.6g} s, and their largest sources by share of the mean "
      "square\n\n  {:<{}}  {:<6} {:>10} {:>10}\n",
      plan.model->info.name,
      std::array{"over the run", "at the end of the run",
                 "at their worst in the run"}[static_cast<int>(found.span)],
      to_seconds(plan.scenario.duration), "block", width, "unit", "true", "assumed");
  for (std::size_t b = 0; b < budget.blocks.size(); ++b) {
    const auto [unit, factor] = shown_unit(plan, budget.blocks[b]);
    text +=
        fmt::format("  {:<{}}  {:<6} {:>10.3g} {:>10.3g}  {}\n", budget.blocks[b].name, width, unit,
                    factor * budget.error(found.span, b), factor * budget.assumed(found.span, b),
                    top_three(budget, budget.parts(found.span, b)));
  }
  if (!found.requirements.empty()) text += limits_text(study, plan, found);
  if (found.checked_runs == 0) return text;
  if (std::ranges::all_of(found.checks, &BatchCheck::agrees))
    return text + fmt::format("\n{} Monte-Carlo runs agree with the budget.\n", found.checked_runs);
  text += fmt::format("\n{} Monte-Carlo runs do not agree with the budget, and have:\n",
                      found.checked_runs);
  for (std::size_t b = 0; b < found.checks.size(); ++b) {
    const auto [unit, factor] = shown_unit(plan, budget.blocks[b]);
    if (!found.checks[b].agrees)
      text += fmt::format("  {:<{}}  {:<6} {:>10.3g}\n", budget.blocks[b].name, width, unit,
                          factor * found.checks[b].over_span);
  }
  return text;
}

}  // namespace kfleet
