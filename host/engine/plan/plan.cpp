#include "host/engine/plan/plan.hpp"

#include "host/engine/plan/choose_numerics.hpp"
#include "host/engine/plan/filter_type.hpp"
#include "host/engine/plan/first_estimate.hpp"
#include "host/engine/plan/map_plan.hpp"
#include "host/engine/plan/modes.hpp"
#include "host/engine/plan/point_setups.hpp"
#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/frames.hpp"
#include "host/engine/scenario/loaded_log.hpp"
#include "host/input/equations/model.hpp"
#include "host/input/study/noise_file.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

void choose_runs(const Study& study, Plan& plan) {
  plan.adds_runs = study.is_word(keys::study.runs);
  if (plan.adds_runs && study.replays())
    study.reject(
        keys::study.runs,
        "the runs of a log share its errors, so more of them settle nothing; expected a number");
  plan.runs = study[plan.adds_runs ? keys::statistics.run_limit : keys::study.runs];
  if (!study.has(keys::study.only_run)) return;
  plan.adds_runs = false;
  plan.first_run = study[keys::study.only_run];
  if (plan.first_run >= plan.runs) {
    study.reject(keys::study.only_run,
                 fmt::format("expected one of the study's runs, 0 to {}", plan.runs - 1));
  }
  plan.runs = 1;
}

/// Sources of one name share their keys and their file, so a study may use one of them at most.
void refuse_twins(const Study& study, const Description& description) {
  std::set<std::string> names;
  for (const Source& source : description.sources) {
    if (source.use != SourceUse::off && !names.insert(source.name).second)
      refuse("{}: the model's configure() leaves two sources named '{}' on", study.name(),
             source.name);
  }
}

void require_truths(const Study& study, const Description& description) {
  for (const StateBlock& block : description.core) {
    if (!description.layout.propagates_truth && block.role == Role::other && !block.is_constant())
      refuse(
          "{}: a path gives no truth for the state '{}'; expected the model's configure() to make "
          "it a constant",
          study.name(), block.name);
  }
}

void warn_of_idle_biases(const Study& study, const Plan& plan, Warnings& warnings) {
  if (!study.has(keys::model.extra_states)) return;
  for (const std::string& name : study[keys::model.extra_states]) {
    if (std::ranges::none_of(plan.filter.states, [&](const StateInfo& state) {
          return state.estimated && state.name.starts_with(name);
        }))
      warnings.add(
          "{}: {} is not estimated, since its sensor is not in use or has no bias_sigma or "
          "bias_walk",
          study.find(keys::model.extra_states)->origin, name);
  }
}

void warn_if_not_stationary(const Plan& plan, Warnings& warnings) {
  constexpr double creeping = 0.1;  // m/s; a recorded truth is never quite still.
  const Trajectory* const truth = plan.scenario.truth.get();
  if (truth == nullptr || !truth->known().velocity) return;
  for (std::size_t s = 0; s < plan.description.sources.size(); ++s) {
    if (!plan.description.sources[s].stationary_time) continue;
    for (const Nanoseconds time : plan.scenario.readings[s].times) {
      const double speed = truth->at(to_seconds(time)).velocity.norm();
      if (speed <= creeping || !truth->covers(to_seconds(time))) continue;
      warnings.add(
          "the filter takes the vehicle to be stationary at {} s, where it moves at {:.3g} m/s; "
          "lower filter.alignment_time",
          format_time(time), speed);
      return;
    }
  }
}

void warn_of_noise_files(const Study& study, Warnings& warnings) {
  const auto gyros = std::ranges::find_if(study.schema(), [](const Field& field) {
    return field.quantity == SensorQuantity::angular_rate &&
           field.id().is(keys::sensor.noise_density);
  });
  const Entry* const entry =
      gyros == study.schema().end() ? nullptr : study.find(gyros->id().on(Side::filter));
  const std::string warning = entry == nullptr ? "" : warning_of_noise_from(entry->origin);
  if (!warning.empty()) warnings.add("{}", warning);
}

void warn_of_equations(const Study& study, const Description& description, Warnings& warnings) {
  for (const StateBlock& block : description.core) {
    const bool is_idle = std::ranges::count(description.undriven, block.name) > 0 &&
                         !study.has(keys::state.process_noise.assumed(block));
    if (std::ranges::count(description.unmeasured, block.name) > 0)
      warnings.add(
          "{}: nothing {}measures the state '{}', even through another; check the equations",
          study.name(), is_idle ? "drives or " : "", block.name);
  }
  for (const Source& source : description.sources) {
    for (const Sensor& sensor : source.sensors) {
      const bool is_input = &source == description.sources.data();
      // One that is said to have none is a known number, or an exact reading.
      if (study.find(assumed_noise_of(study, sensor).key)->origin != unstated_noise) continue;
      warnings.add("{0}: the {1} '{2}' has no noise{3}; set sensors.{2}.noise", study.name(),
                   is_input ? "input" : "sensor", sensor.name,
                   is_input ? "" : ", so the filter trusts it wholly");
    }
  }
}

/// The product of each row's span over the whole study, or of 20 σ where that is more.
Numbers reading_volumes(const Study& study, const Plan& plan) {
  Numbers volumes(plan.description.sources.size(), 1);
  for (std::size_t s = 1; s < volumes.size(); ++s) {
    const Source& source = plan.description.sources[s];
    const Readings& readings = plan.scenario.readings[s];
    if (source.use == SourceUse::off) continue;
    const Eigen::Map<const Eigen::MatrixXd> all(readings.values.data(), source.size,
                                                std::ssize(readings.times));
    int rows = 0;
    for (const Sensor& sensor : source.sensors) {
      const AssumedNoise noise = assumed_noise_of(study, sensor);
      for (int axis = 0; axis < sensor.dof && rows++ < source.rows; ++axis) {
        const auto row = all.row(sensor.first_reading + axis);
        double span = row.size() == 0 ? 0 : row.maxCoeff() - row.minCoeff();
        if (sensor.geometry != Geometry::linear) span = 2 * pi;
        span = std::max(span, 20 * noise.sigma(axis, readings.rate));
        volumes[s] *= span > 0 ? span : 1;
      }
    }
  }
  return volumes;
}

void plan_analysis(const Study& study, Plan& plan) {
  constexpr double bytes_at_once = 256e6;
  sample_per_block(plan, study[keys::analysis.samples]);

  AnalysisPlan& analysis = plan.analysis;
  analysis.runs = std::min<std::int64_t>(plan.runs, study[keys::analysis.runs]);
  const double bytes = 12.0 * static_cast<double>(plan.timeline.record_size);
  if (analysis.runs > 0 && bytes > 0 && (bytes < bytes_at_once || bytes < usable_memory() / 4)) {
    analysis.recorded_at_once =
        static_cast<std::uint32_t>(std::clamp<double>(bytes_at_once / bytes, 1, analysis.runs));
  }
  if (plan.description.maps())
    analysis.landmarks = static_cast<int>(study[keys::analysis.landmarks]);
  analysis.window =
      study.get(keys::analysis.window).value_or(to_seconds(plan.scenario.duration) / 10);
}

FilterSetup setup_of_one(const Study& study, const Plan& plan) {
  FilterSetup setup = make_filter_setup(study, plan.description, plan.scenario);
  const Layout& layout = plan.layout();
  if (plan.description.maps()) set_map_parameters(study, plan, setup);

  for (int i = 0; i < std::ssize(plan.least_initial_sigma); ++i) {
    if (!setup.states[i].role) continue;
    double& sigma = setup.parameters[layout.state(i, StateField::initial_sigma)];
    setup.states[i].initial_sigma = sigma = std::max(sigma, plan.least_initial_sigma[i]);
  }
  const double* const stored = &plan.timeline.values[layout.initial_estimate()];
  const Numbers shared(stored, stored + layout.size);
  if (const Numbers own =
          with_stated_core(study, keys::state.initial_estimate, plan.description, shared);
      own != shared) {
    const Numbers offset = plan.functions().minus(own, shared);
    for (int i = 0; i < layout.dof; ++i)
      setup.parameters[layout.state(i, StateField::initial_offset)] = offset[i];
  }

  for (int s = 1; s < layout.sources; ++s) {
    const bool cluttered =
        plan.description.maps() && s == layout.sources - 1 && plan.simulates_observations;
    const double expected = study.has(keys::filter.outliers)
                                ? study[keys::filter.outliers]
                                : std::max(0.01, cluttered ? study[keys::landmarks.clutter] : 0);
    setup.parameters[layout.source(s, SourceField::outlier_cost)] =
        2 * std::log(plan.reading_volumes[s] / expected);
  }
  set_filter_type_parameters(study, plan, setup);
  return setup;
}

/// With the study's numerics, or else with plain ones, and still with the scenario's readings.
Plan draft_plan(const Study& study, Warnings& warnings, const Log* log) {
  Plan plan{&study.model(), study.description()};
  plan.numerics = study.numerics().value_or(Numerics());
  plan.description.integrates_noise = plan.numerics.noise_order > 1;

  refuse_twins(study, plan.description);
  require_truths(study, plan.description);
  plan.description.steps_truth = plan.layout().propagates_truth && !study.replays();
  choose_runs(study, plan);
  plan.seed = study[keys::study.seed];
  plan.precision = study[keys::study.precision];
  plan.shares_covariance = study[keys::filter.share_covariance];
  plan.replays = study.replays();
  plan.tolerance = study[keys::statistics.tolerance];

  if (plan.replays) {
    find_frames(study, plan.description);
    Log own = log != nullptr ? *log : load_log(study, plan.description, warnings);
    use_fallbacks(own, plan.description);
    plan.scenario = replayed_scenario(study, plan.description, std::move(own), warnings);
  } else {
    plan.scenario = simulated_scenario(study, plan.description, warnings);
  }
  plan.moves_anchor = plan.description.is_on_earth() && study.arrays().empty();
  if (!study.arrays().empty()) {
    plan.first_run = 0;
    plan.runs = plan.scenario.logs;
  }
  if (plan.replays && log == nullptr && study.arrays().empty()) give_back_freed_memory();
  choose_filter_type(study, plan);
  if (plan.layout().propagates_truth && !is_consistent_in_dt(study, plan))
    plan.description.takes_whole_steps = true;
  plan.timeline = make_timeline(study, plan.description, plan.scenario);
  plan.scenario.epoch_rate = plan.timeline.epoch_rate;
  if (study.has(keys::filter.initial_state)) start_from_readings(study, plan, warnings);
  for (const Event& event : plan.timeline.events) {
    if (event.kind != Event::epoch && plan.description.sources[event.kind].sights_landmarks)
      plan.map.most_readings = std::max<int>(plan.map.most_readings, event.readings);
  }
  plan.simulates_observations = plan.scenario.readings.back().simulated;
  if (plan.description.maps()) size_maps(study, plan);
  plan_analysis(study, plan);
  plan.timeline_keys = study.timeline_keys();

  plan.true_model_parameters = model_parameters_in(plan.scenario, study.copy(), Side::truth);
  plan.reading_volumes = reading_volumes(study, plan);
  plan.filter = setup_for(study, plan);
  if (study.has_modes()) warn_of_idle_variations(study, study.varied(keys::hypotheses), warnings);
  warn_if_not_stationary(plan, warnings);
  warn_of_idle_biases(study, plan, warnings);
  warn_of_noise_files(study, warnings);
  if (study.has_equations()) warn_of_equations(study, plan.description, warnings);
  return plan;
}

}  // namespace

Plan make_plan(const Study& study, Warnings& warnings, const Log* log) {
  Plan plan = draft_plan(study, warnings, log);
  if (!study.numerics()) {
    plan.numerics = choose_numerics(study, plan);
    if (plan.numerics.changes_the_plan()) {
      Study settled = study.fresh_copy();
      settled.settle(plan.numerics);
      plan = {};
      Warnings heard_already;
      plan = draft_plan(settled, heard_already, log);
      study.note_uses_of(settled);
    }
  }
  refuse_if_not_finite(study, plan.scenario);
  // The timeline has the values now; the setups of other points still ask which are simulated.
  for (Readings& readings : plan.scenario.readings) {
    readings = Readings{
        .rate = readings.rate, .simulated = readings.simulated, .rows = std::move(readings.rows)};
  }
  if (plan.replays && log == nullptr && study.arrays().empty()) give_back_freed_memory();
  return plan;
}

std::unique_ptr<const Log> log_for_variants(const Study& study, const std::vector<Varied>& keys,
                                            Warnings& warnings) {
  const auto is_a_logs = [](const Varied& key) {
    return key.id.is_in(keys::log) || key.id.is_in(keys::file);
  };
  if (!study.replays() || !study.arrays().empty() || std::ranges::any_of(keys, is_a_logs))
    return nullptr;
  const Study reader = study.fresh_copy();
  Description description = reader.description();
  refuse_twins(reader, description);
  find_frames(reader, description);
  Warnings own;
  auto log = std::make_unique<const Log>(load_log(reader, description, own));
  const std::set<AnyKey> read = reader.timeline_keys();
  if (std::ranges::any_of(keys, [&](const Varied& key) { return read.contains(key.id); }))
    return nullptr;
  study.note_uses_of(reader);
  for (const std::string& warning : own.all()) warnings.add("{}", warning);
  return log;
}

void sample_per_block(Plan& plan, std::uint64_t samples) {
  constexpr std::uint64_t least_instants = 32;
  mark_per_block(plan.timeline, samples == 0 ? 0 : std::max(least_instants, samples / plan.runs));
}

FilterSetup setup_for(const Study& study, const Plan& plan) {
  if (plan.mode_names.empty()) return setup_of_one(study, plan);
  return setup_of_modes(study, plan, [&](const Study& mode) { return setup_of_one(mode, plan); });
}

}  // namespace kfleet
