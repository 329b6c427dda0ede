// Each call is a launch of the usual kernel on a timeline of one event and an epoch.

#include <algorithm>
#include <numeric>

#include "host/engine/run/choose.hpp"
#include "host/engine/run/schedule.hpp"
#include "host/front/api/options.hpp"
#include "host/support/machine.hpp"

namespace kfleet {

struct Filters::Inside {
  Study study;
  Plan plan;
  Execution execution;
  std::uint32_t count = 0;
  Numbers head;        ///< The start of the timeline's values
  double seconds = 0;  ///< Since the start
  PointRows rows;
  Paused paused;
  Batch last;

  void require_rows(std::span<const double> given, std::size_t size, const char* what) const {
    if (given.size() != size && given.size() != size * count)
      refuse("{}: found {} numbers; expected {} for all filters, or that for each of {}", what,
             given.size(), size, count);
  }

  void begin(std::uint8_t kind, std::uint16_t readings) {
    plan.timeline.values = head;
    if (plan.description.uses_time) plan.timeline.values.back() = seconds;
    plan.timeline.events = {{kind, 0, readings, 0, 0, static_cast<std::uint32_t>(head.size())}};
  }

  /// Each filter's row of `given` goes to these places among the values.
  void launch(std::span<const double> given, const std::vector<std::size_t>& places) {
    Timeline& timeline = plan.timeline;
    timeline.epochs = {{0, false, true, timeline.events.size()}};
    timeline.events.push_back({Event::epoch, Event::past_burn_in, 0, 0, 0, Layout::initial_truth});
    Numbers own;
    for (std::size_t filter = 0; filter < (given.size() == places.size() ? 0 : count); ++filter) {
      own.insert(own.end(), timeline.values.begin(), timeline.values.end());
      for (std::size_t i = 0; i < places.size(); ++i)
        own[filter * timeline.values.size() + places[i]] = given[filter * places.size() + i];
    }
    for (std::size_t i = 0; i < places.size(); ++i) timeline.values[places[i]] = given[i];
    last = Launcher(plan, execution.backend, plan.precision)
               .run({.runs = count,
                     .sums_steps = false,
                     .points = &rows,
                     .paused = &paused,
                     .readings = own},
                    execution.resources());
  }

  void leave_room(int numbers, std::vector<std::size_t>& places) {
    for (int i = 0; i < numbers; ++i) {
      places.push_back(plan.timeline.values.size());
      plan.timeline.values.push_back(0);
    }
  }

  void add_landmark(int landmark) {
    const bool maps = plan.description.maps();
    const bool matters = !rows.switches.match_nearest;
    const int known = maps ? plan.map.capacity : static_cast<int>(plan.timeline.landmarks);
    if (matters && (landmark < 0 || landmark >= known))
      refuse("update: found landmark {}; expected 0 to {}", landmark, known - 1);
    std::array<double, 3> entry = {matters ? landmark : -1.0, 1e30, 1};
    if (!maps)
      entry = matters ? plan.scenario.landmarks[landmark].position : std::array<double, 3>{};
    plan.timeline.values.insert(plan.timeline.values.end(), entry.begin(), entry.end());
  }

  std::uint32_t checked(std::size_t filter) const {
    if (filter >= count) refuse("found filter {}; expected 0 to {}", filter, count - 1);
    return filter;
  }
};

Filters::Filters(const std::string& study, std::size_t count, const Options& options)
    : inside_(std::make_unique<Inside>(Inside{at_the_middle(study_with(study, options), {})})) {
  if (count < 1 || count > most_runs)
    refuse("found {} filters; expected 1 to {}", count, most_runs);
  Inside& in = *inside_;
  Warnings unheard;
  // The caller's vectors have the model's own states alone.
  Numerics numerics = make_plan(in.study.copy(), unheard).numerics;
  numerics.held_inputs.clear();
  in.study.settle(numerics);
  in.plan = make_plan(in.study, unheard);
  const Layout& layout = in.plan.layout();
  require_memory(
      8.0 * static_cast<double>(count * (Paused::numbers_for(in.plan) + layout.parameters() +
                                         std::size_t{2} * layout.run_columns())),
      "take fewer filters");
  in.count = count;
  const int threads = options.threads == 0 ? usable_cores() : options.threads;
  // A launch of one event takes a device longer to copy than a CPU to run.
  const std::string wanted = options.backend == "auto" ? "cpu" : options.backend;
  in.execution = {choose_backend(wanted, in.plan, {count}, threads, unheard).backend, threads};
  in.plan.map.truth_wanders = 0;
  in.plan.moves_anchor = false;
  in.plan.description.truth_wanders = in.plan.description.steps_truth = false;
  in.head.assign(in.plan.timeline.values.begin(),
                 in.plan.timeline.values.begin() + in.plan.timeline.events[0].values);
  Numbers estimate(in.head.begin() + layout.initial_estimate(),
                   in.head.begin() + layout.initial_estimate() + layout.size);
  for (const Source& source : in.plan.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
        estimate[in.plan.description.core_size + sensor.first_bias + axis] =
            in.plan.filter
                .parameters[layout.assumed(sensor.first_channel + axis, ChannelField::bias)];
      }
    }
  }
  start(estimate);
}

Filters::Filters(Filters&&) noexcept = default;
Filters& Filters::operator=(Filters&&) noexcept = default;
Filters::~Filters() = default;

std::size_t Filters::count() const { return inside_->count; }

std::vector<std::string> Filters::state_names() const {
  std::vector<std::string> names;
  for (const StateInfo& state : inside_->plan.filter.states) names.push_back(state.name);
  return names;
}

void Filters::start(std::span<const double> estimates) {
  Inside& in = *inside_;
  const Description& description = in.plan.description;
  const Layout& layout = description.layout;
  in.require_rows(estimates, layout.size, "start");
  const Numbers shared(in.head.begin() + layout.initial_estimate(),
                       in.head.begin() + layout.initial_estimate() + layout.size);
  in.rows = {{},
             {.estimated_biases_decay = in.plan.filter.switches.estimated_biases_decay,
              .match_nearest = in.plan.filter.switches.match_nearest,
              .has_process_noise = in.plan.filter.switches.has_process_noise,
              .corrects_readings = in.plan.filter.switches.corrects_readings,
              .integrates_noise = in.plan.filter.switches.integrates_noise}};
  for (std::size_t filter = 0; filter < in.count; ++filter) {
    const auto own = estimates.subspan(filter * layout.size % estimates.size(), layout.size);
    const Numbers offset = in.plan.functions().minus({own.begin(), own.end()}, shared);
    Numbers all = in.plan.filter.parameters;
    for (int mode = 0; mode < std::max(1, layout.filter_type.modes); ++mode) {
      double* const row = &all[std::size_t{1} * mode * layout.mode_parameters()];
      row[Layout::setting(Setting::knows_initial_biases)] = 0;
      for (int i = 0; i < description.core_dof; ++i) {
        row[layout.state(i, StateField::initial_spread)] = 0;
        row[layout.state(i, StateField::initial_offset)] = offset[i];
      }
      for (const Source& source : description.sources) {
        for (const Sensor& sensor : source.sensors) {
          for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis)
            row[layout.assumed(sensor.first_channel + axis, ChannelField::bias)] =
                own[description.core_size + sensor.first_bias + axis];
        }
      }
    }
    in.rows.parameters.insert(in.rows.parameters.end(), all.begin(), all.end());
  }
  in.paused = {};
  in.seconds = 0;
  in.plan.timeline.values = in.head;
  in.plan.timeline.events.clear();
  in.launch({}, {});
}

void Filters::predict(double seconds, std::span<const double> inputs) {
  Inside& in = *inside_;
  const int size = in.plan.description.sources[0].size;
  if (!(seconds > 0) || !std::isfinite(seconds))
    refuse("predict: found {} s; expected a time above zero", seconds);
  in.require_rows(inputs, size, "predict");
  const Numbers room(size);
  double from = 0;
  for (const Substep& part : in.plan.numerics.substeps(seconds)) {
    const double dt = (part.end - std::exchange(from, part.end)) * seconds;
    in.begin(Event::predict, 0);
    std::vector<std::size_t> places(size);
    std::iota(places.begin(), places.end(), in.head.size() + EventValues::inputs);
    append_step(in.plan.description, seconds, dt, part, seconds, room, in.plan.timeline.values);
    in.launch(inputs, places);
    in.seconds += dt;
  }
}

void Filters::update(const std::string& source, std::span<const double> readings,
                     std::span<const int> landmarks) {
  Inside& in = *inside_;
  const std::vector<Source>& sources = in.plan.description.sources;
  const auto found = std::find_if(sources.begin() + 1, sources.end(), [&](const Source& each) {
    return each.name == source && each.use != SourceUse::off;
  });
  if (found == sources.end())
    refuse("update: this study's filter has no measurement '{}'; expected a key of its [rates]",
           source);
  if (!found->sights_landmarks && !landmarks.empty())
    refuse("update: {} observes no landmarks", source);
  if (landmarks.size() > UINT16_MAX)
    refuse("update: found {} observations; expected at most {}", landmarks.size(), UINT16_MAX);
  const std::size_t count = found->sights_landmarks ? landmarks.size() : 1;
  in.require_rows(readings, count * found->size, "update");
  in.begin(found - sources.begin(), count);
  in.plan.timeline.values.push_back(std::sqrt(in.study[keys::rates.source.of(source)]));
  in.plan.map.most_readings = std::max(in.plan.map.most_readings, static_cast<int>(count));
  std::vector<std::size_t> places;
  for (std::size_t number = 0; number < count; ++number) {
    if (found->sights_landmarks) in.add_landmark(landmarks[number]);
    in.leave_room(found->size, places);
  }
  in.launch(readings, places);
}

std::vector<double> Filters::estimate(std::size_t filter) const {
  return inside_->last.final_estimate(inside_->plan.layout(), inside_->checked(filter));
}

std::vector<double> Filters::covariance(std::size_t filter) const {
  const int dof = inside_->plan.layout().dof;
  Numbers all(std::size_t{1} * dof * dof);
  for (int cell = 0; cell < dof * dof; ++cell)
    all[cell] = inside_->paused.covariance(inside_->checked(filter), cell / dof, cell % dof);
  return all;
}

double Filters::nis(std::size_t filter) const {
  return inside_->last.at(Layout::run(RunSum::nis), inside_->checked(filter));
}

bool Filters::failed(std::size_t filter) const {
  return inside_->last.status(inside_->plan.layout(), inside_->checked(filter)) != Status::ok;
}

}  // namespace kfleet
