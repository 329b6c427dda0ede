#include "host/studies/causes/log_fit.hpp"

#include <algorithm>
#include <numeric>

#include "host/analysis/evaluate/line_search.hpp"

namespace kfleet {
namespace {

constexpr std::size_t most_refined = 10;
constexpr int refinements = 3;

/// Chance gives the best of a hundred candidates a gain of about 8, and this once in a hundred
/// logs.
constexpr double least_gain = 15;

}  // namespace

LogFit::LogFit(const Study& study, const Plan& plan, const Summary& summary, const Trials& trials)
    : study_(study),
      plan_(plan),
      summary_(summary),
      trials_(trials),
      launcher_(plan, trials.execution().backend, plan.precision),
      candidates_(candidate_causes(study, plan, summary)) {
  constexpr double slower_for_weighing = 1.5;
  const auto runs =
      static_cast<double>(6 * candidates_.size() + 3 * most_refined * refinements + 32);
  const double share = std::min(1.0, trials.affordable_runs() / (slower_for_weighing * runs));
  last_epoch_ =
      static_cast<std::size_t>(share * static_cast<double>(plan.timeline.epochs.size() - 1));
  PointRows own{plan.filter.parameters, plan.filter.switches};
  own.switches.weighs = true;
  const MetricsLayout layout = MetricsLayout::for_costs(plan);
  const Evaluation found =
      evaluate({&launcher_, &layout, &own, plan.first_run, {}, fitted_events()},
               trials.execution().resources());
  const Metrics& metrics = found.points[0].metrics;
  own_ = {likelihood_cost(metrics), metrics.sum(RunSum::nis), error_cost(metrics, summary.checks)};
}

std::optional<double> LogFit::fitted_until() const {
  if (last_epoch_ + 1 == plan_.timeline.epochs.size()) return std::nullopt;
  return to_seconds(plan_.timeline.epochs[last_epoch_].time);
}

std::optional<FilterSetup> LogFit::setup_of(const Fit& fit) const {
  if (!fit.key) return plan_.filter;
  try {
    Study changed = study_.copy();
    changed.set_written(fit.key, Written::of_numbers(fit.values));
    return setup_for(changed, plan_);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

Numbers LogFit::costs_of_fits(const std::vector<Fit>& all) const {
  // A measurement that is derived from the readings by a parameter, as a turn rate is by the track,
  // seems likelier when the parameter merely shrinks it. A true value lowers the NIS as well.
  const bool derives = std::ranges::any_of(plan_.description.sources, [](const Source& source) {
    return source.use != SourceUse::off && source.rows > 0 && source.rows != source.dof;
  });
  std::vector<std::uint8_t> is_valid(all.size());
  const auto rows = [&](std::size_t first, std::size_t count) {
    PointRows points{{}, plan_.filter.switches};
    for (std::size_t i = first; i < first + count; ++i) {
      const auto setup = setup_of(all[i]);
      is_valid[i] = setup ? 1 : 0;
      points.add(setup.value_or(plan_.filter));
    }
    points.switches.weighs = true;
    return points;
  };
  const auto cost = [&](std::size_t i, const Metrics& metrics) -> double {
    if (is_valid[i] == 0) return NAN;
    double rise = likelihood_cost(metrics) - own_.likelihood;
    if (derives && all[i].key.is(keys::model.parameter))
      rise = std::max(rise, 2 * (metrics.sum(RunSum::nis) - own_.nis));
    return rise + error_cost(metrics, summary_.checks) - own_.errors;
  };
  return costs_of({&launcher_, all.size(), rows, 1, plan_.first_run, fitted_events()}, cost,
                  trials_.execution());
}

/// A coarse look at all, and a closer one at the best.
std::vector<Fit> LogFit::fit_each() const {
  std::vector<LineSearch> searches(candidates_.size());
  std::vector<std::size_t> order(candidates_.size());
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t s = 0; s < candidates_.size(); ++s) {
    if (!candidates_[s].is_new) searches[s].learn(0, 0);
  }
  for (int round = 0; round < 2 + refinements; ++round) {
    std::vector<Fit> tried;
    std::vector<std::pair<std::size_t, double>> places;
    for (const std::size_t s :
         std::span(order).first(round < 2 ? order.size() : std::min(order.size(), most_refined))) {
      for (const double place :
           round == 0 ? candidates_[s].first_places() : searches[s].next_places(round > 1)) {
        tried.push_back({candidates_[s].key, candidates_[s].values_at(place)});
        places.emplace_back(s, place);
      }
    }
    const Numbers costs = costs_of_fits(tried);
    for (std::size_t i = 0; i < places.size(); ++i)
      searches[places[i].first].learn(places[i].second, costs[i]);
    std::ranges::stable_sort(order, {}, [&](std::size_t s) { return searches[s].least_cost(); });
  }

  std::vector<Fit> fits;
  for (std::size_t s = 0; s < candidates_.size(); ++s) {
    const CandidateCause& candidate = candidates_[s];
    const double place = searches[s].best_place();
    // Many readings make much of a noise that is off by no more than is tolerated.
    const bool is_harmless =
        candidate.is_noise() && !candidate.is_new && std::abs(place) < std::log1p(plan_.tolerance);
    // Between two that fit alike, the smaller change is the likelier.
    const double gain = -searches[s].least_cost() - 2 * std::log1p(std::abs(place));
    fits.push_back({candidate.key, candidate.values_at(place), is_harmless ? 0 : gain});
  }
  return fits;
}

std::vector<Fit> LogFit::fits() const {
  const std::vector<Fit> alone = fit_each();
  std::vector<Fit> best;
  std::vector<Fit> joined;  // The axes of a key that gain, all at once
  for (std::size_t s = 0; s < alone.size(); ++s) {
    if (!(alone[s].gain > least_gain)) continue;
    if (best.empty() || best.back().key != alone[s].key) {
      best.push_back(alone[s]);
      joined.push_back(alone[s]);
      continue;
    }
    if (alone[s].gain > best.back().gain) best.back() = alone[s];
    if (const auto axis = candidates_[s].axis) joined.back().values[*axis] = alone[s].values[*axis];
  }
  const Numbers costs = costs_of_fits(joined);
  for (std::size_t k = 0; k < best.size(); ++k) {
    joined[k].gain = -costs[k];
    if (joined[k].gain > best[k].gain + least_gain) best[k] = joined[k];
  }
  std::ranges::stable_sort(best, std::greater(), &Fit::gain);
  return best;
}

/// The right value of a key fits every time window at least as well as a wrong one, but for chance.
bool LogFit::harms_the_rest(const Fit& fit) const {
  constexpr int least_windows = 3;
  PointRows both{plan_.filter.parameters, plan_.filter.switches};
  both.add(setup_of(fit).value_or(plan_.filter));
  both.switches.weighs = true;
  const MetricsLayout::Stages stages{block_ends(plan_.timeline)};
  if (stages.ends.empty()) return false;
  const MetricsLayout layout(plan_, stages, {.stage_costs = true});
  const Evaluation found =
      evaluate({&launcher_, &layout, &both, plan_.first_run}, trials_.execution().resources());
  int harmed = 0;
  for (std::size_t stage = 0; stage < stages.ends.size(); ++stage) {
    const double loss =
        found.points[1].metrics.cost_of_stage(stage) - found.points[0].metrics.cost_of_stage(stage);
    harmed += loss > least_gain ? 1 : 0;
  }
  return harmed >= least_windows;
}

std::vector<Trial> LogFit::trials_of(const std::vector<Fit>& fits) const {
  std::vector<Trial> all(fits.size() + 1);
  run_each(all.size(), trials_.execution(), [&](std::uint64_t unit, const Resources& resources) {
    const FilterSetup setup =
        setup_of(unit < fits.size() ? fits[unit] : Fit()).value_or(plan_.filter);
    all[unit] = trials_.run(launcher_, {setup.parameters, setup.switches}, resources);
  });
  return all;
}

}  // namespace kfleet
