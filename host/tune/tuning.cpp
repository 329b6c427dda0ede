#include "host/tune/tuning.hpp"

#include <algorithm>

#include "host/run/stages.hpp"
#include "host/statistics/distributions.hpp"

namespace kfleet {
namespace {

constexpr double widest_factor = 100;
constexpr std::uint32_t held_out_runs = 256;

bool is_believed_noise(const std::string& key) {
  return key.starts_with("filter.sensors.") &&
         (key.ends_with(".noise") || key.ends_with(".noise_density"));
}

std::vector<Varied> noises_in_use(const Study& study) {
  std::vector<Varied> keys;
  for (const Field& field : study.schema()) {
    const std::string& name = field.key.name;
    if (!is_believed_noise(name) || !study.was_read(name)) continue;
    const Numbers values = study.numbers(name);
    const bool alike = std::equal(values.begin() + 1, values.end(), values.begin());
    for (int axis = 0; axis < (alike ? 1 : std::ssize(values)); ++axis) {
      if (values[axis] == 0) continue;
      keys.push_back({alike ? name : fmt::format("{}[{}]", name, axis), field.key,
                      alike ? std::nullopt : std::optional(axis), study.find(name)->origin, true,
                      values[axis] / widest_factor, values[axis] * widest_factor, true});
    }
  }
  return keys;
}

}  // namespace

Tuning::Tuning(const Study& study, Warnings& warnings)
    : keys_(study.varied("tune")),
      aim_(study.text("tune.method") == "likelihood" ? Aim::likelihood : Aim::consistency) {
  Study middle = at_the_middle(study, keys_);
  if (aim_ == Aim::consistency) middle.set("analysis.samples", std::to_string(INT64_MAX));
  plan_ = make_plan(middle, warnings);
  study.note_reads_of(middle);
  choose_keys(study);
  warn_of_idle_variations(study, keys_, warnings);
  for (const Varied& key : keys_) middle.set(key, key.at(0.5));
  plan_.filter = setup_for(middle, plan_);
  setups_.emplace(middle, plan_, keys_);
  if (plan_.replays) {
    split_log(study);
  } else {
    // A run has thousands of independent innovations, and few independent errors.
    fitted_runs_ =
        study.has("tune.runs") ? study.integer("tune.runs") : (aim_ == Aim::likelihood ? 8 : 64);
  }
}

void Tuning::choose_keys(const Study& study) {
  if (keys_.empty()) keys_ = noises_in_use(study);
  if (keys_.empty())
    refuse("{}: every noise of the filter is zero; give each a first guess", study.name());
  require_filters_own(plan_, keys_, "tune");
  for (const Varied& key : keys_) {
    if (!key.listed.empty())
      refuse("{}: tune.vary: {}: found a list; expected from and to", key.origin, key.name);
    const Entry* const entry = study.find(key.key.name);
    if (entry == nullptr) {
      start_.push_back(key.at(0.5));
    } else {
      const Value& value = entry->value;
      start_.push_back(value.numbers.empty() ? static_cast<double>(value.integer)
                                             : value.numbers[key.axis.value_or(0)]);
    }
  }
  const auto is_measurement = [](const Event& event) {
    return event.kind != Event::predict && event.kind != Event::score;
  };
  if (std::none_of(plan_.timeline.events.begin(), plan_.timeline.events.end(), is_measurement))
    refuse("{}: the study has no measurements, so there is nothing to fit", study.name());
}

void Tuning::split_log(const Study& study) {
  const std::vector<Score>& scores = plan_.timeline.scores;
  const double split = (1 - study.number("tune.holdout")) * to_seconds(plan_.world.duration);
  while (first_held_score_ < scores.size() && to_seconds(scores[first_held_score_].time) <= split)
    ++first_held_score_;
  if (first_held_score_ == scores.size() || first_held_score_ == 0 ||
      !scores[first_held_score_ - 1].past_burn_in) {
    study.reject("tune.holdout",
                 "expected scores both in the held-out part and between it and the burn-in");
  }
  fitted_events_ = scores[first_held_score_ - 1].event + 1;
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
                     to_seconds(plan_.timeline.scores[first_held_score_ - 1].time));
}

/// The squared logarithms of found ÷ expected, for each sensor's NIS and each block's NEES.
/// Readings that are left out beyond the gate's own share count too, or gating all would be
/// perfect.
double Tuning::inconsistency(const Batch& batch, std::uint32_t first, const double* parameters,
                             Aim aim) const {
  constexpr double ratio_sigma = 0.02;
  const Layout& layout = plan_.layout();
  const auto sum = [&](int column) {
    double total = 0;
    for (std::uint32_t run = 0; run < fitted_runs_; ++run) total += batch.at(column, first + run);
    return total;
  };
  double cost = 0;
  const auto add = [&](double found, double expected, double sigma) {
    if (expected > 0) cost += std::pow(std::log(found / expected) / sigma, 2);
  };
  // Errors are correlated in time. Held closer than one sample a run allows, NEES would bend the
  // noises to fit the luck of these runs.
  const auto nees_sigma = [&](double dof) {
    return plan_.replays ? ratio_sigma : std::max(ratio_sigma, std::sqrt(2 / (dof * fitted_runs_)));
  };
  const double used = sum(Layout::run(RunSum::used));
  const double all = used + sum(Layout::run(RunSum::gated)) + sum(Layout::run(RunSum::unmatched));
  if (aim == Aim::nis) {
    constexpr double least_used = 0.95;
    add(sum(Layout::run(RunSum::nis)), sum(Layout::run(RunSum::nis_expected)), ratio_sigma);
    return used >= least_used * all ? cost : HUGE_VAL;
  }
  double cut = 0;
  for (const SensorRows& sensor : sensor_rows(plan_.description)) {
    const int rows = plan_.description.sources[sensor.source].rows;
    double found = 0;
    for (int m = 0; m < sensor.rows; ++m) found += sum(layout.depth_nis(sensor.first_channel + m));
    add(found,
        sum(layout.depth_used(sensor.source)) * sensor.rows / rows *
            parameters[layout.source(sensor.source, SourceField::expected_nis)],
        ratio_sigma);
    if (const double gate = parameters[layout.source(sensor.source, SourceField::gate)];
        std::isfinite(gate))
      cut = std::max(cut, chi_square_tail(rows, gate));
  }
  for (int block = 0; block < std::ssize(plan_.description.motion); ++block) {
    add(sum(layout.depth(block, DepthOfBlock::nees)), sum(layout.depth(block, DepthOfBlock::dof)),
        nees_sigma(static_cast<double>(plan_.description.motion[block].states.size())));
  }
  add(sum(Layout::run(RunSum::nees)), sum(Layout::run(RunSum::nees_dof)), nees_sigma(layout.dof));
  return cost + std::max(0.0, -std::log(used / all / (1 - cut))) / (ratio_sigma * ratio_sigma);
}

Numbers Tuning::costs(const Launcher& launcher, const Numbers& settings, const Execution& execution,
                      Aim aim) const {
  constexpr std::uint32_t widest_pack = 16;
  const Layout& layout = plan_.layout();
  const std::size_t population = settings.size() / keys_.size();
  std::uint32_t instances = unit_size(plan_, launcher.backend(), population * fitted_runs_);
  if (launcher.backend().name != "cuda") instances = std::min(instances, widest_pack);
  const std::size_t in_unit = std::max(1U, instances / fitted_runs_);
  const auto compute = [&](std::uint64_t unit, const Resources& resources) {
    Numbers costs(std::min(in_unit, population - unit * in_unit));
    PointRows points = setups_->rows(
        std::span(settings).subspan(unit * in_unit * keys_.size(), costs.size() * keys_.size()));
    points.runs_per_point = fitted_runs_;
    points.switches.weighs = aim == Aim::likelihood;
    const Batch batch =
        launcher.run({.runs = static_cast<std::uint32_t>(costs.size()) * fitted_runs_,
                      .events = fitted_events_,
                      .sums_steps = false,
                      .points = &points},
                     resources);
    for (std::uint32_t i = 0; i < batch.runs; ++i)
      costs[i / fitted_runs_] +=
          batch.status(layout, i) == Status::ok ? batch.at(layout.cost(), i) : NAN;
    for (std::uint32_t c = 0; aim != Aim::likelihood && c < costs.size(); ++c) {
      if (std::isfinite(costs[c]))
        costs[c] = inconsistency(batch, c * fitted_runs_,
                                 &points.parameters[std::size_t{c} * layout.parameters()], aim);
    }
    return Piece{{costs}};
  };
  Numbers all;
  const auto take = [&](std::uint64_t /*unit*/, Piece& piece) {
    all.insert(all.end(), piece.parts[0].begin(), piece.parts[0].end());
  };
  Execution silent = execution;
  silent.on_progress = nullptr;
  run_in_order({(population + in_unit - 1) / in_unit, compute, take}, silent);
  return all;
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
      all.push_back(is_believed_noise(keys_[k].key.name) ? keys_[k].at(keys_[k].share_of(scaled))
                                                         : settings[k]);
    }
  }
  execution.ranks = nullptr;
  const Numbers misfits = costs(launcher, all, execution, Aim::nis);
  std::size_t best = steps;
  for (std::size_t i = 0; i < misfits.size(); ++i) best = misfits[i] < misfits[best] ? i : best;
  const auto row = std::span(all).subspan(best * keys_.size(), keys_.size());
  return {row.begin(), row.end()};
}

Tuning::Trial Tuning::trial(const Launcher& launcher, const Numbers& settings,
                            const Resources& resources) const {
  const Layout& layout = plan_.layout();
  PointRows points = setups_->rows(settings);
  points.runs_per_point = plan_.replays ? 1 : held_out_runs;
  points.switches.weighs = true;
  BatchRequest request{.first_run = plan_.replays ? 0 : fitted_runs_,
                       .runs = points.runs_per_point,
                       .sums_steps = false,
                       .points = &points};
  RunRows rows(plan_, request.runs, plan_.replays, first_held_score_);
  Batch batch;
  if (plan_.replays) {
    const std::vector<Score>& scores = plan_.timeline.scores;
    const std::size_t held = scores.size() - first_held_score_;
    const std::size_t blocks = std::min(time_blocks, held);
    std::vector<std::size_t> ends;
    for (std::size_t block = 0; block <= blocks; ++block)
      ends.push_back(scores[first_held_score_ + block * held / blocks - 1].event + 1);
    Batch fitted;
    batch = run_in_stages(launcher, request, ends, resources,
                          [&](std::size_t stage, const Batch& part) {
                            if (stage == 0) fitted = part;
                            if (stage > 0) rows.add_block(stage - 1, part);
                          });
    for (int column = 0; column < layout.run_sums(); ++column)
      batch.results[column] -= fitted.results[column];
    batch.results[layout.cost()] -= fitted.results[layout.cost()];
  } else {
    batch = launcher.run(request, resources);
  }
  Trial trial{PointTally(layout, plan_.replays)};
  const Numbers all = rows.finish(batch);
  for (std::uint32_t run = 0; run < batch.runs; ++run) {
    trial.tally.add(&all[run * (all.size() / batch.runs)]);
    if (batch.status(layout, run) == Status::ok) trial.cost += batch.at(layout.cost(), run);
  }
  trial.cost /= trial.tally.sum(RunSum::used) + trial.tally.sum(RunSum::gated) +
                trial.tally.sum(RunSum::unmatched);
  return trial;
}

}  // namespace kfleet
