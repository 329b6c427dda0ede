#include "host/output/results/simulated_log.hpp"

#include <fmt/ranges.h>

#include "host/analysis/statistics/summary.hpp"
#include "host/engine/dense/prior.hpp"
#include "host/engine/plan/delays.hpp"
#include "host/engine/scenario/frames.hpp"
#include "host/input/study/file_keys.hpp"
#include "host/input/study/print.hpp"
#include "host/output/results/output_folder.hpp"

namespace kfleet {
namespace {

/// A twin whose truth means nothing on a log, where its value can therefore stand.
bool moves_to_the_truth(const Field& field, const Plan& plan) {
  const AnyKey key = field.id();
  return !field.follows.empty() && !key.is_in(keys::state) &&
         !(key.is(keys::model.parameter) && plan.description.has_own_truth_model);
}

/// The same filter, with what it assumes in the truth model's keys: a replay has no other truth.
WrittenKeys replay_keys(const Study& study, const Plan& plan, const Numbers& start) {
  const std::set<AnyKey> kept = {keys::study.format,    keys::study.model,
                                 keys::study.precision, keys::rates.evaluation,
                                 keys::landmarks.known, keys::hypotheses.transition};
  WrittenKeys replay;
  for (const auto& [key, written] : applied_keys(study)) {
    if (moves_to_the_truth(*study.field(key), plan)) {
      // The log holds only what was within reach, and noise must not take any of that out again.
      replay[key.on(Side::truth)] =
          key.is(keys::sensor.max) ? Written::of_numbers({HUGE_VAL}) : written;
    } else if (key.side() == Side::filter || key.is_in(keys::statistics) || kept.contains(key) ||
               (study.has_equations() &&
                key == keys::rates.source.of(plan.description.sources[0]))) {
      replay[key] = written;
    }
  }
  for (const StateBlock& block : plan.description.core) {
    if (block.is_fixed) continue;
    const auto first = start.begin() + block.first_stored;
    replay[keys::state.initial_estimate.of(block)] =
        Written::of_numbers({first, first + block.size});
  }
  if (const auto& place = plan.scenario.place; place && plan.description.is_on_earth())
    replay[keys::log.origin] =
        Written::of_numbers({place->latitude, place->longitude, place->height});
  if (!plan.description.measured_inputs.empty() && !plan.scenario.reads_inputs_first)
    replay[keys::log.input_of_a_reading] =
        Written::of_text(word_of(keys::log.input_of_a_reading, InputOfReading::row_before));
  replay[keys::log.format] = Written::of_text(word_of(keys::log.format, LogFormat::csv));
  replay[keys::log.path] = Written::of_text(".");
  return replay;
}

std::vector<std::string> file_names(const Plan& plan) {
  std::vector<std::string> names;
  for (const Source& source : plan.description.sources) {
    if (source.use != SourceUse::off) names.push_back(source.name + ".csv");
  }
  if (plan.description.uses_landmarks()) names.emplace_back("landmarks.csv");
  if (plan.scenario.truth != nullptr) names.emplace_back("truth.csv");
  names.emplace_back("study.toml");
  return names;
}

class LogWriter {
 public:
  /// With `has_every_instant`, the truth is written at each event, and not only at the epochs.
  LogWriter(const Study& study, const Plan& plan, DenseSensors& sensors, OutputFolder& output,
            bool has_every_instant)
      : study_(study),
        plan_(plan),
        sensors_(sensors),
        output_(output),
        has_every_instant_(has_every_instant) {}

  void write() {
    write_headers();
    if (plan_.description.uses_landmarks()) write_landmarks();
    write_truth(0, Layout::initial_truth);
    std::optional<std::uint32_t> input_sample;
    Numbers inputs;
    for (std::size_t e = 0; e < plan_.timeline.events.size(); ++e) {
      const Event& event = plan_.timeline.events[e];
      const Nanoseconds time = plan_.timeline.event_times[e];
      if (has_every_instant_ && e > 0 && time > plan_.timeline.event_times[e - 1])
        write_truth(time, Layout::initial_truth);
      if (event.kind == Event::epoch) {
        if (!has_every_instant_) write_truth(time, event.values);
      } else if (event.kind == Event::predict) {
        if (input_sample != event.sample) {
          input_sample = event.sample;
          inputs = sensors_.read(event, 0);
          write_reading(0, time, std::nullopt, inputs);
        }
        sensors_.walk_biases(event);
      } else {
        sensors_.catch_up(event);
        const Nanoseconds stamp =
            time + known_delay_of(study_, plan_.description.sources[event.kind]);
        for (int n = 0; n < event.readings; ++n) {
          if (sensors_.is_present(event, n))
            write_reading(event.kind, stamp, id_of(event, n), sensors_.read(event, n));
        }
      }
    }
    write_reading(0, plan_.scenario.duration, std::nullopt,
                  inputs);  // A replay ends at the last input.
  }

 private:
  void write_headers() {
    for (const Source& source : plan_.description.sources) {
      if (source.use == SourceUse::off) continue;
      OutputFile& file = output_.file(source.name + ".csv");
      for (const Column& column : readings_format(source).columns) file.cell(column.name);
      file.end_row();
    }
    if (plan_.scenario.truth == nullptr) return;
    OutputFile& file = output_.file("truth.csv");
    file.cell("time");
    for (const auto& [name, value] : truth_cells(0, Layout::initial_truth)) file.cell(name);
    file.end_row();
  }

  void write_landmarks() {
    OutputFile& file = output_.file("landmarks.csv");
    file.write("id,x,y,z\n");
    for (const Landmark& landmark : plan_.scenario.landmarks) {
      file.write(fmt::format("{},{}\n", landmark.id, fmt::join(landmark.position, ",")));
      ids_.emplace(landmark.position, landmark.id);
    }
  }

  /// Empty for clutter, and for a reading that observes no landmark.
  std::optional<double> id_of(const Event& event, int number) const {
    if (!plan_.description.sources[event.kind].sights_landmarks) return std::nullopt;
    if (plan_.description.maps()) {
      const double identity = sensors_.identity(event, number);
      if (identity < 0) return std::nullopt;
      return plan_.scenario.landmark_ids[static_cast<std::size_t>(identity)];
    }
    const double* const landmark = sensors_.landmark(event, number);
    return ids_.at({landmark[0], landmark[1], landmark[2]});
  }

  void write_reading(int source, Nanoseconds time, std::optional<double> id, Numbers reading) {
    if (const auto& place = plan_.scenario.place; place && source > 0) {
      const LocalAxes axes(*place, plan_.description.sources[source]);
      if (axes.applies()) axes.into_local_axes(reading.data());
    }
    OutputFile& file = output_.file(plan_.description.sources[source].name + ".csv");
    file.cell(format_time(plan_.scenario.origin + time));
    if (plan_.description.sources[source].sights_landmarks) file.cell(id);
    for (const double number : reading) file.cell(number);
    file.end_row();
  }

  using Cells = std::vector<std::pair<std::string, double>>;

  Cells pose_cells(Nanoseconds time) const {
    const Known known = plan_.scenario.truth->known();
    Kinematics now = plan_.scenario.truth->at(to_seconds(time));
    if (plan_.description.truth_wanders) {
      const double* const wandered = sensors_.wandered().data();
      now.position +=
          Eigen::Vector3d(wandered + plan_.description.block(Role::position)->first_stored);
      now.velocity +=
          Eigen::Vector3d(wandered + plan_.description.block(Role::velocity)->first_stored);
    }
    const Eigen::Quaterniond& q = now.world_from_body;
    Cells cells;
    const auto add_axes = [&](const std::string& prefix, const Eigen::Vector3d& vector, int axes) {
      for (int axis = 0; axis < axes; ++axis)
        cells.emplace_back(prefix + "xyz"[axis], vector[axis]);
    };
    add_axes("", now.position, known.position_axes);
    if (known.attitude_axes == 1) cells.emplace_back("heading", now.heading());
    if (known.attitude_axes == 3) {
      cells.emplace_back("qw", q.w());
      add_axes("q", q.vec(), 3);
    }
    add_axes("v", now.velocity, known.velocity ? 3 : 0);

    return cells;
  }

  Cells truth_cells(Nanoseconds time, std::uint32_t place) const {
    const Description& description = plan_.description;
    const Numbers state = sensors_.truth(place);
    Cells cells = description.layout.propagates_truth ? Cells() : pose_cells(time);
    for (std::size_t b = 0; description.layout.propagates_truth && b < description.core.size();
         ++b) {
      const StateBlock& block = description.core[b];
      for (int i = 0; i < block.size && plan_.filter.states[block.first_state].scored; ++i)
        cells.emplace_back(groups_of_truth(description)[b + 1].columns[i],
                           state[block.first_stored + i]);
    }
    for (int i = description.core_dof; i < description.layout.dof; ++i) {
      if (plan_.replays && !plan_.filter.states[i].scored) continue;
      cells.emplace_back(plan_.filter.states[i].name,
                         state[description.core_size + i - description.core_dof]);
    }
    return cells;
  }

  void write_truth(Nanoseconds time, std::uint32_t place) {
    if (plan_.scenario.truth == nullptr || !plan_.scenario.truth->covers(to_seconds(time))) return;
    OutputFile& file = output_.file("truth.csv");
    file.cell(format_time(plan_.scenario.origin + time));
    for (const auto& [name, value] : truth_cells(time, place)) file.cell(value);
    file.end_row();
  }

  const Study& study_;
  const Plan& plan_;
  DenseSensors& sensors_;
  OutputFolder& output_;
  bool has_every_instant_;
  std::map<std::array<double, 3>, double> ids_;
};

/// The first estimate and its σ, in the columns of trajectory.csv.
void write_start(const Plan& plan, const Prior& prior, OutputFile& file) {
  const Numbers coordinates =
      coordinates_of(plan, plan.functions().plus(prior.state, Numbers(plan.layout().dof)));
  file.cell("time");
  for (const StateInfo& state : plan.filter.states) {
    if (state.estimated) file.cell(fmt::format("{0},{0}_sigma", state.name));
  }
  file.end_row();
  file.cell(format_time(plan.scenario.origin));
  for (int i = 0; i < plan.layout().dof; ++i) {
    if (!plan.filter.states[i].estimated) continue;
    file.cell(coordinates[i]);
    file.cell(std::sqrt(prior.covariance(i, i)));
  }
  file.end_row();
}

void write_run(const Study& study, const Plan& plan, std::uint32_t run,
               const std::filesystem::path& folder, bool is_one_of_many) {
  const DenseSetup setup{plan.description, plan.functions(), plan.filter.parameters.data(),
                         plan.timeline.values.data(), RunNormals(plan.seed, run)};
  DenseSensors sensors(setup);
  std::vector<std::string> names = file_names(plan);
  if (is_one_of_many) names.insert(names.begin(), "start.csv");
  OutputFolder output(folder, "log files", names);
  output.begin(21.0 * static_cast<double>(plan.timeline.values.size()));
  output.file("study.toml")
      .write(study_text(study.schema(), replay_keys(study, plan, sensors.initial_estimate())) +
             modes_text(study));
  if (is_one_of_many) write_start(plan, prior_of(setup, sensors), output.file("start.csv"));
  LogWriter(study, plan, sensors, output, is_one_of_many && !plan.replays).write();
  output.commit();
}

}  // namespace

void write_simulated_log(const Study& study, const Plan& plan,
                         const std::filesystem::path& folder) {
  write_run(study, plan, plan.first_run, folder, false);
}

void write_simulated_logs(const Study& study, const Plan& plan, std::uint32_t logs,
                          const std::filesystem::path& folder) {
  if (study.has(keys::study.only_run))
    study.reject(keys::study.only_run, "--logs writes the runs from 0 on; expected one of the two");
  // `kfleet score` would take it for one of these.
  if (const auto stale = folder / fmt::format("run-{}", logs); exists(stale))
    refuse("--out: found {} from a larger set of logs; remove those, or choose another folder",
           stale.string());
  OutputFolder output(folder, "a set of logs", {"score.toml"});
  output.begin(21.0 * logs * static_cast<double>(plan.timeline.values.size()));
  for (std::uint32_t run = 0; run < logs; ++run)
    write_run(study, plan, run, folder / fmt::format("run-{}", run), true);
  WrittenKeys keys = replay_keys(study, plan, Numbers(plan.layout().size));
  std::erase_if(keys, [](const auto& entry) {
    const AnyKey& key = entry.first;
    return key != keys::study.format && key != keys::study.model && key != keys::log.origin &&
           key != keys::model.extra_states && !key.is_in(keys::statistics) &&
           !key.is(keys::sensor.bias_sigma) && !key.is(keys::sensor.bias_walk);
  });
  keys[keys::log.path] = Written::of_text("run-*");
  output.file("score.toml")
      .write(
          "# For `kfleet score`, once your filter has written estimates.csv into each folder.\n" +
          study_text(study.schema(), keys));
  output.commit();
}

}  // namespace kfleet
