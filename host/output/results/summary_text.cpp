#include "host/output/results/summary_text.hpp"

#include <fmt/ranges.h>

#include "host/analysis/statistics/check_words.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

constexpr double degrees = 180 / pi;

std::string meaning_of(const Summary& summary) {
  if (const auto findings = gravest_findings(summary.checks, summary.verdict); !findings.empty())
    return fmt::format("{}", fmt::join(findings, "; "));
  switch (summary.verdict) {
    case Verdict::consistent:
      return "the errors are as large as the filter assumes";
    case Verdict::overconfident:
      return "the errors are larger than the filter assumes";
    case Verdict::underconfident:
      return "the errors are smaller than the filter assumes";
    default:
      if (summary.failed > 0) return "runs failed";
      if (!summary.nees && !summary.nis) return "there is no truth and no reading to judge by";
      return "no check fails, but there is too little data to be sure of the mean";
  }
}

std::string consistency_line(const char* name, const std::optional<Consistency>& figure) {
  if (!figure) return "";
  const std::string interval =
      figure->interval
          ? fmt::format("95 %: {:.4g} to {:.4g}", figure->interval->low, figure->interval->high)
          : "no interval";
  return fmt::format("  mean {:<4} {:<#7.5g} ({}; expected {:.4g})  {}\n", name, figure->mean,
                     interval, figure->expected, name_of(figure->verdict));
}

std::string divergence_times(const Summary& summary) {
  if (!summary.first_divergence) return "";
  std::string text = fmt::format(", the first after {:.4g} s", *summary.first_divergence);
  if (summary.median_divergence && summary.runs > 1) {
    text += fmt::format(" and half of all within {:.4g} s", *summary.median_divergence);
  }
  return text;
}

std::string map_lines(const MapSummary& map) {
  std::string text = fmt::format("\nMap at the end: {:.5g} landmarks", map.landmarks);
  if (map.false_landmark_rate)
    text += fmt::format(", {:.2g} % of them false", 100 * *map.false_landmark_rate);
  if (map.rmse) text += fmt::format(", RMSE {:.4g} m", *map.rmse);
  text += "\n";
  if (const auto& nees = map.nees) {
    text += consistency_line(
        "NEES", Consistency{nees->dof, nees->dof, nees->mean, nees->interval, nees->verdict});
  }
  if (map.wrong_match_rate)
    text += fmt::format("  wrong matches: {:.2g} %\n", 100 * *map.wrong_match_rate);
  return text + fmt::format("  {} added, {} deleted; {} without an observation; {} too close\n",
                            map.added, map.deleted, counted(map.empty_scans, "scan"),
                            counted(map.too_close, "observation"));
}

std::string observability_line(const Observability& found) {
  return fmt::format(
      "\nObservability along the {}: rank {} of {}, frozen rank {}{}\n",
      found.along_truth ? "truth" : "estimates", found.rank, found.dimension, found.frozen_rank,
      found.landmarks == 0
          ? ""
          : fmt::format(", with the first {} of the map", counted(found.landmarks, "landmark")));
}

std::string diagnosis_lines(const std::vector<std::string>& lines) {
  return lines.empty() ? "" : fmt::format("\nDiagnosis\n  {}\n", fmt::join(lines, "\n  "));
}

std::string state_line(const StateSummary& state, int name_width) {
  const bool is_angle = state.info.unit.starts_with("rad");
  const std::string unit = is_angle ? "deg" + state.info.unit.substr(3) : state.info.unit;
  const auto shown = [&](const std::optional<double>& value) {
    return value ? fmt::format("{:.4g}", *value * (is_angle ? degrees : 1)) : "-";
  };
  const char* const learnt = !state.found   ? "  not judged"
                             : *state.found ? "  found"
                                            : "  not found";
  return fmt::format("  {:<{}} {:<6} {:>10} {:>10} {:>10} {:>10} {:>8}{}\n", state.info.name,
                     name_width, unit, shown(state.rmse), shown(state.final_estimate),
                     shown(state.final_error), shown(state.final_sigma),
                     state.settle_time ? fmt::format("{:.4g} s", *state.settle_time) : "-",
                     state.info.role ? "" : learnt);
}

std::string state_table(const std::vector<StateSummary>& states) {
  if (states.empty()) return "";
  int width = 5;
  for (const StateSummary& state : states)
    width = std::max(width, static_cast<int>(state.info.name.size()));
  std::string table =
      fmt::format("\n  {:<{}} {:<6} {:>10} {:>10} {:>10} {:>10} {:>8}\n", "state", width, "unit",
                  "RMSE", "final", "its error", "its sigma", "settles");
  for (const StateSummary& state : states) table += state_line(state, width);
  return table;
}

}  // namespace

std::string headline(const Plan& plan, const std::string& work, const Effort& effort) {
  if (plan.ran_elsewhere())
    return fmt::format("{}: {} of {:.6g} s, from a filter that ran elsewhere\n\n",
                       plan.model->info.name, work, to_seconds(plan.scenario.duration));
  std::string step = fields_text(plan.scenario.fields, "");
  const Numerics& numerics = plan.numerics;
  if (numerics.splits_steps())
    step +=
        fmt::format("Each step is taken in up to {} parts, which keeps every σ within {:.2g} %.\n",
                    plan.substeps(), 100 * std::max(numerics.error, 1e-5));
  if (!numerics.held_inputs.empty())
    step += fmt::format("The filter also estimates the noise of each sample of {}.\n",
                        listed(numerics.held_inputs));
  if (numerics.is_factored && plan.layout().filter_type.is_factored)
    step += "The covariance is kept in factors, since rounding would spoil a plain one.\n";
  if (plan.step) {
    step += fmt::format(
        "The step's Jacobian keeps {} of {} entries, which moves no σ by more than {:.2g} %.\n",
        plan.step->entries, plan.step->exact_entries, 100 * plan.step->error);
  }
  return fmt::format(
      "{}: {} of {:.6g} s on {} ({}) in {}, {:.3g} s at {:.3g} million steps/s\n{}\n",
      plan.model->info.name, work, to_seconds(plan.scenario.duration), effort.backend.name,
      effort.backend.target, name_of(plan.precision), effort.seconds,
      effort.steps / effort.seconds / 1e6, step);
}

std::string checks_text(const std::vector<Check>& checks) {
  constexpr std::size_t most_of_a_kind = 3;
  std::size_t passed = 0;
  std::vector<std::string> unmade;
  std::map<CheckKind, std::vector<Check>> failed;
  for (const Check& check : checks) {
    passed += check.outcome == Check::Outcome::passed ? 1 : 0;
    if (check.outcome == Check::Outcome::not_made) unmade.emplace_back(name_of(check.kind));
    if (check.failed()) failed[check.kind].push_back(check);
  }
  std::string text = fmt::format("  checks: {} passed, {} failed{}\n", passed,
                                 checks.size() - passed - unmade.size(),
                                 unmade.empty() ? "" : "; not made: " + listed(unmade));
  for (auto& [kind, all] : failed) {
    std::ranges::stable_sort(all, std::greater(),
                             [](const Check& check) { return std::abs(check.deviation()); });
    for (std::size_t i = 0; i < std::min(most_of_a_kind, all.size()); ++i)
      text += fmt::format("    {:<12} {}\n", i == 0 ? name_of(kind) : "", all[i].finding);
    if (all.size() > most_of_a_kind)
      text += fmt::format("    {:<12} and {} more\n", "", all.size() - most_of_a_kind);
  }
  return text;
}

std::string smoothed_text(const Summary& summary) {
  std::string text = "\nSmoothed:\n" + consistency_line("NEES", summary.nees);
  if (summary.position_rmse)
    text += fmt::format("  position RMSE {:.4g} m\n", *summary.position_rmse);
  if (summary.attitude_rmse)
    text += fmt::format("  attitude RMSE {:.4g} deg\n", *summary.attitude_rmse * degrees);
  if (summary.failed > 0) text += fmt::format("  runs: {} failed\n", summary.failed);
  return text + state_table(summary.states);
}

std::string summary_text(const Summary& summary, const Analysis& analysis) {
  std::string text =
      fmt::format("Verdict: {} ({})\n", name_of(summary.verdict), meaning_of(summary));
  text += consistency_line("NEES", summary.nees) + consistency_line("NIS", summary.nis);
  if (summary.position_rmse)
    text += fmt::format("  position RMSE {:.4g} m{}\n", *summary.position_rmse,
                        summary.fit ? ", after a rigid fit" : "");
  if (summary.attitude_rmse) {
    text += fmt::format("  attitude RMSE {:.4g} deg\n", *summary.attitude_rmse * degrees);
  }
  text += fmt::format("  runs: {} failed, {} diverged{}\n", summary.failed, summary.diverged,
                      divergence_times(summary));
  text += fmt::format("  measurements: {} used, {} gated, {} unmatched\n", summary.used,
                      summary.gated, summary.unmatched);
  text += checks_text(summary.checks);
  if (const auto& particles = summary.particles)
    text += fmt::format("  particles: {:.4g} of {} effective on average, collapsed in {}\n",
                        particles->effective, particles->count,
                        counted(particles->collapsed_runs, "run"));
  for (const ModeSummary& mode : summary.modes)
    text += fmt::format("  mode {}: probability {:.3f} on average, {:.3f} at the end ({})\n",
                        &mode - summary.modes.data(), mode.mean_probability, mode.final_probability,
                        mode.settings);
  if (summary.map) text += map_lines(*summary.map);
  if (const auto& found = analysis.observability) text += observability_line(*found);
  return text + state_table(summary.states) + diagnosis_lines(analysis.diagnosis);
}

}  // namespace kfleet
