#include "host/engine/scenario/loaded_log.hpp"

#include <algorithm>

#include "host/engine/cache/kernels.hpp"
#include "host/engine/plan/parameters.hpp"
#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/sensing.hpp"
#include "host/engine/scenario/stated_inputs.hpp"
#include "host/input/logs/array_log.hpp"
#include "host/input/logs/cross_checks.hpp"
#include "host/input/logs/mapped_file.hpp"
#include "host/input/logs/plausibility.hpp"
#include "host/input/logs/unusable_rows.hpp"
#include "host/input/tables/clock.hpp"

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

/// A column that is empty in every row is as good as none.
bool lacks_optional_sensors(const Source& source, const Table& table) {
  return source.fallback > 0 && std::ranges::none_of(source.sensors, [&](const Sensor& sensor) {
           return sensor.is_optional && table.has(sensor.columns[0]) &&
                  std::ranges::any_of(table.columns.at(sensor.columns[0]),
                                      [](double x) { return !std::isnan(x); });
         });
}

class LogLoader {
 public:
  LogLoader(const Study& study, const Description& description, Warnings& warnings)
      : study_(study), description_(description), warnings_(warnings) {
    if (!study.arrays().empty()) arrays_.emplace(study, description);
  }

  Log load() {
    const bool is_mapped = study_[keys::log.format] == LogFormat::csv;
    LogRequest request{study_.has(keys::log.path) || !is_mapped ? study_[keys::log.path] : "",
                       description_};
    if (std::error_code ignored;
        !request.folder.empty() &&
        !(is_mapped ? exists(request.folder, ignored) : is_directory(request.folder, ignored)))
      study_.reject(keys::log.path,
                    fmt::format("expected a folder{} at {}", is_mapped ? " or a recording" : "",
                                request.folder.string()));
    for (const Source& source : description_.sources) {
      if (is_recorded(source) && !has_stated_inputs(source)) request.sources.push_back(&source);
      if (source.use == SourceUse::off && study_.lists(keys::log.simulate, source.name))
        study_.reject(keys::log.simulate, "this study's filter does not read " + source.name);
    }
    log_ = arrays_     ? arrays_->first_log(request)
           : is_mapped ? read_mapped_log(study_, request, warnings_)
                       : read_data_set(request);
    for (const Source*& source : request.sources) {
      Table& table = log_.readings[source->name];
      if (lacks_optional_sensors(*source, table)) source = &description_.sources[source->fallback];
      prepare(*source, table);
    }
    check(request.sources);
    if (has_stated_inputs(description_.sources[0])) state_inputs(description_.sources[0]);
    if (description_.has_own_truth_model && description_.layout.propagates_truth &&
        !study_[keys::log.simulate].empty())
      study_.reject(
          keys::log.simulate,
          "a log lacks the truth model's own states; expected a study without [filter.model]");
    if (!log_.truth && !study_[keys::log.simulate].empty())
      study_.reject(keys::log.simulate, "the log has no truth to simulate readings from");
    return std::move(log_);
  }

 private:
  bool has_table(const Source& source) const {
    if (arrays_) return arrays_->table(source.name) != nullptr;
    return !file_of_table(study_, source.name).empty();
  }

  /// A simulated log has files for its constraints too, with the noise that they were given.
  bool is_recorded(const Source& source) const {
    if (source.use == SourceUse::assumed) {
      return study_[keys::log.format] == LogFormat::csv && has_table(source);
    }
    return source.use == SourceUse::measured && !study_.lists(keys::log.simulate, source.name);
  }

  /// What drives a tracked target is in no log.
  bool has_stated_inputs(const Source& source) const {
    if (!description_.layout.propagates_truth || &source != description_.sources.data())
      return false;
    if (!is_recorded(source))
      study_.reject(keys::log.simulate, "the inputs of this model cannot be found from its truth");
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
    if (first > last) study_.reject(keys::log.path, "the log has no readings");
    const double rate = study_[keys::rates.source.of(source)];
    require_room(study_, keys::rates.source.of(source), rate * to_seconds(last - first),
                 rate * to_seconds(last - first) * source.size);
    const StatedInputs stated(study_, source, warnings_);
    log_.has_inputs = false;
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

  /// A heading that nothing reads may be the input's, under another name.
  void require_a_disturbance(const Sensor& input, const ColumnGroup& group,
                             const Table& table) const {
    for (const AnyKey& key : std::initializer_list<AnyKey>{
             keys::inputs.mean.of(input), keys::inputs.table.of(input), keys::inputs.file.of(input),
             keys::inputs.amplitude.of(input)}) {
      if (study_.has(key) && study_.find(key)->origin != "the default") return;
    }
    const auto quantity = quantity_of(group);
    const bool is_usually_logged = quantity == Quantity::angular_rate ||
                                   quantity == Quantity::specific_force ||
                                   quantity == Quantity::speed || quantity == Quantity::turn_rate;
    bool is_doubtful = std::ranges::max(assumed_noise_of(study_, input).sizes) == 0;
    for (const std::string& heading : table.headings) {
      const bool is_read =
          (table.found.contains("time") && heading == table.found.at("time").name) ||
          std::ranges::any_of(log_.fields, [&](const FieldUse& use) {
            return std::ranges::count(use.fields, heading) > 0;
          });
      if (!is_read &&
          (is_usually_logged || heading.starts_with(lower_case(input.name).substr(0, 3))))
        is_doubtful = true;
    }
    if (is_doubtful)
      refuse(
          "{0}: lacks the column '{1}'. Name it in log.step.columns.{2}; or if nothing measures "
          "it, give inputs.{2}.mean",
          table.file, input.columns[0], input.name);
  }

  /// Those for which the log has no column, as for a disturbance that nothing measures.
  void state_other_inputs(const Source& source, Table& table) {
    const std::vector<ColumnGroup> groups = groups_of_readings(source);
    std::optional<StatedInputs> stated;
    for (const Sensor& sensor : source.sensors) {
      if (std::ranges::any_of(sensor.columns,
                              [&](const std::string& column) { return table.has(column); }))
        continue;
      if (!arrays_) {
        require_a_disturbance(sensor, groups[1 + sensor.index], table);
        const auto last = std::ranges::find_if(
            log_.fields, [&](const FieldUse& use) { return use.table != source.name; });
        log_.fields.insert(last, {source.name,
                                  sensor.name,
                                  table.file,
                                  {"no column, but the study's inputs." + sensor.name}});
      }
      if (!stated) stated.emplace(study_, source, warnings_);
      for (const std::string& column : sensor.columns) table.columns[column].reserve(table.rows());
      for (const Nanoseconds time : table.times) {
        const Numbers inputs = stated->at(time - table.times[0]);
        for (int i = 0; i < sensor.size; ++i)
          table.columns[sensor.columns[i]].push_back(inputs[sensor.first_reading + i]);
      }
    }
  }

  Log read_in_format(const LogRequest& request) const {
    const LogFormat format = study_[keys::log.format];
    if (format == LogFormat::euroc) return read_euroc_log(request, warnings_);
    if (format == LogFormat::mrclam)
      return read_mrclam_log(request, static_cast<int>(study_[keys::log.robot]), warnings_);
    const FeatureRules rules{study_[keys::log.feature_jump],
                             static_cast<int>(study_[keys::log.feature_beams]),
                             study_[keys::log.feature_width]};
    const bool is_east_first =
        study_.get(keys::file.world.of(log_table("truth"))) == WorldAxes::east_north_up;
    return read_victoria_park_log(request, rules, is_east_first, warnings_);
  }

  Log read_data_set(const LogRequest& request) const {
    Log log = read_in_format(request);
    for (auto& [name, table] : log.readings) apply_time_offset(study_, log_table(name), table);
    if (log.truth) apply_time_offset(study_, "log.truth", *log.truth);
    Table scans{.times = std::move(log.scan_times)};
    apply_time_offset(study_, "log.scan", scans);
    log.scan_times = std::move(scans.times);
    return log;
  }

  /// Why the filter cannot take this source's readings in part, or with their own noise.
  std::string why_only_whole(const Source& source) const {
    if (!can_be_compiled(study_.model()))
      return "that takes the model's header, not a built plugin";
    if (source.sights_landmarks && description_.maps())
      return "a map takes only whole observations, with the study's noise";
    if (source.sights_landmarks && study_[keys::filter.association] == Association::joint)
      return "joint compatibility takes only whole observations, with the study's noise";
    return "";
  }

  void check_per_sample_noise(const Source& source, const Table& table) const {
    const FlagKey key = keys::file.own_noise.of(log_table(source.name));
    AnyKey asking = !arrays_ && study_.get(key).value_or(false) ? AnyKey(key) : AnyKey();
    bool has_sigmas = false;
    for (const ColumnGroup& group : groups_of_readings(source)) {
      if (!table.has(sigmas_of(group).columns[0])) continue;
      has_sigmas = true;
      if (!asking) asking = columns_key(log_table(source.name), sigmas_of(group));
    }
    if (!asking) return;
    if (!has_sigmas)
      study_.reject(
          asking, fmt::format("{} has no sigma or covariance; name its columns in columns.{}_sigma",
                              table.file, source.sensors[0].name));
    if (const std::string why = why_only_whole(source); !why.empty()) study_.reject(asking, why);
  }

  void prepare(const Source& source, Table& table) {
    const bool is_input = &source == description_.sources.data();
    const bool takes_parts =
        !is_input && source.rows == source.dof && why_only_whole(source).empty();
    if (is_input && description_.layout.propagates_truth) state_other_inputs(source, table);
    for (const std::string& column : columns_of(source, table)) {
      if (table.has(column)) continue;
      if (!takes_parts || study_[keys::log.format] != LogFormat::csv)
        study_.reject(
            keys::log.format,
            fmt::format("it records no {} for {}; choose a vehicle or aids that read what it has, "
                        "or add \"{}\" to log.simulate",
                        column, source.name, source.name));
      table.columns[column].assign(table.rows(), NAN);
    }
    check_per_sample_noise(source, table);
    // Stated inputs reach to the last row, even if it holds nothing.
    if (arrays_ && table.rows() > 0) last_row_ = std::max(last_row_, table.times.back());
    const std::vector<std::string> columns = columns_of(source, table);
    Warnings unheard;  // The rows of many logs are not those of this table.
    Warnings& warnings = has_many_logs() ? unheard : warnings_;
    if (takes_parts) {
      keep_partial_readings(source, table, warnings);
    } else if (is_input) {
      hold_missing_inputs(columns, table, warnings);
    } else {
      table.drop_incomplete(columns, warnings_);
    }
    // Without timestamps each row is a step, as in the textbooks.
    if (!is_input && !has_many_logs() && (!arrays_ || arrays_->has_stamps()))
      drop_false_readings(source, columns, table, warnings_);
  }

  bool has_many_logs() const { return arrays_ && arrays_->logs() > 1; }

  /// The length of what a sensor of three axes reads at rest, as the model has it: gravity, or a
  /// magnetic field. An input is taken for what keeps the state from falling.
  double length_at_rest(const Source& source, const Sensor& sensor) const {
    const ModelInfo& model = study_.model().info;
    if (sensor.size != 3 || source.sights_landmarks ||
        (sensor.unit != "m/s^2" && sensor.unit != "T"))
      return 0;
    const Numbers model_parameters = study_.copy().parameters(Side::filter);
    const Numbers state = state_of(description_, {});
    Numbers zeros(source.size);
    for (const Sensor& each : source.sensors) {
      if (each.geometry == Geometry::rotation) zeros[each.first_reading] = 1;
    }
    const auto index = static_cast<int>(&source - description_.sources.data());
    if (index > 0) {
      const Numbers read =
          model.functions->residual(index, state, zeros, {model_parameters, nullptr, state});
      return source.rows != source.dof
                 ? 0
                 : Eigen::Vector3d(&read[sensor.first_channel - source.sensors[0].first_channel])
                       .norm();
    }
    constexpr double dt = 1e-3;
    const Numbers fallen = model.functions->step(state, zeros, dt, model_parameters);
    for (const StateBlock& block : description_.core) {
      if (block.unit == "m/s" && block.size == 3 && sensor.unit != "T" &&
          description_.block(Role::attitude) != nullptr)
        return Eigen::Vector3d(&fallen[block.first_stored]).norm() / dt;
    }
    return 0;
  }

  void check(const std::vector<const Source*>& sources) {
    constexpr double periods_in_a_gap = 10;
    std::vector<Stream> streams;
    Warnings misreadings([&](const std::string& warning) {
      warnings_.add("{}", warning);
      log_.misreadings.push_back(warning);
    });
    for (const Source* source : sources) {
      const Table& table = log_.readings.at(source->name);
      const std::string keys = log_table(source->name);
      const std::vector<ColumnGroup> groups = groups_of_readings(*source);
      const auto of_sensors = std::span(groups).last(source->sensors.size());
      for (std::size_t s = 0; s < of_sensors.size(); ++s) {
        if (table.has(of_sensors[s].columns[0]) && table.rows() > 0)
          streams.push_back(
              {table, of_sensors[s], keys, length_at_rest(*source, source->sensors[s])});
      }
      if (!source->sights_landmarks && !has_many_logs())
        warn_of_coarse_stamps(table, keys, misreadings);
      warn_of_gaps(table, periods_in_a_gap / median_rate(table.times), warnings_);
    }
    if (log_.truth) {
      warn_of_angles_passed_over(*log_.truth, description_, warnings_);
      for (const ColumnGroup& group : groups_of_truth(description_)) {
        if (log_.truth->has(group.columns[0]) && log_.truth->rows() > 0)
          streams.push_back({*log_.truth, group, "log.truth"});
      }
    }
    // A quaternion of another length has been mended.
    for (const Stream& stream : streams)
      check_plausibility(stream, stream.group.is_quaternion() ? warnings_ : misreadings);
    compare_streams(study_, description_, streams, log_, misreadings, warnings_);
  }

  const Study& study_;
  const Description& description_;
  Warnings& warnings_;
  std::optional<ArrayLog> arrays_;
  Nanoseconds last_row_ = INT64_MIN;
  Log log_;
};

}  // namespace

void use_fallbacks(const Log& log, Description& description) {
  for (Source& source : description.sources) {
    if (source.use != SourceUse::off && log.readings.contains(source.name) &&
        lacks_optional_sensors(source, log.readings.at(source.name)))
      std::swap(source.use, description.sources[source.fallback].use);
  }
}

Log load_log(const Study& study, const Description& description, Warnings& warnings) {
  return LogLoader(study, description, warnings).load();
}

}  // namespace kfleet
