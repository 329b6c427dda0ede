#include "host/input/study/schema.hpp"

#include <algorithm>
#include <set>

#include "host/input/study/file_keys.hpp"
#include "host/input/study/imu_grades.hpp"

namespace kfleet {
namespace {

Field field_of(const Key& key) {
  const bool is_parameter =
      key.name.starts_with("parameters.") || key.name.starts_with("filter.parameters.");
  return {.key = key,
          .declaration = (is_parameter ? keys::model.parameter : keys::model.other).declaration(),
          .stage = Stage::row,
          .fallback = key.log_default,
          .shapes_simulation = !key.log_default.empty()};
}

class SchemaBuilder {
 public:
  explicit SchemaBuilder(const ModelInfo& model) : model_(model), shape_(model.description) {
    add_table(keys::study);
    add_initial_errors(Side::truth);
    for (const StateBlock& block : shape_.hidden) add(keys::state.initial_sigma, owner_of(block));
    shape_.layout.propagates_truth ? add_propagated_truth() : add_table(keys::path);
    add_model_keys(Side::truth);
    if (shape_.uses_landmarks()) add_table(keys::landmarks);
    add_rates();
    if (has_an_imu(shape_)) add(keys::imu.grade, {shape_});
    add_sensors(Side::truth);
    add_filter();
    for (const KeyTable* table : std::initializer_list<const KeyTable*>{
             &keys::unscented, &keys::statistics, &keys::analysis, &keys::budget, &keys::sweep,
             &keys::hypotheses, &keys::tune, &keys::log})
      add_table(*table);
    add_files();
  }

  std::vector<Field> fields() && { return std::move(fields_); }

 private:
  KeyOwner owner_of(const StateBlock& block) const {
    return {shape_, block.name, block.unit, block.dof, block.size, nullptr, &block};
  }

  KeyOwner owner_of(const Sensor& sensor, bool sights_landmarks = false) const {
    const bool is_measured =
        std::any_of(shape_.sources.begin() + 1, shape_.sources.end(), [&](const Source& source) {
          return std::ranges::count(source.sensors, sensor.name, &Sensor::name) > 0;
        });
    return {shape_,  sensor.name, sensor.unit, sensor.dof,      sensor.size,
            &sensor, nullptr,     is_measured, sights_landmarks};
  }

  template <class Declared>
  void add(const Declared& key, const KeyOwner& owner, Side side = Side::truth) {
    add_field(*key.declaration(), owner, side, fields_);
  }

  void add_table(const KeyTable& table, const KeyOwner& owner, Side side = Side::truth) {
    for (const KeyDeclaration& declared : table.declarations())
      add_field(declared, owner, side, fields_);
  }

  /// A key with a {} is there for each block of the motion.
  void add_table(const KeyTable& table) {
    for (const KeyDeclaration& declared : table.declarations()) {
      if (declared.key.name.find("{}") == std::string::npos) {
        add_field(declared, {shape_}, Side::truth, fields_);
        continue;
      }
      for (const StateBlock& block : shape_.core)
        add_field(declared, owner_of(block), Side::truth, fields_);
    }
  }

  void add_model_keys(Side side) {
    for (const Key& key : model_.keys) {
      if (field_of(key).id().side() == side) fields_.push_back(field_of(key));
    }
  }

  void add_initial_errors(Side side) {
    for (const StateBlock& block : shape_.core) {
      add(keys::state.initial_sigma, owner_of(block), side);
      add(keys::state.initial_correlation, owner_of(block), side);
    }
  }

  void add_propagated_truth() {
    std::vector<StateBlock> blocks = shape_.core;
    blocks.insert(blocks.end(), shape_.hidden.begin(), shape_.hidden.end());
    for (const StateBlock& block : blocks) add(keys::state.initial_state, owner_of(block));
    for (const StateBlock& block : blocks) add(keys::state.process_noise, owner_of(block));
    for (const Sensor& sensor : shape_.sources[0].sensors)
      add_table(keys::inputs, owner_of(sensor));
  }

  void add_rates() {
    std::set<std::string> seen;
    for (const Source& source : shape_.sources) {
      if (!seen.insert(source.name).second) continue;
      std::string sensors;
      for (const Sensor& sensor : source.sensors)
        sensors += (sensors.empty() ? "" : " and ") + sensor.name;
      add(keys::rates.source, {shape_, source.name});
      fields_.back().key.help = "Rate of " + (sensors.empty() ? "the process" : sensors);
    }
    add(keys::rates.evaluation, {shape_});
  }

  void add_sensors(Side side) {
    std::set<std::string> seen;
    for (const Source& source : shape_.sources) {
      for (const Sensor& sensor : source.sensors) {
        if (seen.insert(sensor.name).second)
          add_table(keys::sensor, owner_of(sensor, source.sights_landmarks), side);
      }
    }
    for (const Sensor& sensor : model_.other_sensors)
      add_table(keys::sensor, owner_of(sensor), side);
  }

  void add_filter() {
    add_model_keys(Side::filter);
    add_table(keys::filter);
    if (shape_.maps()) add_table(keys::map);
    add_initial_errors(Side::filter);
    for (const StateBlock& block : shape_.core) {
      add(keys::state.process_noise, owner_of(block), Side::filter);
      if (shape_.layout.propagates_truth) continue;
      // A path has no such noise for the filter to follow.
      fields_.back().follows = "";
      fields_.back().key.help = keys::state.process_noise.declaration()->key.help;
    }
    for (const StateBlock& block : shape_.core) add(keys::state.initial_estimate, owner_of(block));
    for (const Key& key : model_.keys) {
      if (!key.name.starts_with("filter.") && !key.name.starts_with("path."))
        fields_.push_back(following(field_of(key)));
    }
    add_sensors(Side::filter);
  }

  void add_files() {
    const auto add_file = [&](const std::string& table, const std::vector<Field>& fields) {
      if (field_named(fields_, table + ".file") == nullptr) add(keys::file.file, {shape_, table});
      for (const Field& field : fields) {
        if (field_named(fields_, field.key.name) == nullptr) fields_.push_back(field);
      }
    };
    const auto add_groups = [&](const std::string& table, const std::vector<ColumnGroup>& groups) {
      add_file(table, file_fields(table, groups));
    };
    for (Source source : shape_.sources) {
      if (source.name == shape_.sources[0].name)
        source.sensors.insert(source.sensors.end(), model_.other_sensors.begin(),
                              model_.other_sensors.end());
      add_file(log_table(source.name), fields_of_readings(source));
    }
    add_groups("log.truth", groups_of_truth(shape_));
    if (field_named(fields_, "log.estimates.file") == nullptr)
      add_file("log.estimates", fields_of_estimates(shape_));
    if (!shape_.layout.propagates_truth) add_groups("path", groups_of_poses());
    if (shape_.uses_landmarks()) add_groups("landmarks", groups_of_landmarks());
    if (std::ranges::count(fields_, SensorQuantity::angular_rate, &Field::quantity) == 0) return;
    for (const Side side : {Side::truth, Side::filter}) add(keys::imu.noise_file, {shape_}, side);
  }

  const ModelInfo& model_;
  const Description& shape_;
  std::vector<Field> fields_;
};

}  // namespace

std::vector<Field> schema_of(const ModelInfo& model) { return SchemaBuilder(model).fields(); }

AnyKey key_of_a_model(const Key& key) { return field_of(key).id(); }

AnyKey truth_under_path(const AnyKey& key) {
  return keys::model.other.of("path." + key.on(Side::truth).name());
}

bool is_a_density(const Field& field) { return field.key.name.ends_with("_density"); }

std::string todays_name(const std::vector<Field>& schema, std::string key) {
  constexpr std::string_view stored = "vehicle";
  const std::size_t start = key.starts_with("filter.") ? key.find('.') + 1 : 0;
  if (key.substr(start, key.find('.', start) - start) != stored) return key;
  // A model of the user's may itself have keys of that name.
  const bool is_the_models = std::ranges::any_of(
      schema, [](const Field& field) { return field.key.name.starts_with("vehicle."); });
  return is_the_models ? key : key.replace(start, stored.size(), "parameters");
}

}  // namespace kfleet
