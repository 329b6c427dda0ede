#include <algorithm>
#include <utility>

#include "host/engine/scenario/clock_checks.hpp"
#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/frames.hpp"
#include "host/engine/scenario/landmarks.hpp"
#include "host/engine/scenario/logged_readings.hpp"
#include "host/engine/scenario/map_observations.hpp"
#include "host/engine/scenario/recorded_path.hpp"
#include "host/engine/scenario/sensing.hpp"
#include "host/engine/scenario/state_path.hpp"
#include "host/engine/scenario/stationary.hpp"
#include "host/input/logs/array_log.hpp"
#include "host/input/logs/column_map.hpp"
#include "host/input/logs/geodetic.hpp"
#include "host/input/logs/plausibility.hpp"
#include "host/input/tables/clock.hpp"
#include "host/support/text.hpp"
#include "kernels/run/timeline.hpp"

namespace kfleet {
namespace {

class Replay {
 public:
  Replay(const Study& study, const Description& description, Log log, Warnings& warnings)
      : study_(study), description_(description), warnings_(warnings), log_(std::move(log)) {
    if (!study.arrays().empty()) arrays_.emplace(study, description);
  }

  Scenario build() {
    scenario_.place = log_.origin;
    if (description_.is_on_earth() && !scenario_.place) scenario_.place = stated_origin(study_);
    if (description_.is_on_earth() && !scenario_.place)
      study_.reject(keys::log.origin,
                    "the log's positions are in metres, and the model needs to know where on Earth "
                    "their zero is");
    scenario_.misreadings = log_.misreadings;
    scenario_.likely_start = log_.likely_start;
    scenario_.fields = log_.fields;
    set_span();
    set_truth();
    if (description_.uses_landmarks()) set_landmarks();
    for (const Source& source : description_.sources) {
      const auto index = static_cast<int>(scenario_.readings.size());
      if (source.use == SourceUse::off) {
        scenario_.readings.emplace_back();
      } else if (is_recorded(source)) {
        scenario_.readings.push_back(recorded(source, index == 0));
      } else if (source.use == SourceUse::assumed) {
        scenario_.readings.push_back(assumed(source));
      } else {
        scenario_.readings.push_back(ideal_readings(study_, description_, index, scenario_));
      }
    }
    if (arrays_) score_at_readings();
    // Rows without timestamps are each a step and then a reading.
    scenario_.reads_inputs_first = !description_.measured_inputs.empty() && log_.has_inputs &&
                                   !log_.start &&
                                   study_[keys::log.input_of_a_reading] == InputOfReading::same_row;
    return std::move(scenario_);
  }

 private:
  bool is_recorded(const Source& source) const {
    return source.use != SourceUse::off && log_.readings.contains(source.name) &&
           !study_.lists(keys::log.simulate, source.name);
  }

  Readings assumed(const Source& source) const {
    Readings readings = assumed_readings(study_, source, scenario_.duration);
    if (!source.stillness) return readings;
    if (scenario_.readings[0].simulated) {
      keep_where_it_stands(*scenario_.truth, source, readings);
    } else {
      keep_where_it_stands(scenario_, description_.sources[0], *fixes_, source, readings);
    }
    if (readings.times.empty())
      warnings_.add(
          "{}: the vehicle was never found to stand; if it does, raise filter.standing.accel and "
          ".gyro",
          study_.name());
    return readings;
  }

  bool reads_its_heading() const {
    return std::ranges::any_of(description_.sources, [&](const Source& source) {
      return source.use == SourceUse::measured &&
             std::ranges::any_of(groups_of_readings(source), [](const ColumnGroup& group) {
               const auto quantity = quantity_of(group);
               return quantity == Quantity::heading || quantity == Quantity::magnetic_field ||
                      quantity == Quantity::attitude;
             });
    });
  }

  /// A start from the readings waits for a fix and, if nothing else gives the heading, a course.
  std::size_t first_row_to_start_from(const Table& inputs) {
    std::optional<Nanoseconds> start = reads_its_heading() ? std::nullopt : fixes_->first_moving();
    if (!start) start = fixes_->first_fix();
    if (!start || *start >= inputs.times.back() || to_seconds(*start - inputs.times[0]) <= 1)
      return 0;
    const std::size_t row =
        std::ranges::upper_bound(inputs.times, *start) - inputs.times.begin() - 1;
    scenario_.first_up = up_at(description_.sources[0], inputs, row);
    return row;
  }

  /// Whoever hands in arrays gets an estimate for each of their rows, even for one that is NaN.
  void score_at_readings() {
    scenario_.logs = static_cast<std::uint32_t>(arrays_->logs());
    std::set<Nanoseconds> times;
    for (const Source& source : std::span(description_.sources).subspan(1)) {
      if (source.use == SourceUse::off || arrays_->table(source.name) == nullptr) continue;
      for (const Nanoseconds time : arrays_->table(source.name)->times) {
        if (time >= scenario_.origin && time - scenario_.origin <= scenario_.duration)
          times.insert(time - scenario_.origin);
      }
    }
    if (times.empty() || *times.rbegin() == 0) return;
    scenario_.epoch_times.assign(times.begin(), times.end());
    scenario_.duration = scenario_.epoch_times.back();
  }

  bool is_aligned() const {
    return description_.maps() && study_[keys::log.align] == Alignment::rigid;
  }

  bool starts_at_truth() const {
    if (study_.has(keys::filter.initial_state)) return false;
    if (log_.start == 0 && study_.has_equations()) return false;  // Its truth starts a step later.
    return !is_aligned() &&
           std::any_of(description_.core.begin(), description_.core.end(), [&](const auto& block) {
             return !block.is_constant() && !block.is_fixed &&
                    !study_.has(keys::state.initial_estimate.of(block));
           });
  }

  /// From the first input at which the start is known, to the last.
  void set_span() {
    const Source& inputs = description_.sources[0];
    const Table& clock = is_recorded(inputs) ? log_.readings.at(inputs.name) : *log_.truth;
    auto first = clock.times.begin();
    fixes_.emplace(study_, description_, log_, clock.times.empty() ? 0 : clock.times[0]);
    if (study_.has(keys::filter.initial_state) && is_recorded(inputs) && !clock.times.empty())
      first += static_cast<std::ptrdiff_t>(first_row_to_start_from(clock));
    if (log_.truth && !log_.truth->times.empty() && !clock.times.empty()) {
      const Table& truth = *log_.truth;
      if (truth.times.front() >= clock.times.back() || truth.times.back() <= clock.times.front()) {
        if (starts_at_truth() || is_aligned() || !study_[keys::log.simulate].empty())
          refuse("{}", clocks_apart(study_, "truth", truth, clock));
        warnings_.add("{}. The truth is left out", clocks_apart(study_, "truth", truth, clock));
        log_.truth.reset();
      } else if (starts_at_truth())
        first = std::lower_bound(first, clock.times.end(), truth.times.front());
    }
    if (first == clock.times.end() || *first == clock.times.back()) {
      refuse("{}: found no stretch of time to replay; expected at least 2 rows at different times",
             clock.file);
    }
    for (const auto& [name, table] : log_.readings) {
      if (table.rows() > 0 &&
          (table.times.front() > clock.times.back() || table.times.back() < clock.times.front()))
        warnings_.add("{}", clocks_apart(study_, name, table, clock));
    }
    if (log_.has_inputs) check_the_unit_of_time(study_, description_, clock, warnings_);
    if (static_cast<double>(clock.times.back()) - static_cast<double>(*first) >
        longest_seconds * 1e9)
      refuse("{}: expected a span of at most {:g} s", clock.file, longest_seconds);
    scenario_.origin = *first;
    if (description_.is_on_earth()) scenario_.skipped = *first - clock.times[0];
    scenario_.duration = clock.times.back() - *first;
    if (study_.has(keys::study.duration) && !arrays_)
      scenario_.duration = std::min(scenario_.duration, duration_of(study_));
  }

  void check_alignment() const {
    if (!log_.truth) study_.reject(keys::log.align, "the log has no truth to fit");
    if (study_[keys::study.runs] > 1 || !study_[keys::log.simulate].empty() ||
        study_[keys::landmarks.known] > 0) {
      study_.reject(
          keys::log.align,
          "expected one run in a frame of its own: no log.simulate and no landmarks.known");
    }
  }

  void set_truth() {
    if (is_aligned()) check_alignment();
    if (!log_.truth) return;
    if (description_.layout.propagates_truth) {
      scenario_.truth =
          std::make_unique<StatePath>(study_, *log_.truth, scenario_.origin, warnings_);
      const std::vector<bool> known = scenario_.truth->known().states;
      if (study_[keys::log.simulate].empty()) return;
      for (const StateBlock& block : description_.core) {
        if (!known[block.first_state] && !block.is_fixed)
          study_.reject(keys::log.simulate, "that takes every true state");
      }
      if (!description_.measured_inputs.empty())
        study_.reject(keys::log.simulate,
                      "a measurement uses an input, of which a log has no truth");
      return;
    }
    if (log_.truth_is_of_the_scanner && !is_aligned()) {
      study_.reject(keys::log.align, "this log's truth has a frame of its own; expected \"rigid\"");
    }
    auto recorded = std::make_unique<RecordedPath>(*log_.truth, scenario_.origin,
                                                   study_[keys::log.truth_gap], warnings_);
    warn_of_gaps(*log_.truth, study_[keys::log.truth_gap], warnings_);
    log_.truth->columns.clear();
    if (!study_[keys::log.simulate].empty()) {
      for (const StateBlock& block : description_.core) {
        if (can_start_from(block, recorded->known())) continue;
        study_.reject(keys::log.simulate, fmt::format("that takes the true {}, which {} lacks",
                                                      block.name, log_.truth->file));
      }
    }
    if (log_.truth_is_of_the_scanner) {
      const Numbers offset = study_[keys::model.sensor_offset];
      std::copy(offset.begin(), offset.end(), scenario_.truth_offset.begin());
    }
    if (is_aligned()) {
      if (recorded->known().position_axes < 2)
        study_.reject(keys::log.align, "the truth has no x and y to fit");
      scenario_.unaligned_truth = std::move(recorded);
    } else if (is_recorded(description_.sources[0])) {
      scenario_.truth = std::move(recorded);
    } else {
      scenario_.truth = std::make_unique<SmoothedPath>(*recorded);
    }
  }

  void set_landmarks() {
    if (is_aligned()) return;
    const bool given = study_.has(keys::landmarks.points) || study_.has(keys::landmarks.file);
    if (!given && log_.landmarks) {
      scenario_.set_landmarks(*log_.landmarks);
      return;
    }
    for (const Source& source : description_.sources) {
      if (given || !source.sights_landmarks || !is_recorded(source)) continue;
      if (description_.maps()) return;
      study_.reject(keys::landmarks.file,
                    "the log has observations but no landmarks.csv, so it needs a map");
    }
    scenario_.set_landmarks(landmarks_of(study_, warnings_));
  }

  Readings recorded(const Source& source, bool is_input) {
    const Table table = std::exchange(log_.readings.at(source.name), {});  // That frees its memory.
    Readings readings{.rate = median_rate(table.times)};
    std::vector<std::size_t> rows;
    std::size_t waited = 0;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const Nanoseconds time = table.times[row] - scenario_.origin;
      waited += time < 0 && time >= -scenario_.skipped ? 1 : 0;
      if (time < 0 || time > scenario_.duration) continue;
      if (source.stationary_time && to_seconds(time) > *source.stationary_time) continue;
      if (arrays_) readings.rows.push_back(table.lines[row]);
      rows.push_back(row);
    }
    readings.times.reserve(rows.size());
    for (const std::size_t row : rows)
      readings.times.push_back(table.times[row] - scenario_.origin);
    take_readings(source, table, rows, readings);
    if (scenario_.place) turn_into_the_worlds_axes(*scenario_.place, source, readings);
    if (!is_input && source.use == SourceUse::measured && rows.size() + waited < table.rows() &&
        (arrays_ || !study_.has(keys::study.duration))) {
      warnings_.add("{}: left out {} from outside the replay, which runs from {} to {} s{}",
                    table.file, counted(table.rows() - rows.size() - waited, "row"),
                    format_time(scenario_.origin - scenario_.skipped),
                    format_time(scenario_.origin + scenario_.duration),
                    offset_hint(study_, source.name, table, scenario_.origin - scenario_.skipped,
                                scenario_.origin + scenario_.duration));
    }
    if (table.rows() == 0) warnings_.add("{}: found no readings", table.file);
    return source.sights_landmarks ? matched(source, table, rows, readings) : readings;
  }

  /// The observations that are within reach and, if they are matched by identity, in the map.
  Readings matched(const Source& source, const Table& table, const std::vector<std::size_t>& rows,
                   const Readings& all) {
    const bool by_identity = study_[keys::filter.association] == Association::identity;
    if (by_identity && !table.has("landmark")) {
      refuse("{}: found no column 'landmark'; expected one, or filter.association = \"nearest\"",
             table.file);
    }
    std::map<double, std::uint32_t> places;
    for (const Landmark& landmark : scenario_.landmarks) places.emplace(landmark.id, places.size());

    const Reach reach(study_, source, false);
    Readings kept{.rate = all.rate};
    Numbers identities;
    scenario_.has_identities = table.has("landmark");
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const double* const reading = &all.values[i * source.size];
      if (!reach.holds(reading)) continue;
      if (description_.maps()) {
        kept.times.push_back(all.times[i]);
        kept.values.insert(kept.values.end(), reading, reading + source.size);
        identities.push_back(
            identity_of(scenario_.has_identities ? table.at("landmark", rows[i]) : NAN, places));
        continue;
      }
      auto place = places.begin();
      if (by_identity) {
        const double id = table.at("landmark", rows[i]);
        place = std::isnan(id) ? places.end() : places.find(id);
      }
      if (place == places.end()) {
        ++scenario_.unmatched;
        continue;
      }
      kept.times.push_back(all.times[i]);
      kept.values.insert(kept.values.end(), reading, reading + source.size);
      kept.landmarks.push_back(place->second);
      if (all.sigmas.empty()) continue;
      const double* const sigmas = &all.sigmas[i * source.dof];
      kept.sigmas.insert(kept.sigmas.end(), sigmas, sigmas + source.dof);
    }
    if (!description_.maps()) return kept;
    std::vector<Nanoseconds> scan_times = all.times;
    for (const Nanoseconds time : log_.scan_times) {
      if (time >= scenario_.origin && time - scenario_.origin <= scenario_.duration)
        scan_times.push_back(time - scenario_.origin);
    }
    return with_identities(source, kept, identities, scan_times);
  }

  /// A mapping model takes an id that the map lacks for a landmark that nobody surveyed.
  double identity_of(double id, std::map<double, std::uint32_t>& places) {
    if (std::isnan(id)) return -1;
    const auto [place, is_new] = places.emplace(id, places.size());
    if (is_new) scenario_.landmark_ids.push_back(id);
    return place->second;
  }

  const Study& study_;
  const Description& description_;
  Warnings& warnings_;
  std::optional<ArrayLog> arrays_;
  Log log_;
  std::optional<FixTrack> fixes_;
  Scenario scenario_;
};

}  // namespace

Scenario replayed_scenario(const Study& study, const Description& description, Log log,
                           Warnings& warnings) {
  return Replay(study, description, std::move(log), warnings).build();
}

}  // namespace kfleet
