#include "host/analysis/evaluate/costs.hpp"

#include <algorithm>

#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr double ratio_sigma = 0.02;

double cost_of_ratio(const Ratio& ratio, double sigma) {
  return ratio.mean_expected() > 0 ? std::pow(std::log(ratio.value()) / sigma, 2) : 0;
}

double share_used(const Metrics& metrics) {
  const double used = metrics.sum(RunSum::used);
  return used / (used + metrics.sum(RunSum::gated) + metrics.sum(RunSum::unmatched));
}

double cost_of_readings(const Metrics& metrics) {
  const Plan& plan = metrics.layout().plan();
  const std::vector<SensorRows>& sensors = metrics.layout().checklist().sensors();
  double cost = 0;
  double cut = 0;
  for (int s = 0; s < std::ssize(sensors); ++s) {
    const int source = sensors[s].source;
    const Ratio nis = metrics.of_sensor(s);
    // Real errors are coloured, and a filter that is right about its state assumes more noise
    // than its innovations show. Where the truth tells, a NIS that is too low is all but free.
    const bool is_free =
        nis.value() < 1 && !plan.scenario.readings[source].simulated && has_truth(plan);
    cost += cost_of_ratio(nis, is_free ? 1 : ratio_sigma);
    const double gate = metrics.parameters()[plan.layout().source(source, SourceField::gate)];
    if (std::isfinite(gate))
      cut = std::max(cut, chi_square_tail(plan.description.sources[source].rows, gate));
  }
  return cost +
         std::max(0.0, -std::log(share_used(metrics) / (1 - cut))) / (ratio_sigma * ratio_sigma);
}

double cost_of_errors(const Metrics& metrics) {
  constexpr double sigma_on_a_log = 0.1;
  // On a log, 5 % more RMSE is as bad as a NEES that is 25 % off. More runs tell it more exactly.
  const double worth_of_accuracy = std::max(100.0, 10.0 * metrics.runs());
  const Plan& plan = metrics.layout().plan();
  // Errors are correlated in time. Held closer than one sample a run allows, NEES would bend the
  // noises to fit the luck of these runs.
  const auto sigma = [&](int dof) {
    return plan.replays ? sigma_on_a_log
                        : std::max(ratio_sigma, std::sqrt(2.0 / (dof * metrics.runs())));
  };
  double cost = cost_of_ratio(metrics.nees(), sigma(plan.layout().dof));
  // A log is harder in some parts than in others, and to be too sure in those is the graver fault.
  for (int k = 0; k < time_windows && plan.replays; ++k) {
    if (const Ratio nees = metrics.of_window(k); nees.value() > 1)
      cost += cost_of_ratio(nees, sigma_on_a_log);
  }
  for (const StateGroup& group : plan.description.groups())
    cost += cost_of_ratio(metrics.of_block(group.block), sigma(group.dof));
  for (const StateBlock& block : plan.description.core) {
    if (const double squares = metrics.squared_error(block); squares > 0)
      cost += worth_of_accuracy * std::log(squares);
  }
  return cost;
}

}  // namespace

double likelihood_cost(const Metrics& metrics) {
  return metrics.of_column(metrics.layout().plan().layout().cost());
}

double error_cost(const Metrics& metrics, const std::vector<Check>& checks) {
  const std::vector<StateBlock>& blocks = metrics.layout().plan().description.core;
  double cost = 0;
  for (const Check& check : checks) {
    if (check.kind != CheckKind::block || check.outcome == Check::Outcome::not_made ||
        check.index >= std::ssize(blocks))
      continue;
    const double ratio = metrics.of_block(check.index).value();
    const double squares = metrics.squared_error(blocks[check.index]);
    const double samples = 2 / (check.noise * check.noise);
    if (ratio > 0 && squares > 0) cost += samples * (ratio + std::log(squares / ratio));
  }
  return cost;
}

double consistency_cost(const Metrics& metrics) {
  return cost_of_readings(metrics) + cost_of_errors(metrics);
}

double nis_cost(const Metrics& metrics) {
  constexpr double least_used = 0.95;
  return share_used(metrics) >= least_used ? cost_of_ratio(metrics.nis(), ratio_sigma) : HUGE_VAL;
}

double ratio_cost(const Metrics& metrics) {
  constexpr double nis_of_one_gated = 10;
  const double ratio = metrics.nis().value() +
                       nis_of_one_gated * (1 - metrics.sum(RunSum::used) / metrics.readings());
  return metrics.nees().mean_expected() > 0 ? (ratio + metrics.nees().value()) / 2 : ratio;
}

double checks_cost(const Trial& trial, Verdict verdict, const Trial* matched) {
  constexpr double weight_against = 0.3;
  double cost = std::pow(std::log1p(100 * trial.failed), 2);
  for (const Check& check : trial.checks) {
    double luck = std::clamp(check.deviation(), -check.noise, check.noise);
    if (matched != nullptr) {
      const auto same = std::ranges::find_if(matched->checks, [&](const Check& other) {
        return other.kind == check.kind && other.name == check.name;
      });
      if (same != matched->checks.end())
        luck = std::clamp(same->deviation(), -3 * same->noise, 3 * same->noise);
    }
    const double deviation = check.deviation() - luck;
    const bool is_against =
        check.is_ratio() && (deviation < 0) == (verdict == Verdict::overconfident);
    const bool is_window =
        check.kind == CheckKind::nees_window || check.kind == CheckKind::nis_window;
    cost +=
        deviation * deviation * (is_against ? weight_against : 1) / (is_window ? time_windows : 1);
  }
  return cost;
}

bool has_truth(const Plan& plan) {
  return std::ranges::any_of(plan.filter.states, &StateInfo::scored) &&
         std::ranges::any_of(plan.timeline.epochs, [](const Epoch& epoch) {
           return epoch.has_truth && epoch.past_burn_in;
         });
}

}  // namespace kfleet
