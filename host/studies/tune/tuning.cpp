#include "host/studies/tune/tuning.hpp"

#include <algorithm>

#include "host/analysis/evaluate/costs.hpp"
#include "host/analysis/statistics/check_words.hpp"
#include "host/studies/tune/keys.hpp"

namespace kfleet {
namespace {

constexpr std::uint32_t held_out_runs = 256;

}  // namespace

Tuning::Tuning(const Study& study, std::vector<Varied> keys, Warnings& warnings)
    : keys_(std::move(keys)),
      aim_(study[keys::tune.method] == TuneMethod::likelihood ? Aim::likelihood
                                                              : Aim::consistency) {
  Study middle = at_the_middle(study, keys_);
  if (aim_ == Aim::consistency) middle.set(keys::analysis.samples, INT64_MAX);
  plan_ = make_plan(middle, warnings);
  study.note_uses_of(middle);
  choose_keys(study);
  for (const Varied& key : keys_) middle.set(key, key.at(0.5));
  // A process noise that is added may ask more of the step.
  if (Warnings heard_already; keys_.size() > first_added_key_ && plan_.description.has_derivatives)
    plan_ = make_plan(middle.fresh_copy(), heard_already);
  plan_.filter = setup_for(middle, plan_);
  study.note_uses_of(middle);
  warn_of_idle_variations(study, keys_, warnings);
  setups_.emplace(middle, plan_, keys_);
  if (plan_.replays) {
    split_log(study);
  } else {
    // A run has thousands of independent innovations, and few independent errors.
    fitted_runs_ = study.get(keys::tune.runs).value_or(aim_ == Aim::likelihood ? 8 : 64);
  }
}

void Tuning::choose_keys(const Study& study) {
  const bool chooses = keys_.empty();
  const bool is_judged_by_truth = aim_ == Aim::consistency && has_truth(plan_);
  if (chooses) keys_ = noises_in_use(study, plan_, is_judged_by_truth);
  if (keys_.empty())
    refuse("{}: every noise of the filter is zero; give each a first guess", study.name());
  first_added_key_ = keys_.size();
  if (chooses && is_judged_by_truth)
    std::ranges::copy(process_noises(study, plan_), std::back_inserter(keys_));
  require_filters_own(plan_, keys_, keys::tune);
  for (const Varied& key : keys_) {
    if (!key.listed.empty())
      refuse("{}: tune.vary: {}: found a list; expected from and to", key.origin, key.name);
    const Entry* const entry = study.find(key.id);
    if (entry == nullptr) {
      const bool has_default = !key.id.is(keys::state.initial_estimate) &&
                               key.key.bound != Bound::positive && !key.id.is(keys::sensor.noise) &&
                               !key.id.is(keys::sensor.noise_density);
      start_.push_back(has_default ? 0 : key.at(0.5));
    } else {
      const Value& value = entry->value;
      start_.push_back(value.numbers.empty() ? static_cast<double>(value.integer)
                                             : value.numbers[key.axis.value_or(0)]);
    }
  }
  const auto is_measurement = [](const Event& event) {
    return event.kind != Event::predict && event.kind != Event::epoch;
  };
  if (std::none_of(plan_.timeline.events.begin(), plan_.timeline.events.end(), is_measurement))
    refuse("{}: the study has no measurements, so there is nothing to fit", study.name());
}

void Tuning::split_log(const Study& study) {
  const std::vector<Epoch>& epochs = plan_.timeline.epochs;
  const double split = (1 - study[keys::tune.holdout]) * to_seconds(plan_.scenario.duration);
  while (first_held_epoch_ < epochs.size() && to_seconds(epochs[first_held_epoch_].time) <= split)
    ++first_held_epoch_;
  if (first_held_epoch_ == epochs.size() || first_held_epoch_ == 0 ||
      !epochs[first_held_epoch_ - 1].past_burn_in) {
    study.reject(keys::tune.holdout,
                 "expected epochs both in the held-out part and between it and the burn-in");
  }
  fitted_events_ = epochs[first_held_epoch_ - 1].event + 1;
}

Numbers Tuning::start_shares() const {
  Numbers shares;
  for (std::size_t k = 0; k < keys_.size(); ++k) {
    // At its lower end a noise changes nothing, and the search would not find its way up.
    shares.push_back(start_[k] == 0 && keys_[k].logarithmic ? 0.5 : keys_[k].share_of(start_[k]));
  }
  return shares;
}

Numbers Tuning::settings_at(const Numbers& shares) const {
  Numbers settings(shares.size());
  for (std::size_t i = 0; i < shares.size(); ++i)
    settings[i] = keys_[i % keys_.size()].at(shares[i]);
  return settings;
}

double Tuning::steps_of_a_candidate() const {
  return plan_.replays ? plan_.timeline.events[fitted_events_ - 1].step
                       : 1.0 * plan_.timeline.steps * fitted_runs_;
}

std::string Tuning::held_out() const {
  if (!plan_.replays)
    return fmt::format("runs {} to {}", fitted_runs_, fitted_runs_ + held_out_runs - 1);
  return fmt::format("the log after {:.6g} s",
                     to_seconds(plan_.timeline.epochs[first_held_epoch_ - 1].time));
}

/// Where the noise of an input would do as well, that is the one to have.
double Tuning::cost_of_added_noise(std::span<const double> settings) const {
  constexpr double of_the_whole_range = 12;
  double cost = 0;
  for (std::size_t k = first_added_key_; k < keys_.size(); ++k)
    cost += start_[k] == 0 ? of_the_whole_range * keys_[k].share_of(settings[k]) : 0;
  return cost;
}

Numbers Tuning::costs(const Launcher& launcher, const Numbers& settings, const Execution& execution,
                      Aim aim) const {
  const auto settings_of = [&](std::size_t first, std::size_t count) {
    return std::span(settings).subspan(first * keys_.size(), count * keys_.size());
  };
  const auto rows = [&](std::size_t first, std::size_t count) {
    PointRows points = setups_->rows(settings_of(first, count));
    points.switches.weighs = aim == Aim::likelihood;
    return points;
  };
  const auto cost = [&](std::size_t member, const Metrics& metrics) {
    if (aim == Aim::likelihood) return likelihood_cost(metrics);
    if (aim == Aim::nis) return nis_cost(metrics);
    return consistency_cost(metrics) + cost_of_added_noise(settings_of(member, 1));
  };
  return costs_of(
      {&launcher, settings.size() / keys_.size(), rows, fitted_runs_, 0, fitted_events_}, cost,
      execution);
}

Numbers Tuning::scaled_for_the_gate(const Launcher& launcher, const Numbers& settings,
                                    Execution execution) const {
  constexpr int steps = 32;
  constexpr double widest = 1.5;
  bool has_gate = false;
  for (int s = 1; s < plan_.layout().sources; ++s) {
    const double gate = plan_.filter.parameters[plan_.layout().source(s, SourceField::gate)];
    has_gate = has_gate || (gate > 0 && std::isfinite(gate));
  }
  if (aim_ != Aim::likelihood || !has_gate) return settings;
  Numbers all;
  for (int step = -steps; step <= steps; ++step) {
    for (std::size_t k = 0; k < keys_.size(); ++k) {
      const double scaled = settings[k] * std::pow(widest, 1.0 * step / steps);
      all.push_back(is_assumed_noise(keys_[k].id) ? keys_[k].at(keys_[k].share_of(scaled))
                                                  : settings[k]);
    }
  }
  execution.ranks = nullptr;
  const Numbers found = costs(launcher, all, execution, Aim::nis);
  std::size_t best = steps;
  for (std::size_t i = 0; i < found.size(); ++i) best = found[i] < found[best] ? i : best;
  const auto row = std::span(all).subspan(best * keys_.size(), keys_.size());
  return {row.begin(), row.end()};
}

Numbers Tuning::without_idle_noise(const Launcher& launcher, Numbers settings,
                                   Execution execution) const {
  constexpr double telling_cost = 0.5;
  execution.ranks = nullptr;
  for (std::size_t k = first_added_key_; k < keys_.size(); ++k) {
    if (start_[k] != 0) continue;
    Numbers both = settings;
    both.insert(both.end(), settings.begin(), settings.end());
    both[k] = 0;
    const Numbers found = costs(launcher, both, execution);
    if (found[0] < found[1] + telling_cost) settings[k] = 0;
  }
  return settings;
}

void Tuning::prepare_trials() {
  constexpr std::uint64_t instants_of_a_run = 512;
  mark_per_block(plan_.timeline, plan_.replays ? plan_.timeline.events.size() : instants_of_a_run);
}

/// The filter runs through the fitted part of a log too, which is a stage that does not count.
MetricsLayout::Stages Tuning::held_out_stages() const {
  if (!plan_.replays) return {};
  const std::vector<Epoch>& epochs = plan_.timeline.epochs;
  const std::size_t held = epochs.size() - first_held_epoch_;
  const std::size_t parts = std::min<std::size_t>(time_windows, held);
  std::vector<std::size_t> ends;
  for (std::size_t part = 0; part <= parts; ++part)
    ends.push_back(epochs[first_held_epoch_ + part * held / parts - 1].event + 1);
  return {ends, 1, first_held_epoch_};
}

Tuning::Trial Tuning::trial(const Launcher& launcher, const Numbers& settings,
                            const Resources& resources) const {
  constexpr std::uint32_t followed_runs = 8;
  PointRows points = setups_->rows(settings);
  points.runs_per_point = plan_.replays ? 1 : held_out_runs;
  points.switches.weighs = true;
  const auto layout = MetricsLayout::of_points(plan_, points.runs_per_point, held_out_stages());
  const Evaluation found =
      evaluate({.launcher = &launcher,
                .layout = &layout,
                .points = &points,
                .first_run = plan_.replays ? 0 : fitted_runs_,
                .followed_runs = followed_runs,
                .first_followed_event = plan_.replays ? fitted_events_ - 1 : 0},
               resources);
  const EvaluatedPoint& point = found.points[0];
  const Metrics& metrics = point.metrics;
  const double left_out = metrics.sum(RunSum::gated) + metrics.sum(RunSum::unmatched);
  const double readings = left_out + metrics.sum(RunSum::used);
  Trial trial{metrics.rmse(Role::position).value_or(NAN),
              metrics.rmse(Role::attitude).value_or(NAN),
              left_out / readings,
              likelihood_cost(metrics) / readings,
              metrics.runs(),
              metrics.failed(),
              metrics.diverged(),
              point.judgement(),
              point.whiteness.value_or(std::vector<Whiteness>())};
  put_in_words(plan_, nullptr, true, trial.judgement.checks);
  return trial;
}

}  // namespace kfleet
