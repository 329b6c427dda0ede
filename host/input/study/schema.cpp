#include "host/input/study/schema.hpp"

#include <algorithm>
#include <set>

#include "host/input/study/fields.hpp"
#include "host/input/study/file_keys.hpp"
#include "host/input/study/imu_grades.hpp"
#include "host/input/study/method_keys.hpp"
#include "host/input/study/scene_keys.hpp"

namespace kfleet {
namespace {

Key or_infinite(Key key) {
  key.may_be_infinite = true;
  return key;
}

Key process_noise_key(const std::string& prefix, const StateBlock& block) {
  return axes_key(prefix + "process_noise." + block.name, block.dof,
                  (block.unit.empty() ? "1" : block.unit) + "/sqrt(s)", Bound::non_negative,
                  "White noise added to this state; 0 unless given");
}

class SchemaBuilder {
 public:
  explicit SchemaBuilder(const ModelInfo& model) : model_(model), shape_(model.description) {
    add_study();
    shape_.layout.own_truth ? add_own_truth() : add_path_fields(shape_, fields_);
    add_model_keys(false);
    if (shape_.uses_landmarks()) add_landmark_fields(fields_);
    if (shape_.maps()) add_mapped_world_fields(fields_);
    add_rates();
    if (const auto key = grade_key_of(shape_)) add(*key);
    for_each_sensor([&](const Sensor& sensor, bool sights) { add_world_sensor(sensor, sights); });
    add_filter();
    add_method_fields(shape_, fields_);
    add_log();
    add_files();
  }

  std::vector<Field> fields() const { return fields_; }

 private:
  Field& add(Key key, std::string fallback = "") {
    return add_field(fields_, std::move(key), std::move(fallback));
  }

  void add_belief(const std::string& world_key) {
    Field field = *std::find_if(fields_.begin(), fields_.end(),
                                [&](const Field& other) { return other.key.name == world_key; });
    field.key.name = "filter." + world_key;
    field.key.help = "What the filter believes of " + world_key;
    field.fallback = "";
    field.follows = world_key;
    for (std::string& rival : field.rivals) rival.insert(0, "filter.");
    fields_.push_back(field);
  }

  static bool is_filters(const Key& key) { return key.name.starts_with("filter."); }

  void add_model_keys(bool of_filter) {
    for (const Key& key : model_.keys) {
      if (is_filters(key) != of_filter) continue;
      add(key, key.log_default).shapes_simulation = !key.log_default.empty();
    }
  }

  template <class Body>
  void for_each_sensor(const Body& body) const {
    std::set<std::string> seen;
    for (const Source& source : shape_.sources) {
      for (const Sensor& sensor : source.sensors) {
        if (seen.insert(sensor.name).second) body(sensor, source.sights_landmarks);
      }
    }
    for (const Sensor& sensor : model_.other_sensors) body(sensor, false);
  }

  bool is_measured(const Sensor& sensor) const {
    return std::any_of(shape_.sources.begin() + 1, shape_.sources.end(), [&](const Source& source) {
      return std::ranges::count(source.sensors, sensor.name, &Sensor::name) > 0;
    });
  }

  /// A place on the Earth has no zero to scale from.
  bool can_be_scaled(const Sensor& sensor) const {
    return sensor.geometry == Geometry::linear && sensor.dof <= 3 &&
           !(shape_.is_on_earth() && sensor.reads_a_position());
  }

  void add_study() {
    add(integer_key("format", 1, study_format, "Pins the meaning of keys and their defaults"), "1");
    add({"model", KeyType::text, "One of those that `kfleet list` shows, or a table of equations"});
    add(integer_key("runs", 1, most_runs,
                    "Monte-Carlo runs, or \"auto\"; with a log, 1 unless given"),
        "4096")
        .key.choices = {"auto"};
    add(integer_key("seed", 0, 0, "Of all noise"), "1");
    add(integer_key("only_run", 0, most_runs - 1, "Run this one alone, counting from 0"));
    add(choice_key("precision", {"f64", "f32"}, "Of the filters' arithmetic"), "\"f64\"");
    add(number_key("duration", "s", Bound::positive,
                   "Of a run; with a log, all of it unless given"))
        .shapes_simulation = true;
    for (const StateBlock& block : shape_.motion) {
      add(axes_key("initial_sigma." + block.name, block.dof, block.unit, Bound::non_negative,
                   "Spread of each run's initial error"),
          "0");
      if (block.first_correlation >= 0)
        add(matrix_key("initial_correlation." + block.name, block.dof, "",
                       "Of that error's axes, with ones on the diagonal"));
    }
    for (const StateBlock& block : shape_.hidden) {
      add(axes_key("initial_sigma." + block.name, block.dof, block.unit, Bound::non_negative,
                   "Of no use while the filter lacks this state"),
          "0");
    }
  }

  void add_own_truth() {
    std::vector<StateBlock> blocks = shape_.motion;
    blocks.insert(blocks.end(), shape_.hidden.begin(), shape_.hidden.end());
    for (const StateBlock& block : blocks) {
      const bool quaternion = block.geometry == Geometry::rotation;
      add(axes_key("initial_state." + block.name, block.size, quaternion ? "" : block.unit,
                   Bound::any, "The true start"),
          quaternion ? "[1, 0, 0, 0]" : "0");
    }
    for (const StateBlock& block : blocks) add(process_noise_key("", block));
    for (const Sensor& sensor : shape_.sources[0].sensors) {
      const std::string table = "inputs." + sensor.name + ".";
      add(axes_key(table + "mean", sensor.size, sensor.unit, Bound::any,
                   "What the filter takes this input for"),
          "0")
          .rivals = {table + "table", table + "file"};
      add(matrix_key(table + "table", 1 + sensor.size, "",
                     "In place of mean: [[time, value], ...], each held until the next"))
          .rivals = {table + "mean", table + "file"};
      add({table + "file", KeyType::path,
           "In place of mean: a table with the time and this input's columns"})
          .rivals = {table + "mean", table + "table"};
      add(axes_key(table + "amplitude", sensor.size, sensor.unit, Bound::any,
                   "Of a sine on top of that"),
          "0");
      add(axes_key(table + "period", sensor.size, "s", Bound::positive, "Of the sine"), "10");
    }
  }

  void add_mapped_log() {
    add(choice_key("log.align", {"none", "rigid"}, "Fit to make before scoring against the truth"),
        "\"none\"");
    add(number_key("log.features.jump", "m", Bound::positive,
                   "The step in range that parts a raw scan's clusters"),
        "0.7");
    add(integer_key("log.features.min_beams", 1, 1000, "In a cluster that is a landmark"), "2");
    add(number_key("log.features.max_width", "m", Bound::positive, "Of such a cluster"), "1.2");
  }

  void add_rates() {
    std::set<std::string> seen;
    for (const Source& source : shape_.sources) {
      if (!seen.insert(source.name).second) continue;
      std::string sensors;
      for (const Sensor& sensor : source.sensors) {
        sensors += (sensors.empty() ? "" : " and ") + sensor.name;
      }
      add(number_key("rates." + source.name, "Hz", Bound::positive,
                     sensors.empty() ? "Of the process" : "Of the readings of " + sensors));
    }
    add(number_key("rates.score", "Hz", Bound::positive, "How often errors are scored"), "10");
  }

  void add_world_sensor(const Sensor& sensor, bool sights) {
    const std::string table = "sensors." + sensor.name + ".";
    const auto add_axes = [&](const char* name, const std::string& unit, Bound bound,
                              const char* help, const char* fallback) -> Field& {
      return add(axes_key(table + name, sensor.dof, unit, bound, help), fallback);
    };
    const std::string per = sensor.unit.empty() ? "1/" : sensor.unit + "/";
    const auto rivals_of = [&](const std::string& name) {
      std::vector<std::string> others = {table + "noise", table + "noise_density"};
      if (sensor.first_correlation >= 0) others.push_back(table + "covariance");
      std::erase(others, table + name);
      return others;
    };
    add_axes("noise", sensor.unit, Bound::non_negative, "Sigma of one sample", "").rivals =
        rivals_of("noise");
    add_axes("noise_density", per + "sqrt(Hz)", Bound::non_negative, "In place of noise", "")
        .rivals = rivals_of("noise_density");
    if (sensor.first_correlation >= 0) {
      add(matrix_key(table + "covariance", sensor.dof, "(" + sensor.unit + ")^2",
                     "In place of noise, for correlated axes"))
          .rivals = rivals_of("covariance");
      add(number_key(table + "noise_factor", "", Bound::non_negative,
                     "On the sigmas of that covariance, to sweep or tune it"),
          "1");
    }
    Field& bias =
        add_axes("bias", sensor.unit, Bound::any, "True bias, or \"random\" from bias_sigma", "0");
    bias.key.choices = {"random"};
    bias.shapes_simulation = true;
    add_axes("bias_sigma", sensor.unit, Bound::non_negative, "Prior of the bias, around zero", "0");
    add_axes("bias_walk", per + "sqrt(s)", Bound::non_negative, "Random walk of the bias", "0");
    add_axes("bias_time", "s", Bound::positive, "Makes the walk Gauss-Markov", "inf")
        .key.may_be_infinite = true;
    const bool distorts = can_be_scaled(sensor) && !shape_.layout.own_truth;
    if (distorts) {
      add_axes("scale", "", Bound::any, "Scale error; the filter knows only its own key", "0")
          .shapes_simulation = true;
    }
    if (distorts && sensor.dof == 3) {
      add(axes_key(table + "misalignment", 6, "rad", Bound::any,
                   "Cross-axis terms xy, xz, yx, yz, zx, zy; likewise"),
          "0")
          .shapes_simulation = true;
    }
    if (sights) {
      add(or_infinite(
              number_key(table + "max", sensor.unit, Bound::positive, "The largest that it sees")),
          "inf");
    }
    add(list_key(KeyType::rows, table + "outages", 2, 2, "s", "[[from, to], ...] without readings"),
        "[]")
        .shapes_simulation = true;
    if (!is_measured(sensor)) return;
    add(number_key(table + "delay", "s", Bound::any,
                   "From taking a reading to its timestamp; 0 unless given"));
    add(number_key(table + "outliers.share", "", Bound::probability,
                   "Of the readings that are outliers; 0 unless given"));
    add(number_key(table + "outliers.factor", "", Bound::non_negative,
                   "On the noise of an outlier; 10 unless given"));
  }

  void add_believed_sensor(const Sensor& sensor, bool sights) {
    const std::string table = "sensors." + sensor.name + ".";
    add_belief(table + "noise");
    add_belief(table + "noise_density");
    if (sensor.first_correlation >= 0) {
      for (const char* name : {"covariance", "noise_factor"}) add_belief(table + name);
    }
    if (sensor.has_bias_state()) {
      add(axes_key("filter." + table + "bias", sensor.dof, sensor.unit, Bound::any,
                   "Initial estimate"),
          "0");
      for (const char* name : {"bias_sigma", "bias_walk", "bias_time"}) add_belief(table + name);
    } else {
      add(axes_key("filter." + table + "bias", sensor.dof, sensor.unit, Bound::any,
                   "Known bias, taken off each reading; 0 unless given"));
    }
    if (can_be_scaled(sensor)) {
      add(axes_key("filter." + table + "scale", sensor.dof, "", Bound::any,
                   "Known scale error, taken off each reading; 0 unless given"));
    }
    if (can_be_scaled(sensor) && sensor.dof == 3) {
      add(axes_key("filter." + table + "misalignment", 6, "rad", Bound::any,
                   "Known cross-axis terms, taken off each reading; 0 unless given"));
    }
    if (sights) add_belief(table + "max");
    add_belief(table + "outages");
    if (is_measured(sensor))
      add(number_key("filter." + table + "delay", "s", Bound::any,
                     "Known delay, taken off each timestamp; 0 unless given"));
  }

  void add_filter() {
    add_model_keys(true);
    add(flag_key("filter.estimate_biases", "If false, each bias stays at its initial estimate"),
        "true");
    add(flag_key("filter.known_initial_biases",
                 "Start from the true biases, as after a calibration"),
        "false");
    if (shape_.uses_landmarks()) {
      add(choice_key("filter.association", {"identity", "nearest", "joint"},
                     "How a sighting is matched to a landmark"),
          "\"identity\"");
    }
    add(number_key("filter.gate", "", Bound::probability,
                   "Share of good readings that pass; 1 for no gate"),
        "1");
    add(number_key(
        "filter.outliers", "", Bound::positive,
        "False readings in an event, for a likelihood; by default 0.01, or the clutter"));
    if (shape_.maps()) add_map_fields(fields_);
    if (shape_.offers_feedforward) {
      add(choice_key("filter.form", {"feedback", "feedforward"},
                     "Whether corrections go back into the integration"),
          "\"feedback\"");
    }
    for (const StateBlock& block : shape_.motion) {
      add_belief("initial_sigma." + block.name);
      if (block.first_correlation >= 0) add_belief("initial_correlation." + block.name);
    }
    for (const StateBlock& block : shape_.motion) {
      if (shape_.layout.own_truth) {
        add_belief("process_noise." + block.name);
      } else {
        add(process_noise_key("filter.", block));
      }
    }
    const std::size_t whole_start = fields_.size();
    add(choice_key("filter.initial_state", {"from-readings"},
                   "On a log, in place of the truth and of [filter.initial_state]"));
    for (const StateBlock& block : shape_.motion) {
      const bool quaternion = block.geometry == Geometry::rotation;
      fields_[whole_start].rivals.push_back("filter.initial_state." + block.name);
      add(numbers_key("filter.initial_state." + block.name, block.size,
                      quaternion ? "" : block.unit, Bound::any,
                      quaternion ? "[w, x, y, z], in place of the truth" : "In place of the truth"))
          .rivals = {"filter.initial_state"};
    }
    for (const Key& key : model_.keys) {
      if (!is_filters(key) && !key.name.starts_with("path.")) add_belief(key.name);
    }
    for_each_sensor(
        [&](const Sensor& sensor, bool sights) { add_believed_sensor(sensor, sights); });
  }

  void add_files() {
    const auto add_fields = [&](const std::string& table, const std::vector<Field>& fields) {
      if (field_named(fields_, table + ".file") == nullptr)
        add({table + ".file", KeyType::path, "A table or a recording, in place of log.path"});
      for (const Field& field : fields) {
        if (field_named(fields_, field.key.name) == nullptr) fields_.push_back(field);
      }
    };
    const auto add_file = [&](const std::string& table, const std::vector<ColumnGroup>& groups) {
      add_fields(table, file_fields(table, groups));
    };
    for (Source source : shape_.sources) {
      if (source.name == shape_.sources[0].name)
        source.sensors.insert(source.sensors.end(), model_.other_sensors.begin(),
                              model_.other_sensors.end());
      add_fields("log." + source.name, fields_of_readings(source));
    }
    add_file("log.truth", groups_of_truth(shape_));
    if (field_named(fields_, "log.estimates.file") == nullptr) {
      for (const Field& field : fields_of_estimates(shape_)) fields_.push_back(field);
    }
    if (field_named(fields_, "path.file") != nullptr) add_file("path", groups_of_poses());
    if (shape_.uses_landmarks()) add_file("landmarks", groups_of_landmarks());
    if (field_named(fields_, "sensors.gyro.noise") == nullptr) return;
    for (const std::string table : {"sensors", "filter.sensors"})
      add({table + ".noise_file", KeyType::path,
           "A YAML file, as Kalibr's, with the IMU's densities and walks"});
  }

  void add_log() {
    std::vector<std::string> sources;
    for (const Source& source : shape_.sources) {
      if (source.use == SourceUse::measured) sources.push_back(source.name);
    }
    std::vector<std::string> formats = {"csv", "euroc", "mrclam"};
    if (shape_.layout.landmark_dof == 2) formats.emplace_back("victoria-park");
    add(choice_key("log.format", formats, "Of a recording to replay"), "\"csv\"");
    add({"log.path", KeyType::path,
         "Its folder, or a recording. For `kfleet score`, a * in it takes many runs"});
    add(numbers_key("log.origin", 3, "", Bound::any,
                    "[latitude, longitude, height] in degrees and m; by default the first fix"));
    add(integer_key("log.robot", 1, 5, "Which robot of a mrclam recording"));
    if (!shape_.measured_inputs.empty())
      add(choice_key("log.input_of_a_reading", {"same-row", "row-before"},
                     "Which input a measurement uses where both have one timestamp"),
          R"("same-row")");
    add(choices_key("log.simulate", sources, "Readings to simulate from the recorded truth"), "[]");
    add(number_key("log.truth_gap", "s", Bound::positive,
                   "The longest gap in the truth that is bridged"),
        "1");
    if (shape_.maps()) add_mapped_log();
  }

  const ModelInfo& model_;
  const Description& shape_;
  std::vector<Field> fields_;
};

}  // namespace

std::vector<Field> schema_of(const ModelInfo& model) { return SchemaBuilder(model).fields(); }

const Field* field_named(const std::vector<Field>& schema, const std::string& key) {
  const auto found = std::find_if(schema.begin(), schema.end(),
                                  [&](const Field& field) { return field.key.name == key; });
  return found == schema.end() ? nullptr : &*found;
}

}  // namespace kfleet
