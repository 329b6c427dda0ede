#include "host/studies/tune/misfit.hpp"

#include <algorithm>

#include "host/analysis/statistics/sensor_rows.hpp"
#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr double ratio_sigma = 0.02;

double misfit_of_ratio(double found, double expected, double sigma) {
  return expected > 0 ? std::pow(std::log(found / expected) / sigma, 2) : 0;
}

double misfit_of_readings(const Candidate& candidate) {
  const Plan& plan = candidate.plan;
  double cost = 0;
  double cut = 0;
  for (const SensorRows& sensor : sensor_rows(plan.description)) {
    double found = 0;
    double expected = 0;
    for (std::uint32_t run = 0; run < candidate.runs; ++run) {
      const auto sums = nis_of(plan.description, sensor, candidate.batch, candidate.first + run,
                               candidate.parameters);
      found += sums.first;
      expected += sums.second;
    }
    // Real errors are coloured, and a filter that is right about its state believes in more noise
    // than its innovations show. Where the truth tells, a NIS that is too low is all but free.
    const bool is_free =
        found < expected && !plan.world.readings[sensor.source].simulated && has_truth(plan);
    cost += misfit_of_ratio(found, expected, is_free ? 1 : ratio_sigma);
    const double gate =
        candidate.parameters[plan.layout().source(sensor.source, SourceField::gate)];
    if (std::isfinite(gate))
      cut = std::max(cut, chi_square_tail(plan.description.sources[sensor.source].rows, gate));
  }
  return cost +
         std::max(0.0, -std::log(candidate.share_used() / (1 - cut))) / (ratio_sigma * ratio_sigma);
}

double misfit_of_errors(const Candidate& candidate) {
  constexpr double sigma_on_a_log = 0.1;
  // On a log, 5 % more RMSE is as bad as a NEES that is 25 % off. More runs tell it more exactly.
  const double worth_of_accuracy = std::max(100.0, 10.0 * candidate.runs);
  const Plan& plan = candidate.plan;
  const Layout& layout = plan.layout();
  // Errors are correlated in time. Held closer than one sample a run allows, NEES would bend the
  // noises to fit the luck of these runs.
  const auto sigma = [&](int dof) {
    return plan.replays ? sigma_on_a_log
                        : std::max(ratio_sigma, std::sqrt(2.0 / (dof * candidate.runs)));
  };
  double cost = misfit_of_ratio(candidate.sum(Layout::run(RunSum::nees)),
                                candidate.sum(Layout::run(RunSum::nees_dof)), sigma(layout.dof));
  // A log is harder in some parts than in others, and to be too sure in those is the graver fault.
  for (int k = 0; k < stretches && plan.replays; ++k) {
    const double found = candidate.sum(layout.depth(k, DepthOfStretch::nees));
    const double expected = candidate.sum(layout.depth(k, DepthOfStretch::dof));
    if (found > expected) cost += misfit_of_ratio(found, expected, sigma_on_a_log);
  }
  for (const StateGroup& group : plan.description.groups()) {
    cost += misfit_of_ratio(candidate.sum(layout.depth(group.block, DepthOfBlock::nees)),
                            candidate.sum(layout.depth(group.block, DepthOfBlock::dof)),
                            sigma(group.dof));
  }
  for (const StateBlock& block : plan.description.motion) {
    double squares = 0;
    for (int i = block.first_state; i < block.first_state + block.dof; ++i)
      squares += candidate.sum(Layout::run_squared_error(i));
    if (squares > 0) cost += worth_of_accuracy * std::log(squares);
  }
  return cost;
}

}  // namespace

double Candidate::sum(int column) const {
  double total = 0;
  for (std::uint32_t run = 0; run < runs; ++run) total += batch.at(column, first + run);
  return total;
}

double Candidate::share_used() const {
  const double used = sum(Layout::run(RunSum::used));
  return used / (used + sum(Layout::run(RunSum::gated)) + sum(Layout::run(RunSum::unmatched)));
}

double inconsistency_of(const Candidate& candidate) {
  return misfit_of_readings(candidate) + misfit_of_errors(candidate);
}

double nis_misfit_of(const Candidate& candidate) {
  constexpr double least_used = 0.95;
  if (!(candidate.share_used() >= least_used)) return HUGE_VAL;
  return misfit_of_ratio(candidate.sum(Layout::run(RunSum::nis)),
                         candidate.sum(Layout::run(RunSum::nis_expected)), ratio_sigma);
}

bool has_truth(const Plan& plan) {
  return std::ranges::any_of(plan.filter.states, &StateInfo::scored) &&
         std::ranges::any_of(plan.timeline.scores, [](const Score& score) {
           return score.has_truth && score.past_burn_in;
         });
}

}  // namespace kfleet
