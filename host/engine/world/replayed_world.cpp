#include <algorithm>

#include "host/engine/world/landmarks.hpp"
#include "host/engine/world/map_sightings.hpp"
#include "host/engine/world/motion_state.hpp"
#include "host/engine/world/recorded_path.hpp"
#include "host/engine/world/sensing.hpp"
#include "host/engine/world/state_path.hpp"
#include "host/engine/world/stated_inputs.hpp"
#include "host/input/logs/array_log.hpp"
#include "host/input/logs/blunders.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// Those that the table must have, and those of constraints that it does have.
std::vector<std::string> columns_of(const Source& source, const Table& table) {
  std::vector<std::string> columns;
  for (const Sensor& sensor : source.sensors) {
    for (const std::string& column : sensor.columns) {
      if (!sensor.assumed || table.has(column)) columns.push_back(column);
    }
  }
  return columns;
}

void append_reading(const Sensor& sensor, const Table& table, std::size_t row, Numbers& values) {
  if (sensor.geometry == Geometry::rotation) {
    const Eigen::Quaterniond q = quaternion_in(table, row);
    values.insert(values.end(), {q.w(), q.x(), q.y(), q.z()});
    return;
  }
  for (const std::string& column : sensor.columns) {
    values.push_back(table.has(column) ? table.at(column, row) : 0);
  }
}

double median_rate(const std::vector<Nanoseconds>& times) {
  std::vector<Nanoseconds> periods;
  periods.reserve(times.size());
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (times[i] > times[i - 1]) periods.push_back(times[i] - times[i - 1]);
  }
  if (periods.empty()) return 1;
  const auto middle = periods.begin() + std::ssize(periods) / 2;
  std::nth_element(periods.begin(), middle, periods.end());
  return 1 / to_seconds(*middle);
}

class Replay {
 public:
  Replay(const Study& study, const Description& description, Warnings& warnings)
      : study_(study), description_(description), warnings_(warnings) {
    if (!study.arrays().empty()) arrays_.emplace(study, description);
  }

  World build() {
    read_log();
    set_span();
    set_truth();
    if (description_.uses_landmarks()) set_landmarks();
    for (const Source& source : description_.sources) {
      const auto index = static_cast<int>(world_.readings.size());
      if (source.use == SourceUse::off) {
        world_.readings.emplace_back();
      } else if (is_recorded(source)) {
        world_.readings.push_back(recorded(source, index == 0));
      } else if (source.use == SourceUse::assumed) {
        world_.readings.push_back(assumed_readings(study_, source, world_.duration));
      } else {
        world_.readings.push_back(ideal_readings(study_, description_, index, world_));
      }
    }
    if (arrays_) score_at_readings();
    return std::move(world_);
  }

 private:
  bool has_table(const Source& source) const {
    if (arrays_) return arrays_->table(source.name) != nullptr;
    return study_.has("log." + source.name + ".file") || exists(csv_file_of(study_, source.name));
  }

  /// Whoever hands in arrays gets an estimate for each of their rows, even for one that is NaN.
  void score_at_readings() {
    world_.logs = static_cast<std::uint32_t>(arrays_->logs());
    std::set<Nanoseconds> times;
    for (const Source& source : std::span(description_.sources).subspan(1)) {
      if (source.use == SourceUse::off || !has_table(source)) continue;
      for (const Nanoseconds time : arrays_->table(source.name)->times) {
        if (time >= world_.origin && time - world_.origin <= world_.duration)
          times.insert(time - world_.origin);
      }
    }
    if (times.empty() || *times.rbegin() == 0) return;
    world_.score_times.assign(times.begin(), times.end());
    world_.duration = world_.score_times.back();
  }

  /// A simulated log has files for its constraints too, with the noise that they were given.
  bool is_recorded(const Source& source) const {
    if (source.use == SourceUse::assumed) {
      return study_.text("log.format") == "csv" && has_table(source);
    }
    return source.use == SourceUse::measured && !study_.lists("log.simulate", source.name);
  }

  /// What drives a tracked target is in no log.
  bool has_stated_inputs(const Source& source) const {
    if (!description_.layout.own_truth || &source != description_.sources.data()) return false;
    if (!is_recorded(source))
      study_.reject("log.simulate", "the inputs of this model cannot be found from its truth");
    return !has_table(source);
  }

  void state_inputs(const Source& source) {
    Nanoseconds first = log_.start.value_or(INT64_MAX);
    Nanoseconds last = last_row_;
    for (const auto& [name, table] : log_.readings) {
      if (table.rows() == 0) continue;
      first = std::min(first, table.times.front());
      last = std::max(last, table.times.back());
    }
    if (first > last) study_.reject("log.path", "the log has no readings");
    const double rate = study_.number("rates." + source.name);
    require_room(study_, "rates." + source.name, rate * to_seconds(last - first),
                 rate * to_seconds(last - first) * source.size);
    const StatedInputs stated(study_, source, warnings_);
    Table& table = log_.readings[source.name] = {"the study's inputs"};
    for (std::int64_t k = 0; table.times.empty() || table.times.back() < last; ++k) {
      table.lines.push_back(0);
      table.times.push_back(first + std::min(sample_time(k, rate), last - first));
      const Numbers inputs = stated.at(table.times.back() - first);
      for (const Sensor& sensor : source.sensors) {
        for (int i = 0; i < sensor.size; ++i)
          table.columns[sensor.columns[i]].push_back(inputs[sensor.first_reading + i]);
      }
    }
  }

  /// Those for which the arrays have no column, as for a disturbance that nothing measures.
  void state_other_inputs(const Source& source, Table& table) {
    const StatedInputs stated(study_, source, warnings_);
    for (const Sensor& sensor : source.sensors) {
      if (std::ranges::any_of(sensor.columns,
                              [&](const std::string& column) { return table.has(column); }))
        continue;
      for (const Nanoseconds time : table.times) {
        const Numbers inputs = stated.at(time - table.times[0]);
        for (int i = 0; i < sensor.size; ++i)
          table.columns[sensor.columns[i]].push_back(inputs[sensor.first_reading + i]);
      }
    }
  }

  Log read_in_format(const LogRequest& request) const {
    const std::string format = study_.text("log.format");
    if (arrays_) return arrays_->first_log(request);
    if (format == "euroc") return read_euroc_log(request, warnings_);
    if (format == "csv") return read_csv_log(study_, request, warnings_);
    if (format == "victoria-park") {
      const FeatureRules rules{study_.number("log.features.jump"),
                               static_cast<int>(study_.integer("log.features.min_beams")),
                               study_.number("log.features.max_width")};
      return read_victoria_park_log(request, rules, warnings_);
    }
    return read_mrclam_log(request, static_cast<int>(study_.integer("log.robot")), warnings_);
  }

  void read_log() {
    const bool has_folder = study_.has("log.path") || study_.text("log.format") != "csv";
    LogRequest request{has_folder ? study_.text("log.path") : "", description_};
    if (std::error_code ignored; has_folder && !is_directory(request.folder, ignored)) {
      study_.reject("log.path", fmt::format("expected a folder at {}", request.folder.string()));
    }
    for (const Source& source : description_.sources) {
      if (is_recorded(source) && !has_stated_inputs(source)) request.sources.push_back(&source);
      if (source.use == SourceUse::off && study_.lists("log.simulate", source.name)) {
        study_.reject("log.simulate", "this study's filter does not read " + source.name);
      }
    }
    log_ = read_in_format(request);
    for (const Source* source : request.sources) {
      Table& table = log_.readings[source->name];
      if (arrays_ && source == description_.sources.data() && description_.layout.own_truth)
        state_other_inputs(*source, table);
      for (const std::string& column : columns_of(*source, table)) {
        if (table.has(column)) continue;
        study_.reject(
            "log.format",
            fmt::format("it records no {} for {}; choose a vehicle or aids that read what it has, "
                        "or add \"{}\" to log.simulate",
                        column, source->name, source->name));
      }
      // Stated inputs reach to the last row, even if it holds nothing.
      if (arrays_ && table.rows() > 0) last_row_ = std::max(last_row_, table.times.back());
      table.drop_incomplete(columns_of(*source, table), warnings_);
      warn_of_blunders(table, groups_of_readings(*source), warnings_);
      constexpr double periods_in_a_gap = 10;
      warn_of_gaps(table, periods_in_a_gap / median_rate(table.times), warnings_);
    }
    if (log_.truth) warn_of_blunders(*log_.truth, groups_of_truth(description_), warnings_);
    if (has_stated_inputs(description_.sources[0])) state_inputs(description_.sources[0]);
    if (description_.has_own_world && description_.layout.own_truth &&
        !study_.value("log.simulate").words.empty())
      study_.reject("log.simulate",
                    "a log lacks the world's own states; expected a study without [filter.model]");
    if (!log_.truth && !study_.value("log.simulate").words.empty()) {
      study_.reject("log.simulate", "the log has no truth to simulate readings from");
    }
  }

  bool is_aligned() const { return description_.maps() && study_.text("log.align") == "rigid"; }

  bool starts_at_truth() const {
    if (log_.start == 0 && study_.has_equations()) return false;  // Its truth starts a step later.
    return !is_aligned() && std::any_of(description_.motion.begin(), description_.motion.end(),
                                        [&](const auto& block) {
                                          return !study_.has("filter.initial_state." + block.name);
                                        });
  }

  /// From the first input at which the start is known, to the last.
  void set_span() {
    const Source& inputs = description_.sources[0];
    const Table& clock = is_recorded(inputs) ? log_.readings.at(inputs.name) : *log_.truth;
    auto first = clock.times.begin();
    if (log_.truth && !log_.truth->times.empty() && !clock.times.empty()) {
      const Table& truth = *log_.truth;
      if (truth.times.front() >= clock.times.back() || truth.times.back() <= clock.times.front()) {
        if (starts_at_truth() || is_aligned() || !study_.value("log.simulate").words.empty())
          refuse("{}", clocks_apart(truth, clock));
        warnings_.add("{}. The truth is left out", clocks_apart(truth, clock));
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
        warnings_.add("{}", clocks_apart(table, clock));
    }
    constexpr double slowest_likely_rate = 0.21;
    const double rate = median_rate(clock.times);
    const Entry* const stated = study_.find("rates." + inputs.name);
    if (rate < slowest_likely_rate && (stated == nullptr || stated->value.numbers[0] > 2 * rate)) {
      warnings_.add(
          "{}: its rows are {:.4g} s apart. If its time is in ms, say so in its heading, as [ms], "
          "or in the study's `units`",
          clock.file, 1 / rate);
    }
    if (static_cast<double>(clock.times.back()) - static_cast<double>(*first) >
        longest_seconds * 1e9)
      refuse("{}: expected a span of at most {:g} s", clock.file, longest_seconds);
    world_.origin = *first;
    world_.duration = clock.times.back() - *first;
    if (study_.has("duration") && !arrays_)
      world_.duration = std::min(world_.duration, duration_of(study_));
  }

  static std::string clocks_apart(const Table& a, const Table& b) {
    return fmt::format(
        "{} runs from {} to {} s, and {} from {} to {} s; expected their clocks to overlap", a.file,
        format_time(a.times.front()), format_time(a.times.back()), b.file,
        format_time(b.times.front()), format_time(b.times.back()));
  }

  void check_alignment() const {
    if (!log_.truth) study_.reject("log.align", "the log has no truth to fit");
    if (study_.integer("runs") > 1 || !study_.value("log.simulate").words.empty() ||
        study_.integer("landmarks.known") > 0) {
      study_.reject(
          "log.align",
          "expected one run in a frame of its own: no log.simulate and no landmarks.known");
    }
  }

  void set_truth() {
    if (is_aligned()) check_alignment();
    if (!log_.truth) return;
    if (description_.layout.own_truth) {
      world_.truth = std::make_unique<StatePath>(study_, *log_.truth, world_.origin, warnings_);
      const std::vector<bool> known = world_.truth->known().states;
      if (!study_.value("log.simulate").words.empty() &&
          std::count(known.begin(), known.end(), false) > 0)
        study_.reject("log.simulate", "that takes every true state");
      return;
    }
    if (log_.truth_is_of_the_scanner && !is_aligned()) {
      study_.reject("log.align", "this log's truth has a frame of its own; expected \"rigid\"");
    }
    auto recorded = std::make_unique<RecordedPath>(*log_.truth, world_.origin,
                                                   study_.number("log.truth_gap"), warnings_);
    warn_of_gaps(*log_.truth, study_.number("log.truth_gap"), warnings_);
    if (!study_.value("log.simulate").words.empty()) {
      for (const StateBlock& block : description_.motion) {
        if (can_start_from(block, recorded->known())) continue;
        study_.reject("log.simulate", fmt::format("that takes the true {}, which {} lacks",
                                                  block.name, log_.truth->file));
      }
    }
    if (log_.truth_is_of_the_scanner) {
      const Numbers offset = study_.numbers("filter.vehicle.sensor_offset");
      std::copy(offset.begin(), offset.end(), world_.truth_offset.begin());
    }
    if (is_aligned()) {
      if (recorded->known().position_axes < 2)
        study_.reject("log.align", "the truth has no x and y to fit");
      world_.unaligned_truth = std::move(recorded);
    } else if (is_recorded(description_.sources[0])) {
      world_.truth = std::move(recorded);
    } else {
      world_.truth = std::make_unique<SmoothedPath>(*recorded);
    }
  }

  void set_landmarks() {
    if (is_aligned()) return;
    const bool given = study_.has("landmarks.points") || study_.has("landmarks.file");
    if (!given && log_.landmarks) {
      world_.set_landmarks(*log_.landmarks);
      return;
    }
    for (const Source& source : description_.sources) {
      if (given || !source.sights_landmarks || !is_recorded(source)) continue;
      if (description_.maps()) return;
      study_.reject("landmarks.file",
                    "the log has sightings but no landmarks.csv, so it needs a map");
    }
    world_.set_landmarks(landmarks_of(study_, warnings_));
  }

  Readings recorded(const Source& source, bool is_input) {
    const Table& table = log_.readings.at(source.name);
    Readings readings{.rate = median_rate(table.times)};
    std::vector<std::size_t> rows;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const Nanoseconds time = table.times[row] - world_.origin;
      if (time < 0 || time > world_.duration) continue;
      if (source.standing_time && to_seconds(time) > *source.standing_time) continue;
      if (rows.empty()) readings.first_row = row;
      rows.push_back(row);
      readings.times.push_back(time);
      for (const Sensor& sensor : source.sensors)
        append_reading(sensor, table, row, readings.values);
    }
    if (!is_input && source.use == SourceUse::measured && rows.size() < table.rows() &&
        (arrays_ || !study_.has("duration"))) {
      warnings_.add("{}: left out {} from outside the replay, which runs from {} to {} s",
                    table.file, counted(table.rows() - rows.size(), "row"),
                    format_time(world_.origin), format_time(world_.origin + world_.duration));
    }
    if (table.rows() == 0) warnings_.add("{}: found no readings", table.file);
    return source.sights_landmarks ? matched(source, table, rows, readings) : readings;
  }

  /// The sightings that are within reach and, if they are matched by identity, in the map.
  Readings matched(const Source& source, const Table& table, const std::vector<std::size_t>& rows,
                   const Readings& all) {
    const bool by_identity = study_.text("filter.association") == "identity";
    if (by_identity && !table.has("landmark")) {
      refuse("{}: found no column 'landmark'; expected one, or filter.association = \"nearest\"",
             table.file);
    }
    std::map<double, std::uint32_t> places;
    for (const Landmark& landmark : world_.landmarks) places.emplace(landmark.id, places.size());

    const Reach reach(study_, source, false);
    Readings kept{.rate = all.rate};
    Numbers identities;
    world_.has_identities = table.has("landmark");
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const double* const reading = &all.values[i * source.size];
      if (!reach.holds(reading)) continue;
      if (description_.maps()) {
        kept.times.push_back(all.times[i]);
        kept.values.insert(kept.values.end(), reading, reading + source.size);
        identities.push_back(
            identity_of(world_.has_identities ? table.at("landmark", rows[i]) : NAN, places));
        continue;
      }
      auto place = places.begin();
      if (by_identity) {
        const double id = table.at("landmark", rows[i]);
        place = std::isnan(id) ? places.end() : places.find(id);
      }
      if (place == places.end()) {
        ++world_.unmatched;
        continue;
      }
      kept.times.push_back(all.times[i]);
      kept.values.insert(kept.values.end(), reading, reading + source.size);
      kept.landmarks.push_back(place->second);
    }
    if (!description_.maps()) return kept;
    std::vector<Nanoseconds> scan_times = all.times;
    for (const Nanoseconds time : log_.scan_times) {
      if (time >= world_.origin && time - world_.origin <= world_.duration)
        scan_times.push_back(time - world_.origin);
    }
    return with_identities(source, kept, identities, scan_times);
  }

  /// A mapping model takes an id that the map lacks for a landmark that nobody surveyed.
  double identity_of(double id, std::map<double, std::uint32_t>& places) {
    if (std::isnan(id)) return -1;
    const auto [place, is_new] = places.emplace(id, places.size());
    if (is_new) world_.landmark_ids.push_back(id);
    return place->second;
  }

  const Study& study_;
  const Description& description_;
  Warnings& warnings_;
  std::optional<ArrayLog> arrays_;
  Nanoseconds last_row_ = INT64_MIN;
  Log log_;
  World world_;
};

}  // namespace

World replayed_world(const Study& study, const Description& description, Warnings& warnings) {
  return Replay(study, description, warnings).build();
}

}  // namespace kfleet
