#include "host/studies/causes/log_fit.hpp"

#include <algorithm>
#include <numeric>

#include "host/analysis/evaluate/line_search.hpp"
#include "host/engine/run/together.hpp"

namespace kfleet {
namespace {

constexpr std::size_t most_refined = 10;
constexpr int refinements = 3;

/// Chance gives the best of a hundred suspects a gain of about 8, and this once in a hundred logs.
constexpr double least_gain = 15;

}  // namespace

LogFit::LogFit(const Study& study, const Plan& plan, const Summary& summary, const Trials& trials)
    : study_(study),
      plan_(plan),
      summary_(summary),
      trials_(trials),
      launcher_(plan, trials.execution().backend, plan.precision),
      suspects_(suspects_in(study, plan, summary)) {
  constexpr double slower_for_weighing = 1.5;
  const auto runs = static_cast<double>(6 * suspects_.size() + 3 * most_refined * refinements + 32);
  const double share = std::min(1.0, trials.affordable_runs() / (slower_for_weighing * runs));
  last_score_ =
      static_cast<std::size_t>(share * static_cast<double>(plan.timeline.scores.size() - 1));
  own_ = run({plan.filter.parameters, plan.filter.switches}, trials.execution().resources());
}

std::optional<double> LogFit::fitted_until() const {
  if (last_score_ + 1 == plan_.timeline.scores.size()) return std::nullopt;
  return to_seconds(plan_.timeline.scores[last_score_].time);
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

/// −2 log of the likelihood of the errors, block by block, for as many samples as each is worth.
double LogFit::cost_of_errors(const Batch& batch, std::uint32_t instance) const {
  const Layout& layout = plan_.layout();
  double cost = 0;
  for (const Check& check : summary_.checks) {
    if (check.kind != CheckKind::block || check.outcome == Check::Outcome::not_made ||
        check.index >= std::ssize(plan_.description.motion))
      continue;
    const StateBlock& block = plan_.description.motion[check.index];
    const double ratio = batch.at(layout.depth(check.index, DepthOfBlock::nees), instance) /
                         batch.at(layout.depth(check.index, DepthOfBlock::dof), instance);
    double squares = 0;
    for (int i = block.first_state; i < block.first_state + block.dof; ++i)
      squares += batch.at(Layout::run_squared_error(i), instance);
    const double samples = 2 / (check.noise * check.noise);
    if (ratio > 0 && squares > 0) cost += samples * (ratio + std::log(squares / ratio));
  }
  return cost;
}

Batch LogFit::run(PointRows points, const Resources& resources) const {
  points.switches.weighs = true;
  return launcher_.run(
      {.first_run = plan_.first_run,
       .runs = static_cast<std::uint32_t>(points.parameters.size() / plan_.layout().parameters()),
       .events = plan_.timeline.scores[last_score_].event + 1,
       .sums_steps = false,
       .points = &points},
      resources);
}

double LogFit::cost_of(const AnyKey& key, const Batch& batch, std::uint32_t instance) const {
  const Layout& layout = plan_.layout();
  if (batch.status(layout, instance) != Status::ok) return NAN;
  const auto rise = [&](int column) { return batch.at(column, instance) - own_.at(column, 0); };
  double cost = rise(layout.cost());
  // A measurement that is derived from the readings by a parameter, as a turn rate is by the track,
  // seems likelier when the parameter merely shrinks it. A true value lowers the NIS as well.
  const bool derives = std::ranges::any_of(plan_.description.sources, [](const Source& source) {
    return source.use != SourceUse::off && source.rows > 0 && source.rows != source.dof;
  });
  if (derives && key.is(keys::model.parameter))
    cost = std::max(cost, 2 * rise(Layout::run(RunSum::nis)));
  return cost + cost_of_errors(batch, instance) - cost_of_errors(own_, 0);
}

Numbers LogFit::costs_of(const std::vector<Fit>& all) const {
  const std::size_t in_unit = std::size_t{2} * trials_.lanes();
  Numbers costs(all.size(), NAN);
  const std::size_t units = (all.size() + in_unit - 1) / in_unit;
  run_each(units, trials_.execution(), [&](std::uint64_t unit, const Resources& resources) {
    PointRows points{{}, plan_.filter.switches};
    std::vector<std::size_t> places;
    for (std::size_t i = unit * in_unit; i < std::min(all.size(), (unit + 1) * in_unit); ++i) {
      if (const auto setup = setup_of(all[i])) {
        points.add(*setup);
        places.push_back(i);
      }
    }
    if (places.empty()) return;
    const Batch batch = run(std::move(points), resources);
    for (std::uint32_t i = 0; i < batch.runs; ++i)
      costs[places[i]] = cost_of(all[places[i]].key, batch, i);
  });
  return costs;
}

/// A coarse look at all, and a closer one at the best.
std::vector<Fit> LogFit::fit_each() const {
  std::vector<LineSearch> searches(suspects_.size());
  std::vector<std::size_t> order(suspects_.size());
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t s = 0; s < suspects_.size(); ++s) {
    if (!suspects_[s].is_new) searches[s].learn(0, 0);
  }
  for (int round = 0; round < 2 + refinements; ++round) {
    std::vector<Fit> tried;
    std::vector<std::pair<std::size_t, double>> places;
    for (const std::size_t s :
         std::span(order).first(round < 2 ? order.size() : std::min(order.size(), most_refined))) {
      for (const double place :
           round == 0 ? suspects_[s].first_places() : searches[s].next_places(round > 1)) {
        tried.push_back({suspects_[s].key, suspects_[s].values_at(place)});
        places.emplace_back(s, place);
      }
    }
    const Numbers costs = costs_of(tried);
    for (std::size_t i = 0; i < places.size(); ++i)
      searches[places[i].first].learn(places[i].second, costs[i]);
    std::ranges::stable_sort(order, {}, [&](std::size_t s) { return searches[s].least_cost(); });
  }

  std::vector<Fit> fits;
  for (std::size_t s = 0; s < suspects_.size(); ++s) {
    const Suspect& suspect = suspects_[s];
    const double place = searches[s].best_place();
    // Many readings make much of a noise that is off by no more than is tolerated.
    const bool is_harmless =
        suspect.is_noise() && !suspect.is_new && std::abs(place) < std::log1p(plan_.tolerance);
    // Of two that fit alike, the smaller change is the likelier.
    const double gain = -searches[s].least_cost() - 2 * std::log1p(std::abs(place));
    fits.push_back({suspect.key, suspect.values_at(place), is_harmless ? 0 : gain});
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
    if (const auto axis = suspects_[s].axis) joined.back().values[*axis] = alone[s].values[*axis];
  }
  const Numbers costs = costs_of(joined);
  for (std::size_t k = 0; k < best.size(); ++k) {
    joined[k].gain = -costs[k];
    if (joined[k].gain > best[k].gain + least_gain) best[k] = joined[k];
  }
  std::ranges::stable_sort(best, std::greater(), &Fit::gain);
  return best;
}

/// The right value of a key fits every stretch at least as well as a wrong one, but for chance.
bool LogFit::harms_the_rest(const Fit& fit) const {
  constexpr int least_stretches = 3;
  PointRows both{plan_.filter.parameters, plan_.filter.switches};
  both.add(setup_of(fit).value_or(plan_.filter));
  both.switches.weighs = true;
  int harmed = 0;
  const auto on_stage = [&](std::size_t /*stretch*/, const Batch& stage) {
    const double loss = stage.at(plan_.layout().cost(), 1) - stage.at(plan_.layout().cost(), 0);
    harmed += loss > least_gain ? 1 : 0;
  };
  const BatchRequest request{
      .first_run = plan_.first_run, .runs = 2, .sums_steps = false, .points = &both};
  if (const auto ends = block_ends(plan_.timeline); !ends.empty())
    run_together({{&launcher_, request, ends, on_stage}}, trials_.execution().resources());
  return harmed >= least_stretches;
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
