#include "host/studies/causes/in_a_log.hpp"

#include <algorithm>

#include "host/studies/causes/log_fit.hpp"
#include "host/studies/causes/rivals.hpp"
#include "host/studies/causes/time_shift.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// Three digits of what has changed, which is as much as a fit knows.
std::string toml_of(const Fit& fit, const Study& study) {
  const Entry* const entry = study.find(fit.key);
  Numbers values = fit.values;
  for (std::size_t axis = 0; axis < values.size(); ++axis) {
    const double own = entry == nullptr ? 0 : entry->value.numbers[axis];
    const double size = std::min(std::abs(values[axis]), 10 * std::abs(values[axis] - own));
    if (size == 0) continue;
    const int more = static_cast<int>(std::floor(std::log10(std::abs(values[axis]))) -
                                      std::floor(std::log10(size)));
    values[axis] = parse_number(fmt::format("{:.{}g}", values[axis], 3 + more)).value_or(0);
  }
  if (study.field(fit.key)->key.one_for_all &&
      std::equal(values.begin() + 1, values.end(), values.begin()))
    values.resize(1);
  return Written::of_numbers(values).toml();
}

/// The best, and those that the data cannot tell from it.
std::vector<Fit> front_of(std::vector<Fit> fits) {
  constexpr std::size_t most = 3;
  constexpr double telling_gain = 6;      // Odds of 20 to 1
  constexpr double telling_share = 0.02;  // No model is so true that less would count.
  if (fits.empty()) return fits;
  const double least = fits[0].gain - std::max(telling_gain, telling_share * fits[0].gain);
  std::erase_if(fits, [&](const Fit& fit) { return fit.gain < least; });
  fits.resize(std::min(most, fits.size()));
  return fits;
}

/// Replays of as much of the log as a third of the trials' means can replay so often.
std::optional<LogReplays> affordable_replays(const Study& study, const Plan& plan,
                                             const Trials& trials, double replays) {
  constexpr double least_seconds = 10;
  const double duration = to_seconds(plan.scenario.duration);
  const double seconds =
      duration * std::min(1.0, trials.affordable_runs() / 3 / trials.lanes() / replays);
  if (replays == 0 || seconds < std::min(least_seconds, duration)) return std::nullopt;
  return LogReplays(study, plan, seconds, trials.execution());
}

double share_mended(double ratio, double ratio_without) {
  return std::isinf(ratio_without)
             ? 1
             : std::clamp((ratio_without - ratio) / (ratio_without - 1), 0.0, 1.0);
}

/// The first of those that fit alike, since a start is likelier to be wrong than a mounting.
std::optional<Cause> likeliest_turn(const LogReplays& replays, std::vector<LogChange> turns) {
  turns.emplace_back();
  const auto costs = replays.costs_of(turns, LogReplays::Part::whole);
  std::size_t best = 0;
  for (std::size_t t = 1; t < turns.size(); ++t) {
    if (costs[t].ratio < 0.9 * costs[best].ratio) best = t;
  }
  if (!is_far_better(costs[best].ratio, costs.back().ratio)) return std::nullopt;
  return Cause{turns[best].key, turns[best].value,
               share_mended(costs[best].ratio, costs.back().ratio)};
}

bool is_noise(const AnyKey& key) {
  return is_a_sensors_noise(key) || key.is(keys::sensor.bias_walk) ||
         key.is(keys::state.process_noise) || key.is(keys::state.initial_sigma);
}

Causes fitted_causes(const Study& study, const Plan& plan, const Summary& summary,
                     const Trials& trials) {
  constexpr double least_share = 0.85;
  constexpr double runs_to_verify = 16;
  const LogFit fit(study, plan, summary, trials);
  const std::vector<Fit> front = front_of(fit.fits());
  const std::string part = fit.fitted_until()
                               ? fmt::format("the first {:.3g} s of the log", *fit.fitted_until())
                               : "the log";
  const std::string none = fmt::format("No one noise, bias, scale or parameter explains {}", part);
  if (front.empty()) return {{}, {none + "."}};

  const bool verifies = trials.affordable_runs() >= runs_to_verify * trials.lanes();
  const std::vector<Trial> tried = verifies ? fit.trials_of(front) : std::vector<Trial>();
  Causes causes;
  std::vector<std::string> rivals;
  for (std::size_t f = 0; f < front.size(); ++f) {
    const Cause& cause = causes.ranked.emplace_back(
        Cause{front[f].key, toml_of(front[f], study),
              verifies ? 1 - checks_cost(tried[f], summary.verdict) /
                                 checks_cost(tried.back(), summary.verdict)
                       : NAN});
    if (f > 0)
      rivals.push_back(fmt::format("{} ({} = {})", cause.key.meaning(), cause.key, cause.value));
  }
  const Cause& best = causes.ranked[0];
  const std::string remedy = fmt::format("{} = {}", best.key, best.value);
  if (verifies && fit.harms_the_rest(front[0])) {
    return {
        {},
        {fmt::format(
            "The fault lies in a part of the log, as after a jump or a lasting outlier of a "
            "sensor: "
            "look at the time that the checks name. {} would cover it, at the cost of the rest.",
            remedy)}};
  }
  const bool passes = verifies && !is_wrong(tried[0].verdict);
  if (!passes && best.mends < least_share) {
    return {{},
            {fmt::format("{}. The best fit is {}, and checks still fail with it.", none, remedy)}};
  }
  causes.lines.push_back(fmt::format(
      "The likeliest cause: {}. Try {}, which fits {} best{}.", best.key.meaning(), remedy, part,
      passes ? ", and with which no check fails"
      : verifies
          ? fmt::format(" and mends {:.0f} % of the inconsistency; checks still fail with it",
                        100 * best.mends)
          : ""));
  if (!rivals.empty())
    causes.lines.push_back(fmt::format("The data cannot tell that from {}.", listed(rivals)));
  return causes;
}

}  // namespace

Causes causes_in_a_log(const Study& study, const Plan& plan, const Summary& summary,
                       const Trials& trials) {
  constexpr double fits_well = 1.6;
  // No noise is to blame for what a wrong unit or axis does.
  if (!plan.scenario.misreadings.empty())
    return {{},
            {"The likeliest cause: the log is not as the study says. " +
             plan.scenario.misreadings[0] + "."}};
  Causes causes = fitted_causes(study, plan, summary, trials);
  if (summary.verdict != Verdict::overconfident) return causes;
  const std::vector<std::string> tables = tables_to_shift(study, plan);
  std::vector<LogChange> rivals = rivals_of_a_shift(study, plan);
  for (const Cause& cause : causes.ranked) rivals.push_back({cause.key, cause.value});
  const auto replays = affordable_replays(study, plan, trials,
                                          replays_of_a_table * static_cast<double>(tables.size()) +
                                              3 * static_cast<double>(rivals.size()));
  if (!replays || tables.empty()) return causes;

  // More noise covers any fault, but a lever arm or a bias may do just what a shift does.
  const bool has_rival = !causes.ranked.empty() && !is_noise(causes.ranked[0].key) &&
                         causes.ranked[0].mends >= Cause::nearly_all;
  const auto offer = [&](const Cause& cause, const std::string& line, bool is_likeliest) {
    if (is_likeliest) return Causes{{cause}, {"The likeliest cause: " + line}};
    causes.ranked.push_back(cause);
    causes.lines.push_back("Besides, " + line);
    return causes;
  };
  if (const auto shift = likeliest_shift(*replays, tables, rivals)) {
    const Cause cause{shift->key(), fmt::format("{}", shift->offset_in(study)),
                      share_mended(shift->cost, shift->cost_without)};
    return offer(
        cause,
        fmt::format("{} fits far better when it is shifted in time by {:.3g} s, also on the part "
                    "that this was not fitted to. Try {} = {}, which `kfleet tune` finds too.",
                    shift->table == "truth" ? "the truth" : shift->table, shift->seconds, cause.key,
                    cause.value),
        shift->cost < fits_well);
  }
  if (const auto turn = likeliest_turn(*replays, turns_to_try(study, plan)))
    return offer(*turn,
                 fmt::format("the log fits far better with another {}. Try {} = {}.",
                             turn->key.is(keys::file.mounting) ? "mounting, or first heading"
                                                               : "first heading",
                             turn->key, turn->value),
                 !has_rival);
  return causes;
}

}  // namespace kfleet
