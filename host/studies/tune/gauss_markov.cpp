#include "host/studies/tune/gauss_markov.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/analysis/statistics/check_words.hpp"
#include "host/studies/tune/caveats.hpp"
#include "host/studies/tune/keys.hpp"
#include "host/studies/tune/search.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

struct Drift {
  const Sensor* sensor;
  double sigma;
  double seconds;

  double walk() const { return sigma * std::sqrt(2 / seconds); }
};

/// From the first correlations alone. The filter follows part of a drift, so both come out low.
Drift drift_in(const Whiteness& found, const Study& study, const Plan& plan) {
  const std::vector<SensorRows> all = sensor_rows(plan.description);
  const int source =
      std::ranges::find(all, found.first_channel, &SensorRows::first_channel)->source;
  const Sensor& sensor = *std::ranges::find(plan.description.sources[source].sensors,
                                            found.first_channel, &Sensor::first_channel);
  const double period =
      to_seconds(plan.scenario.duration) /
      static_cast<double>(std::ranges::count(plan.timeline.events, source, &Event::kind));
  const double noise = per_sample_noise_of(plan, source, sensor)
                           .value_or(assumed_noise_of(study, sensor).sigma(0, 1 / period));
  const auto& r = found.autocorrelation;
  const double decay = std::clamp((r[1] + r[2]) / (r[0] + r[1]), r[0], std::max(r[0], 0.99));
  return {&sensor, noise * std::sqrt(r[0] / decay), -period / std::log(decay)};
}

struct Fitted {
  std::vector<std::pair<AnyKey, Written>> keys;
  double cost;
  std::vector<Whiteness> whiteness;
};

/// With all noises, which have stood in for the drift so far.
Fitted fit_drifts(Study study, const Plan& plan, const std::vector<Drift>& drifts,
                  const Execution& execution) {
  std::vector<Varied> keys = noises_in_use(study, plan, false);
  std::vector<AnyKey> names;
  const auto set = [&](const AnyKey& key, const std::string& toml) {
    study.set_written(key, Written::of_toml(toml));
    names.push_back(key);
  };
  if (!study[keys::filter.estimate_biases]) set(keys::filter.estimate_biases, "true");
  for (const Drift& drift : drifts) {
    const Sensor& sensor = *drift.sensor;
    if (std::ranges::max(study[keys::sensor.bias_sigma.assumed(sensor)]) < drift.sigma)
      set(keys::sensor.bias_sigma.assumed(sensor), fmt::format("{:.3g}", drift.sigma));
    for (const auto& [key, guess] :
         {std::pair(keys::sensor.bias_walk.assumed(sensor), drift.walk()),
          {keys::sensor.bias_time.assumed(sensor), drift.seconds}})
      study.set(keys.emplace_back(varied_about(study, key, guess)), guess);
  }
  study.set(keys::tune.method, TuneMethod::likelihood);
  Warnings unheard;
  Tuning tuning(study.fresh_copy(), keys, unheard);
  const Launcher launcher(tuning.plan(), execution.backend, tuning.plan().precision);
  Search search(tuning.start_shares(), study[keys::tune.population], tuning.plan().seed);
  for (auto left = study[keys::tune.generations]; left > 0 && !search.has_converged(); --left) {
    const Numbers candidates = search.candidates();
    search.learn(candidates, tuning.costs(launcher, tuning.settings_at(candidates), execution));
  }
  Numbers best = tuning.settings_at(search.best());
  for (double& value : best) value = parse_number(fmt::format("{:.3g}", value)).value_or(0);
  const Tuning::Trial trial = tuning.trial(launcher, best, execution.resources());
  study.set(keys, best);
  for (const Varied& key : keys) {
    if (std::ranges::count(names, key.id) == 0) names.push_back(key.id);
  }
  Fitted fitted{{}, trial.cost, trial.whiteness};
  for (const AnyKey& name : names) fitted.keys.emplace_back(name, study.find(name)->written);
  return fitted;
}

}  // namespace

GaussMarkovOffer offer_gauss_markov(const Study& tuned, const Plan& plan,
                                    const Tuning::Trial& after, Execution execution) {
  GaussMarkovOffer offer;
  std::vector<Drift> drifts;
  std::vector<std::string> noticed;
  for (const Whiteness& sensor : coloured_sensors(after)) {
    if (!(sensor.autocorrelation[0] > Whiteness::tolerance)) continue;
    const Drift drift = drift_in(sensor, tuned, plan);
    const std::string seen =
        fmt::format("the innovations of {} are coloured, with a lag-1 correlation of {:.2f}",
                    sensor.name, sensor.autocorrelation[0]);
    if (drift.sensor->has_bias_state() && !drift.sensor->bias_ignored) {
      drifts.push_back(drift);
      noticed.push_back(seen);
      continue;
    }
    offer.warnings.push_back(fmt::format(
        "{}, so the tuned filter is likely too sure. A Gauss-Markov bias of about {} and {:.2g} s "
        "or more would explain that, but this model has no bias state for {}; a model of your own "
        "can have one",
        seen, with_unit({drift.sigma}, drift.sensor->unit), drift.seconds, sensor.name));
  }
  if (drifts.empty()) return offer;

  execution.ranks = nullptr;
  const Fitted fitted = fit_drifts(tuned, plan, drifts, execution);
  const std::string seen = listed(noticed) + ", so the tuned filter is likely too sure";
  if (!(fitted.cost < after.cost)) {
    offer.warnings.push_back(seen + ". A Gauss-Markov bias was tried, and fits no better");
    return offer;
  }
  offer.keys = fitted.keys;
  std::vector<std::string> settings;
  settings.reserve(offer.keys.size());
  for (const auto& [key, value] : offer.keys)
    settings.push_back(fmt::format(R"(--set "{}={}")", key, value.toml()));
  const auto left = std::ranges::find(fitted.whiteness, drifts[0].sensor->first_channel,
                                      &Whiteness::first_channel);
  offer.warnings.push_back(fmt::format(
      "{}. A Gauss-Markov bias fits the held-out data better, and leaves a correlation of {:.2f}. "
      "To have it, run tuned.toml with {}",
      seen, left == fitted.whiteness.end() ? NAN : left->autocorrelation[0],
      fmt::join(settings, " ")));
  return offer;
}

}  // namespace kfleet
