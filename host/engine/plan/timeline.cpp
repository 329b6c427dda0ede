#include "host/engine/plan/timeline.hpp"

#include <algorithm>
#include <limits>
#include <span>

#include "host/engine/plan/cursor.hpp"
#include "host/engine/plan/delays.hpp"
#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/fix_track.hpp"
#include "host/engine/scenario/sensing.hpp"
#include "host/engine/scenario/slow_truth.hpp"

namespace kfleet {
namespace {

constexpr double most_epochs = 1 << 24;  // f32 counts them exactly up to here.
constexpr Nanoseconds step_in_a_gap = 100'000'000;

class TimelineBuilder {
 public:
  TimelineBuilder(const Study& study, const Description& description, const Scenario& scenario)
      : study_(study),
        description_(description),
        scenario_(scenario),
        numerics_(study.numerics().value_or(Numerics())),
        epoch_rate_(scenario.epoch_times.empty() ? study[keys::rates.evaluation] : 0),
        burn_in_(study[keys::statistics.burn_in] * to_seconds(scenario.duration)) {
    if (epoch_rate_ > 1e9)
      study.reject(keys::rates.evaluation, "expected epochs at least 1 ns apart");
    for (std::size_t s = 0; s < description.sources.size(); ++s) {
      const Source& source = description.sources[s];
      cursors_.push_back(cursor_of(study, description, scenario, s));
      if (source.use != SourceUse::off && &source == source_of_fixes(description))
        timeline_.outages = withheld_fixes(study, source, scenario, cursors_[s]);
    }
    for (const Outage& outage : timeline_.outages) stops_.insert(outage.times.back());
    if (description.takes_whole_steps) keep_steps_whole();
    for (const Nanoseconds time : scenario.epoch_times) stops_.insert(nearest_in(grid_, time));
  }

  Timeline build() {
    reserve();
    append(true_state(0));
    append(initial_estimate());
    for (const Landmark& landmark : scenario_.landmarks) append(landmark.position);
    timeline_.landmarks = scenario_.landmarks.size();

    const bool holds = description_.holds_inputs();
    for (;;) {
      const bool has_new_input = cursors_[0].time() == now_;
      while (cursors_[0].time() == now_) input_ = cursors_[0].rows[cursors_[0].next++];
      if (holds && has_new_input && scenario_.reads_inputs_first) add_predict(now_, {}, 0);
      for (std::size_t source = 1; source < cursors_.size(); ++source) {
        while (cursors_[source].time() == now_) add_measurement(source);
      }
      const bool must_score = stops_.erase(now_) > 0;
      const Nanoseconds next = next_instant();
      const bool is_due = is_nearest_to_an_epoch(next);
      if (is_nearest_to_a_slow_truth(next) || is_due || must_score || now_ == scenario_.duration)
        add_epoch();
      if (now_ == scenario_.duration) break;
      if (holds && has_new_input && !scenario_.reads_inputs_first) add_predict(now_, {}, 0);
      timeline_.splits_samples = timeline_.splits_samples || !has_new_input;
      add_step(next);
    }
    const auto epochs = static_cast<double>(timeline_.epochs.size());
    timeline_.epoch_rate = epochs / to_seconds(scenario_.duration);
    if (epoch_rate_ > 0 && epochs + 2 > epoch_rate_ * to_seconds(scenario_.duration))
      timeline_.epoch_rate = epoch_rate_;
    link_late_events(late_, timeline_);
    for (Outage& outage : timeline_.outages)
      outage.epoch =
          std::ranges::lower_bound(timeline_.epochs, outage.times.back(), {}, &Epoch::time) -
          timeline_.epochs.begin();
    return std::move(timeline_);
  }

 private:
  /// The readings of a shared truth are ready, and need only move.
  bool is_late(const Cursor& cursor) const { return cursor.delay != 0 && description_.steps_truth; }

  void keep_steps_whole() {
    for (const std::uint32_t row : cursors_[0].rows) {
      if (const Nanoseconds time = scenario_.readings[0].times[row]; time < scenario_.duration)
        grid_.push_back(time);
    }
    grid_.push_back(scenario_.duration);
    for (Cursor& cursor : std::span(cursors_).subspan(1)) cursor.grid = grid_;
  }

  Nanoseconds next_instant() {
    Nanoseconds next =
        stops_.empty() ? scenario_.duration : std::min(scenario_.duration, *stops_.begin());
    for (Cursor& cursor : cursors_) {
      next = std::min(next, cursor.time());
      if (!is_late(cursor)) continue;
      while (cursor.time_of(cursor.next_taken, 0) <= now_) ++cursor.next_taken;
      next = std::min(next, cursor.time_of(cursor.next_taken, 0));
    }
    return is_in_a_gap() ? std::min(next, (now_ / step_in_a_gap + 1) * step_in_a_gap) : next;
  }

  /// A gap in fast inputs is crossed in short steps, or the errors in it would go unscored.
  bool crosses_gaps() const {
    return grid_.empty() && scenario_.epoch_times.empty() &&
           cursors_[0].readings.rate * to_seconds(step_in_a_gap) > 0.99;
  }

  bool is_in_a_gap() const {
    const Cursor& inputs = cursors_[0];
    return crosses_gaps() &&
           std::min(inputs.time(), scenario_.duration) - inputs.readings.times[input_] >
               3 * step_in_a_gap / 2;
  }

  /// Passes the epochs that are nearer to now than to the next instant. The start has none.
  bool is_nearest_to_an_epoch(Nanoseconds next) {
    if (epoch_rate_ == 0 || now_ == 0) return false;
    const Nanoseconds middle = now_ + (next - now_) / 2;
    const Nanoseconds due = sample_time(epochs_passed_ + 1, epoch_rate_);
    if (due > middle) return false;
    epochs_passed_ = std::max(epochs_passed_ + 1,
                              static_cast<std::int64_t>(to_seconds(middle) * epoch_rate_) - 1);
    while (sample_time(epochs_passed_ + 1, epoch_rate_) <= middle) ++epochs_passed_;
    timeline_.moves_epochs = timeline_.moves_epochs || (due != now_ && grid_.empty());
    return true;
  }

  bool has_truth(Nanoseconds time) const {
    return scenario_.truth != nullptr && scenario_.truth->covers(to_seconds(time));
  }

  /// The rows of arrays are scored as they are.
  bool is_nearest_to_a_slow_truth(Nanoseconds next) {
    if (numerics_.variances_for_a_slow_truth.empty() || epoch_rate_ == 0 ||
        scenario_.truth == nullptr)
      return false;
    const std::span<const double> rows = scenario_.truth->rows();
    const auto passed =
        std::ranges::upper_bound(rows, to_seconds(now_ + (next - now_) / 2)) - rows.begin();
    return std::exchange(truth_rows_passed_, passed) < passed && now_ > 0;
  }

  bool can_be_scored() const {
    const Numbers& variances = numerics_.variances_for_a_slow_truth;
    return has_truth(now_) &&
           (variances.empty() ||
            nees_of_interpolation(description_, *study_.model().info.functions, *scenario_.truth,
                                  to_seconds(now_), variances) <= most_nees_of_interpolation);
  }

  /// A simulated sensor's bias is each run's own, and the kernel adds it.
  Numbers true_state(Nanoseconds time) const {
    if (!has_truth(time)) return state_of(description_, {});
    Numbers state = state_at(description_, *scenario_.truth, to_seconds(time));
    for (std::size_t s = 0; s < description_.sources.size(); ++s) {
      if (scenario_.readings[s].simulated) continue;
      for (const Sensor& sensor : description_.sources[s].sensors) {
        for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
          state[description_.core_size + sensor.first_bias + axis] =
              scenario_.truth->bias(sensor.bias_name(axis), to_seconds(time)).value_or(0);
        }
      }
    }
    return state;
  }

  Numbers initial_estimate() const {
    if (study_.has(keys::filter.initial_state))
      return state_of(description_, {});  // It is fitted later.
    Numbers start = with_assumed_constants(description_, true_state(0));
    for (const StateBlock& block : description_.core) {
      const NumbersKey key = keys::state.initial_estimate.of(block);
      // Or from the origin
      if (study_.has(key) || block.is_constant() || block.is_fixed ||
          scenario_.unaligned_truth != nullptr || starts_at_truth(study_, block, scenario_))
        continue;
      if (!study_.has_equations() || !description_.layout.propagates_truth)
        study_.reject(key, "the log has no true " + block.name + " to start from");
      start = with_stated_core(study_, keys::state.initial_state, {.core = {block}}, start);
    }
    return with_stated_core(study_, keys::state.initial_estimate, description_, start);
  }

  template <class Range>
  void append(const Range& numbers) {
    timeline_.values.insert(timeline_.values.end(), numbers.begin(), numbers.end());
  }

  void append_reading(std::size_t source, std::size_t row) {
    const std::size_t size = description_.sources[source].size;
    append(std::span(scenario_.readings[source].values).subspan(row * size, size));
  }

  /// Empty if the source's readings have none.
  std::span<const double> sigmas_of(std::size_t source, std::size_t row) const {
    const Numbers& all = scenario_.readings[source].sigmas;
    const std::size_t dof = all.empty() ? 0 : description_.sources[source].dof;
    return std::span(all).subspan(row * dof, dof);
  }

  void append_sigmas(std::size_t source, std::size_t row) {
    const Source& of = description_.sources[source];
    const std::span<const double> sigmas = sigmas_of(source, row);
    for (int i = of.dof; i-- > 0;) timeline_.values.push_back(sigmas.empty() ? 0 : sigmas[i]);
    const auto absent = std::ranges::count(sigmas, absent_sigma);
    timeline_.values.push_back(
        absent == 0 ? 0 : static_cast<double>(of.sensors[0].first_channel + of.rows - absent));
  }

  /// At most.
  std::size_t predicts_for(std::size_t instants) const {
    const double nodes = static_cast<double>(numerics_.substeps(0).size());
    const double predicts =
        nodes * to_seconds(scenario_.duration) / numerics_.longest_panel +
        (nodes + (numerics_.changes_steps() ? 1 : 0)) * static_cast<double>(instants);
    require_room(study_, keys::study.duration, predicts,
                 predicts * (description_.sources[0].size + 8));
    return static_cast<std::size_t>(predicts);
  }

  /// Growing would take twice the memory for a moment.
  void reserve() {
    std::size_t events = 0;
    std::size_t values = 3 * scenario_.landmarks.size();
    for (std::size_t s = 1; s < cursors_.size(); ++s) {
      events += cursors_[s].rows.size();
      values += cursors_[s].rows.size() * (2 * description_.sources[s].size + 6);
    }
    std::size_t instants = events + cursors_[0].rows.size() + stops_.size();
    if (crosses_gaps())
      instants = std::max(instants, static_cast<std::size_t>(scenario_.duration / step_in_a_gap));
    const double wanted =
        std::min(to_seconds(scenario_.duration) * epoch_rate_, static_cast<double>(instants));
    if (wanted >= most_epochs)
      study_.reject(
          keys::rates.evaluation,
          fmt::format("over this duration that makes {:.3g} epochs; expected under {:.3g}", wanted,
                      most_epochs));
    require_room(study_, keys::rates.evaluation, 2 * wanted, wanted * description_.layout.size);
    const std::size_t epochs = static_cast<std::size_t>(wanted) + 2 + stops_.size();
    events += epochs;
    values += (epochs + 2) * (description_.layout.size + 1);
    const std::size_t steps = predicts_for(instants);
    const int inputs = description_.sources[0].size;
    timeline_.values.reserve(
        values + steps * (EventValues::inputs + (description_.integrates_noise ? 4 : 1) + inputs +
                          (description_.layout.readings.has_per_sample_noise ? inputs + 1 : 0)));
    timeline_.events.reserve(events + steps);
    timeline_.event_times.reserve(events + steps);
  }

  void begin_event(std::uint8_t kind, std::uint8_t flags, std::uint32_t sample) {
    if (timeline_.values.size() > 4'000'000'000) {
      refuse("{}: the timeline has over 4e9 numbers; expected fewer readings", study_.name());
    }
    const bool has_sigmas =
        description_.layout.readings.has_per_sample_noise && kind != Event::epoch;
    if (has_sigmas) append_sigmas(kind, sample);
    if (description_.uses_time || description_.is_on_earth() || has_sigmas)
      timeline_.values.push_back(to_seconds(now_));
    timeline_.events.push_back({kind, flags, 0, sample, timeline_.steps,
                                static_cast<std::uint32_t>(timeline_.values.size())});
    timeline_.event_times.push_back(now_);
  }

  void add_step(Nanoseconds until) {
    const Nanoseconds start = now_;
    const auto length = static_cast<double>(until - start);
    timeline_.longest_step = std::max(timeline_.longest_step, to_seconds(until - start));
    if (!numerics_.changes_steps()) return add_predict(until, {}, 0);
    for (const Substep& part : numerics_.substeps(to_seconds(until - start))) {
      const Nanoseconds end = part.end == 1 ? until : start + std::llround(part.end * length);
      if (end > now_) add_predict(end, part, to_seconds(until - start));
    }
  }

  /// As append_step() says.
  void add_predict(Nanoseconds until, const Substep& part, double seconds) {
    const Cursor& inputs = cursors_[0];
    // The last row of a log has no period of its own.
    if (now_ < scenario_.duration)
      period_ =
          to_seconds(std::min(inputs.time(), scenario_.duration) - inputs.readings.times[input_]);
    begin_event(Event::predict, inputs.flags(), input_);
    const std::size_t size = description_.sources[0].size;
    append_step(description_, period_, to_seconds(until - now_), part, seconds,
                std::span(inputs.readings.values).subspan(input_ * size, size), timeline_.values);
    ++timeline_.steps;
    now_ = until;
  }

  /// A truth that each run steps is read where the reading is moved to.
  void note_if_moved(const Cursor& cursor) {
    constexpr double jitter = 0.1;
    const Nanoseconds moved = now_ - cursor.readings.times[cursor.rows[cursor.next]] - cursor.delay;
    if (moved == 0 || description_.steps_truth) return;
    const double share = static_cast<double>(moved) * static_cast<double>(grid_.size() - 1) /
                         static_cast<double>(scenario_.duration);
    if (std::abs(share) > jitter) timeline_.moved.push_back({timeline_.events.size(), share});
  }

  void add_measurement(std::size_t source) {
    Cursor& cursor = cursors_[source];
    const bool observes = description_.sources[source].sights_landmarks;
    note_if_moved(cursor);
    if (is_late(cursor)) {
      const Nanoseconds taken = cursor.time_of(cursor.next, 0);
      late_.push_back({timeline_.events.size(), taken});
      append(std::array{0.0, 0.0, to_seconds(taken), std::sqrt(cursor.readings.rate)});
      if (!description_.uses_time) timeline_.values.push_back(0);
    }
    begin_event(source, cursor.flags() | (is_late(cursor) ? Event::late : 0),
                cursor.rows[cursor.next]);
    timeline_.values.push_back(std::sqrt(cursor.readings.rate));
    std::uint16_t& count = timeline_.events.back().readings;
    const std::span<const double> sigmas = sigmas_of(source, cursor.rows[cursor.next]);
    do {
      const std::uint32_t row = cursor.rows[cursor.next++];
      if (observes && description_.maps()) {
        append(cursor.readings.map_rows[row]);
      } else if (observes) {
        append(scenario_.landmarks[cursor.readings.landmarks[row]].position);
      }
      append_reading(source, row);
      ++count;
    } while (observes && cursor.time() == now_ && count < UINT16_MAX &&
             std::ranges::equal(sigmas, sigmas_of(source, cursor.rows[cursor.next])));
    if (description_.truth_wanders) append(true_state(now_));
  }

  void add_epoch() {
    const Epoch epoch{now_, can_be_scored(),
                      to_seconds(now_) > burn_in_ || now_ == scenario_.duration,
                      timeline_.events.size()};
    begin_event(
        Event::epoch,
        (epoch.has_truth ? Event::has_truth : 0) | (epoch.past_burn_in ? Event::past_burn_in : 0),
        timeline_.epochs.size());
    append(true_state(now_));
    timeline_.epochs.push_back(epoch);
  }

  const Study& study_;
  const Description& description_;
  const Scenario& scenario_;
  Numerics numerics_;
  double epoch_rate_;  ///< 0 where the scenario gives the times
  double burn_in_;
  std::vector<Cursor> cursors_;
  std::vector<LateEvent> late_;
  std::set<Nanoseconds>
      stops_;  ///< Still to come, with an epoch each: an outage's end, an array's row
  std::vector<Nanoseconds> grid_;  ///< The ends of steps that no event may split
  std::int64_t epochs_passed_ = 0;
  std::ptrdiff_t truth_rows_passed_ = 0;
  Timeline timeline_;
  Nanoseconds now_ = 0;
  std::uint32_t input_ = 0;  ///< The row that holds now
  double period_ = 0;        ///< The period of that row
};

}  // namespace

const Event& longest_step_in(const Timeline& timeline) {
  return *std::ranges::max_element(timeline.events, {}, [&](const Event& event) {
    return event.kind == Event::predict ? timeline.values[event.values + EventValues::dt] : -1;
  });
}

void append_step(const Description& description, double period, double dt, const Substep& part,
                 double seconds, std::span<const double> inputs, Numbers& values) {
  values.insert(values.end(), {1 / std::sqrt(period), dt, std::sqrt(dt), dt > 0 ? period / dt : 1});
  values.insert(values.end(), inputs.begin(), inputs.end());
  if (!description.integrates_noise) return;
  values.insert(values.end(), {part.noise_before * seconds, part.noise_after * seconds,
                               std::sqrt((part.noise_before + part.noise_after) * seconds)});
}

bool starts_at_truth(const Study& study, const StateBlock& block, const Scenario& scenario) {
  return !study.has(keys::filter.initial_state) &&
         !study.has(keys::state.initial_estimate.of(block)) && scenario.truth != nullptr &&
         scenario.truth->covers(0) && can_start_from(block, scenario.truth->known());
}

Timeline make_timeline(const Study& study, const Description& description,
                       const Scenario& scenario) {
  Timeline timeline = TimelineBuilder(study, description, scenario).build();
  place_records(description, timeline);
  return timeline;
}

}  // namespace kfleet
