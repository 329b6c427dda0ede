#include "host/analysis/causes/in_a_log.hpp"

#include <algorithm>

#include "host/analysis/causes/log_fit.hpp"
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
  if (field_named(study.schema(), fit.key)->key.one_for_all &&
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

}  // namespace

Causes causes_in_a_log(const Study& study, const Plan& plan, const Summary& summary,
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
    const Cause& cause =
        causes.ranked.emplace_back(Cause{front[f].key, toml_of(front[f], study),
                                         verifies ? 1 - misfit_of(tried[f], summary.verdict) /
                                                            misfit_of(tried.back(), summary.verdict)
                                                  : NAN});
    if (f > 0)
      rivals.push_back(
          fmt::format("{} ({} = {})", meaning_of_key(cause.key), cause.key, cause.value));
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
      "The likeliest cause: {}. Try {}, which fits {} best{}.", meaning_of_key(best.key), remedy,
      part,
      passes     ? ", and with which no check fails"
      : verifies ? fmt::format(" and mends {:.0f} % of the misfit; checks still fail with it",
                               100 * best.mends)
                 : ""));
  if (!rivals.empty())
    causes.lines.push_back(fmt::format("The data cannot tell that from {}.", listed(rivals)));
  return causes;
}

}  // namespace kfleet
