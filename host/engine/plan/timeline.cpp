#include "host/engine/plan/timeline.hpp"

#include <algorithm>
#include <limits>
#include <span>

#include "host/engine/plan/delays.hpp"
#include "host/engine/world/fix_track.hpp"
#include "host/engine/world/motion_state.hpp"
#include "host/engine/world/sensing.hpp"

namespace kfleet {
namespace {

constexpr double most_scores = 1 << 24;  // f32 counts them exactly up to here.

/// `seconds` count as an outage's do.
std::ptrdiff_t first_row_from(double seconds, const World& world, const Readings& readings) {
  const Nanoseconds time = to_nanoseconds(std::clamp(seconds, -1.0, 2 * longest_seconds));
  return std::ranges::lower_bound(readings.times, time - world.skipped) - readings.times.begin();
}

/// Takes out the readings that fall into an outage of any of the source's sensors. The others keep
/// their numbers, and with them their noise.
std::vector<std::uint32_t> rows_outside_outages(const Study& study, const Source& source,
                                                const World& world, const Readings& readings) {
  std::vector<bool> lost(readings.times.size());
  for (const auto& [from, to] : outages_of(study, source)) {
    std::fill(lost.begin() + first_row_from(from, world, readings),
              lost.begin() + first_row_from(to, world, readings), true);
    if (&readings == world.readings.data() && lost[0])
      refuse("{}: an outage of {} begins at {} s, but the filter needs the first input to start",
             study.name(), source.name, from);
  }
  std::vector<std::uint32_t> rows;
  for (std::uint32_t row = 0; row < lost.size(); ++row) {
    if (!lost[row]) rows.push_back(row);
  }
  return rows;
}

/// The time itself, if there is no grid.
Nanoseconds nearest_in(std::span<const Nanoseconds> grid, Nanoseconds time) {
  if (grid.empty()) return time;
  const auto later = std::lower_bound(grid.begin() + 1, grid.end() - 1, time);
  return time - later[-1] <= *later - time ? later[-1] : *later;
}

/// A source's readings from the next one on.
struct Cursor {
  const Readings& readings;
  std::vector<std::uint32_t> rows;
  std::span<const Nanoseconds> grid;  ///< If given, each reading moves to the nearest of these.
  std::size_t next = 0;
  Nanoseconds delay = 0;
  std::size_t next_taken = 0;  ///< Where a run's own truth has to stop for a late reading

  Nanoseconds time_of(std::size_t place, Nanoseconds shift) const {
    return place < rows.size() ? nearest_in(grid, readings.times[rows[place]] + shift)
                               : std::numeric_limits<Nanoseconds>::max();
  }
  Nanoseconds time() const { return time_of(next, delay); }
  std::uint8_t flags() const { return readings.simulated ? Event::simulated : 0; }
};

class TimelineBuilder {
 public:
  TimelineBuilder(const Study& study, const Description& description, const World& world)
      : study_(study),
        description_(description),
        world_(world),
        score_rate_(score_rate_of(study, world)),
        burn_in_(study.number("statistics.burn_in") * to_seconds(world.duration)) {
    const double scores = to_seconds(world.duration) * score_rate_;
    if (scores >= most_scores || score_rate_ > 1e9) {
      study.reject("rates.score",
                   fmt::format("over this duration that makes {:.3g} scores; expected "
                               "under {:.3g}, at least 1 ns apart",
                               scores, most_scores));
    }
    require_room(study, "rates.score", 2 * scores, scores * description.layout.size);
    for (std::size_t s = 0; s < description.sources.size(); ++s) {
      const Source& source = description.sources[s];
      cursors_.push_back({world.readings[s]});
      if (source.use == SourceUse::off) continue;
      cursors_[s].rows = rows_outside_outages(study, source, world, world.readings[s]);
      if (s > 0) delay(source, cursors_[s]);
      if (&source == source_of_fixes(description)) note_outages(source, cursors_[s]);
    }
    if (description.takes_whole_steps) keep_steps_whole();
  }

  Timeline build() {
    reserve();
    append(true_state(0));
    append(initial_estimate());
    for (const Landmark& landmark : world_.landmarks) append(landmark.position);
    timeline_.landmarks = world_.landmarks.size();

    for (;;) {
      while (cursors_[0].time() == now_) input_ = cursors_[0].rows[cursors_[0].next++];
      for (std::size_t source = 1; source < cursors_.size(); ++source) {
        while (cursors_[source].time() == now_) add_measurement(source);
      }
      if (outage_ends_.erase(now_) > 0 || next_score() == now_) add_score();
      while (now_ < world_.duration && next_score() <= now_) ++scores_passed_;
      if (now_ == world_.duration) break;
      Nanoseconds next = next_score();
      if (!outage_ends_.empty()) next = std::min(next, *outage_ends_.begin());
      for (Cursor& cursor : cursors_) {
        next = std::min(next, cursor.time());
        if (!is_late(cursor)) continue;
        while (cursor.time_of(cursor.next_taken, 0) <= now_) ++cursor.next_taken;
        next = std::min(next, cursor.time_of(cursor.next_taken, 0));
      }
      add_predict(next);
      now_ = next;
    }
    link_late_events(late_, timeline_);
    for (Outage& outage : timeline_.outages)
      outage.score =
          std::ranges::lower_bound(timeline_.scores, outage.times.back(), {}, &Score::time) -
          timeline_.scores.begin();
    return std::move(timeline_);
  }

 private:
  /// Readings that would come before the start or after the end are left out.
  void delay(const Source& source, Cursor& cursor) const {
    cursor.delay = delay_of(study_, source, cursor.readings);
    if (cursor.delay == 0) return;
    std::erase_if(cursor.rows, [&](std::uint32_t row) {
      const Nanoseconds time = cursor.readings.times[row] + cursor.delay;
      return time < 0 || time > world_.duration;
    });
    if (cursor.rows.empty())
      refuse("{}: the delay of {} puts all its readings outside the run", study_.name(),
             source.name);
    if (description_.truth_wanders)
      refuse(
          "{}: {} can have no delay while each run's truth wanders; expected path.jerk_density = 0",
          study_.name(), source.name);
  }

  void note_outages(const Source& source, const Cursor& cursor) {
    const Readings& fixes = cursor.readings;
    for (const auto& [from, to] : outages_of(study_, source)) {
      Outage outage{from, to};
      for (auto row = first_row_from(from, world_, fixes); row < first_row_from(to, world_, fixes);
           ++row) {
        const Nanoseconds time = fixes.times[row] + cursor.delay;
        const bool is_absent =
            !fixes.sigmas.empty() && fixes.sigmas[row * source.dof] == absent_sigma;
        if (time <= 0 || time > world_.duration || is_absent) continue;
        outage.times.push_back(time);
        const double* const reading = &fixes.values[row * source.size];
        outage.readings.emplace_back(reading, reading + source.size);
      }
      if (outage.times.empty()) continue;
      outage_ends_.insert(outage.times.back());
      timeline_.outages.push_back(std::move(outage));
    }
  }

  /// The readings of a shared truth are ready, and need only move.
  bool is_late(const Cursor& cursor) const { return cursor.delay != 0 && description_.steps_truth; }

  void keep_steps_whole() {
    for (const std::uint32_t row : cursors_[0].rows) {
      if (const Nanoseconds time = world_.readings[0].times[row]; time < world_.duration)
        grid_.push_back(time);
    }
    grid_.push_back(world_.duration);
    for (Cursor& cursor : std::span(cursors_).subspan(1)) cursor.grid = grid_;
  }

  Nanoseconds next_score() const {
    if (!world_.score_times.empty()) return nearest_in(grid_, world_.score_times[scores_passed_]);
    const Nanoseconds time =
        nearest_in(grid_, std::min(sample_time(scores_passed_ + 1, score_rate_), world_.duration));
    return time == 0 && !grid_.empty() ? grid_[1] : time;
  }

  bool has_truth(Nanoseconds time) const {
    return world_.truth != nullptr && world_.truth->covers(to_seconds(time));
  }

  /// A simulated sensor's bias is each run's own, and the kernel adds it.
  Numbers true_state(Nanoseconds time) const {
    if (!has_truth(time)) return state_of(description_, {});
    Numbers state = state_at(description_, *world_.truth, to_seconds(time));
    for (std::size_t s = 0; s < description_.sources.size(); ++s) {
      if (world_.readings[s].simulated) continue;
      for (const Sensor& sensor : description_.sources[s].sensors) {
        for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
          state[description_.motion_size + sensor.first_bias + axis] =
              world_.truth->bias(sensor.bias_name(axis), to_seconds(time)).value_or(0);
        }
      }
    }
    return state;
  }

  Numbers initial_estimate() const {
    if (study_.has("filter.initial_state"))
      return state_of(description_, {});  // It is fitted later.
    Numbers start = with_believed_constants(description_, true_state(0));
    for (const StateBlock& block : description_.motion) {
      const std::string key = "filter.initial_state." + block.name;
      // Or from the origin
      if (study_.has(key) || block.is_constant() || world_.unaligned_truth != nullptr ||
          starts_at_truth(study_, block, world_))
        continue;
      if (!study_.has_equations() || !description_.layout.own_truth)
        study_.reject(key, "the log has no true " + block.name + " to start from");
      start = with_stated_motion(study_, "initial_state.", {.motion = {block}}, start);
    }
    return with_stated_motion(study_, "filter.initial_state.", description_, start);
  }

  template <class Range>
  void append(const Range& numbers) {
    timeline_.values.insert(timeline_.values.end(), numbers.begin(), numbers.end());
  }

  void append_reading(std::size_t source, std::size_t row) {
    const std::size_t size = description_.sources[source].size;
    append(std::span(world_.readings[source].values).subspan(row * size, size));
  }

  /// Empty if the source's readings have none.
  std::span<const double> sigmas_of(std::size_t source, std::size_t row) const {
    const Numbers& all = world_.readings[source].sigmas;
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

  /// Growing would take twice the memory for a moment.
  void reserve() {
    const auto scores = static_cast<std::size_t>(to_seconds(world_.duration) * score_rate_) + 2 +
                        outage_ends_.size();
    std::size_t events = scores;
    std::size_t values =
        (scores + 2) * (description_.layout.size + 1) + 3 * world_.landmarks.size();
    for (std::size_t s = 1; s < cursors_.size(); ++s) {
      events += cursors_[s].rows.size();
      values += cursors_[s].rows.size() * (2 * description_.sources[s].size + 6);
    }
    const std::size_t steps = events + cursors_[0].rows.size();
    const int inputs = description_.sources[0].size;
    timeline_.values.reserve(values +
                             steps * (EventValues::inputs + 1 + inputs +
                                      (description_.layout.form.has_own_sigmas ? inputs + 1 : 0)));
    timeline_.events.reserve(events + steps);
    timeline_.event_times.reserve(events + steps);
  }

  void begin_event(std::uint8_t kind, std::uint8_t flags, std::uint32_t sample) {
    if (timeline_.values.size() > 4'000'000'000) {
      refuse("{}: the timeline has over 4e9 numbers; expected fewer readings", study_.name());
    }
    const bool has_sigmas = description_.layout.form.has_own_sigmas && kind != Event::score;
    if (has_sigmas) append_sigmas(kind, sample);
    if (description_.uses_time || description_.is_on_earth() || has_sigmas)
      timeline_.values.push_back(to_seconds(now_));
    timeline_.events.push_back({kind, flags, 0, sample, timeline_.steps,
                                static_cast<std::uint32_t>(timeline_.values.size())});
    timeline_.event_times.push_back(now_);
  }

  void add_predict(Nanoseconds until) {
    const Cursor& inputs = cursors_[0];
    const double period =
        to_seconds(std::min(inputs.time(), world_.duration) - inputs.readings.times[input_]);
    const double dt = to_seconds(until - now_);
    begin_event(Event::predict, inputs.flags(), input_);
    append(std::array{1 / std::sqrt(period), dt, std::sqrt(dt), period / dt});
    append_reading(0, input_);
    ++timeline_.steps;
  }

  void add_measurement(std::size_t source) {
    Cursor& cursor = cursors_[source];
    const bool sights = description_.sources[source].sights_landmarks;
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
      if (sights && description_.maps()) {
        append(cursor.readings.map_rows[row]);
      } else if (sights) {
        append(world_.landmarks[cursor.readings.landmarks[row]].position);
      }
      append_reading(source, row);
      ++count;
    } while (sights && cursor.time() == now_ && count < UINT16_MAX &&
             std::ranges::equal(sigmas, sigmas_of(source, cursor.rows[cursor.next])));
    if (description_.truth_wanders) append(true_state(now_));
  }

  void add_score() {
    const Score score{now_, has_truth(now_), to_seconds(now_) > burn_in_ || now_ == world_.duration,
                      timeline_.events.size()};
    begin_event(
        Event::score,
        (score.has_truth ? Event::has_truth : 0) | (score.past_burn_in ? Event::past_burn_in : 0),
        timeline_.scores.size());
    append(true_state(now_));
    timeline_.scores.push_back(score);
  }

  const Study& study_;
  const Description& description_;
  const World& world_;
  double score_rate_;
  double burn_in_;
  std::vector<Cursor> cursors_;
  std::vector<LateEvent> late_;
  std::set<Nanoseconds> outage_ends_;  ///< That are still to come
  std::vector<Nanoseconds> grid_;      ///< The ends of steps that no event may split
  std::int64_t scores_passed_ = 0;
  Timeline timeline_;
  Nanoseconds now_ = 0;
  std::uint32_t input_ = 0;  ///< The row that holds now
};

}  // namespace

double score_rate_of(const Study& study, const World& world) {
  return world.score_times.empty()
             ? study.number("rates.score")
             : static_cast<double>(world.score_times.size()) / to_seconds(world.duration);
}

bool starts_at_truth(const Study& study, const StateBlock& block, const World& world) {
  return !study.has("filter.initial_state") && !study.has("filter.initial_state." + block.name) &&
         world.truth != nullptr && world.truth->covers(0) &&
         can_start_from(block, world.truth->known());
}

Timeline make_timeline(const Study& study, const Description& description, const World& world) {
  Timeline timeline = TimelineBuilder(study, description, world).build();
  place_records(description, timeline);
  return timeline;
}

}  // namespace kfleet
