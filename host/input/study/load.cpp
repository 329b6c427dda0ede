#include "host/input/study/load.hpp"

#include <algorithm>

#include "host/input/study/catalog.hpp"
#include "host/input/study/imu_grades.hpp"
#include "host/input/study/layers.hpp"
#include "host/input/study/noise_file.hpp"
#include "host/input/study/schema.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"
#include "host/support/text_file.hpp"

namespace kfleet {
namespace {

namespace fs = std::filesystem;

std::optional<BuiltInStudy> find_built_in(std::string_view name) {
  for (const BuiltInStudy& study : known_studies()) {
    if (study.name == name) return study;
  }
  return std::nullopt;
}

Layer built_in_layer(const BuiltInStudy& study) {
  return {parse_toml(study.text, fmt::format("built-in study {}", study.name)), "",
          Entry::From::defaults};
}

Layer source_layer(const std::string& source) {
  if (source.empty()) return {};
  if (const auto study = find_built_in(source)) return built_in_layer(*study);
  std::error_code ignored;
  if (!fs::exists(source, ignored) && !fs::path(source).has_extension()) {
    std::vector<std::string> names;
    for (const BuiltInStudy& study : known_studies()) names.emplace_back(study.name);
    refuse("'{}' is neither a file nor a built-in study; did you mean '{}'? See `kfleet list`",
           source, nearest_match(source, names));
  }
  return {parse_toml(read_text_file(source, settings_limits), source),
          fs::path(source).parent_path()};
}

const Assignment* last_assignment(const std::vector<Layer>& layers, std::string_view key) {
  const Assignment* last = nullptr;
  for (const Layer& layer : layers) {
    for (const Assignment& assignment : layer.assignments) {
      if (assignment.key == key) last = &assignment;
    }
  }
  return last;
}

void refuse_a_later_format(const std::vector<Layer>& layers) {
  const Assignment* const format = last_assignment(layers, "format");
  if (format != nullptr && format->value.integer > study_format) {
    refuse("{}: format = {}: this kfleet reads studies up to format {}; it takes a later one",
           format->origin, format->value.integer, study_format);
  }
}

const RegisteredModel& model_of(const std::vector<Layer>& layers, const std::string& source) {
  const Assignment* const model = last_assignment(layers, "model");
  if (model == nullptr) {
    refuse(
        "{}: model is missing; expected a line such as model = \"planar-localization\" before "
        "the first table, or equations in [model]",
        source);
  }
  return find_model(read_value({"model", KeyType::text}, *model, "").words[0], model->origin);
}

bool asks_for_extra_states(const std::vector<Layer>& layers) {
  for (const Layer& layer : layers) {
    for (const Assignment& each : layer.assignments) {
      if (each.key.starts_with("sweep.") && each.key.find(extra_states_key) != std::string::npos)
        return true;
    }
  }
  const Assignment* const last = last_assignment(layers, extra_states_key);
  return last != nullptr && (last->value.kind != Written::Kind::list || !last->value.items.empty());
}

bool names_a_log(const Layer& layer) {
  return std::any_of(layer.assignments.begin(), layer.assignments.end(),
                     [](const auto& assignment) {
                       return assignment.key == "log" || assignment.key.starts_with("log.");
                     });
}

/// Lays assignments over one another.
class Layering {
 public:
  explicit Layering(const RegisteredModel& model) : model_(model), schema_(schema_of(model.info)) {
    for (const Field& field : schema_) fall_back(field);
  }

  void apply(Layer layer) {
    for (Assignment& assignment : layer.assignments)
      assignment.key = todays_name(schema_, assignment.key);
    for (const Assignment& assignment : layer.assignments) {
      if (assignment.key != keys::imu.grade.name() ||
          field_named(schema_, assignment.key) == nullptr)
        continue;
      const Value grade = read_value(field_of(assignment).key, assignment, "");
      apply({keys_of_grade(grade.words[0], assignment.origin, schema_), "", Entry::From::defaults});
    }
    for (const Assignment& assignment : layer.assignments) {
      if (names_a_noise_file(assignment)) apply(noise_layer(assignment, layer.folder));
    }
    std::set<std::string> named;
    for (const Assignment& assignment : layer.assignments) {
      if (names_a_noise_file(assignment)) continue;
      if (varied_.take(assignment, layer.folder) || is_known_empty_table(assignment)) continue;
      if (takes_as_a_pair(assignment, layer)) continue;
      const Field& field = field_of(assignment);
      for (const std::string& rival : field.rivals) {
        if (named.contains(rival)) {
          refuse("{}: found both {} and {}; expected one of them", assignment.origin, rival,
                 assignment.key);
        }
        entries_.erase(rival);
      }
      if (!named.insert(assignment.key).second) {
        refuse("{}: {} is given twice", assignment.origin, assignment.key);
      }
      set(field, assignment, layer);
    }
  }

  /// What only shapes a simulation is dropped. A replay starts at the truth, so the spread of the
  /// initial error stays only as the filter's assumption.
  void keep_what_a_log_inherits() {
    for (const Field& field : schema_) {
      const std::string& name = field.key.name;
      if (name.starts_with("initial_sigma.")) assumed_sigmas_["filter." + name] = entries_.at(name);
      if (field.shapes_simulation || name.starts_with("initial_sigma.")) {
        entries_.erase(name);
        fall_back(field);
      }
    }
    apply({parse_override("runs", "1", "the default for a log"), "", Entry::From::defaults});
  }

  Study finish(const std::string& name, bool replays) {
    for (const Field& field : schema_) {
      if (!field.follows.empty()) follow_the_truth(field);
    }
    return {{name, schema_, entries_}, model_, varied_.finish(), replays};
  }

 private:
  /// The names in such a table are the user's own, as the columns in log.imu.where are.
  bool takes_as_a_pair(const Assignment& assignment, const Layer& layer) {
    const auto field = std::ranges::find_if(schema_, [&](const Field& each) {
      return each.key.type == KeyType::pairs && assignment.key.starts_with(each.key.name + ".");
    });
    if (field == schema_.end()) return false;
    const std::string& key = field->key.name;
    Written all = entries_.contains(key) ? entries_.at(key).written : Written();
    all.kind = Written::Kind::pairs;
    const std::string name = assignment.key.substr(key.size() + 1);
    std::size_t place = 0;
    while (place < all.items.size() && all.items[place].text != name) place += 2;
    all.items.resize(std::max(all.items.size(), place + 2), Written::of_text(name));
    all.items[place + 1] = assignment.value;
    set(*field, {key, all, assignment.origin}, layer);
    return true;
  }

  static bool names_a_noise_file(const Assignment& assignment) {
    return assignment.key == "sensors.noise_file" || assignment.key == "filter.sensors.noise_file";
  }

  /// The file's values lie under the keys that stand beside it.
  Layer noise_layer(const Assignment& assignment, const fs::path& folder) const {
    const std::string file = read_value(field_of(assignment).key, assignment, folder).words[0];
    Layer layer;
    const Side side = field_of(assignment).id().side();
    // The file's keys are those of sensors with the usual names, as "gyro.bias_walk".
    for (Assignment value : parse_noise_file(read_text_file(file, settings_limits), file)) {
      const std::string leaf = value.key.substr(value.key.find('.'));
      const SensorQuantity quantity = quantity_for(value.key.substr(0, value.key.find('.')));
      for (const Field& field : schema_) {
        if (field.quantity != quantity || field.id().side() != side ||
            !field.key.name.ends_with(leaf))
          continue;
        value.key = field.key.name;
        layer.assignments.push_back(value);
      }
    }
    return layer;
  }

  void set(const Field& field, const Assignment& assignment, const Layer& layer) {
    Entry entry{read_value(field.key, assignment, layer.folder), assignment.value,
                assignment.origin, layer.from};
    // Repeating a default, as the output of `kfleet init` does, is no choice to be warned of.
    const auto before = entries_.find(field.key.name);
    if (before != entries_.end() && before->second.value == entry.value) {
      entry.from = before->second.from;
    }
    entries_[field.key.name] = entry;
  }

  void fall_back(const Field& field) {
    if (field.fallback.empty()) return;
    set(field, parse_override(field.key.name, field.fallback, "the default").at(0),
        {{}, "", Entry::From::defaults});
  }

  void follow_the_truth(const Field& field) {
    const auto is_own = [&](const std::string& key) {
      return entries_.contains(key) && entries_.at(key).from != Entry::From::truth;
    };
    const std::string& name = field.key.name;
    if (is_own(name) || std::any_of(field.rivals.begin(), field.rivals.end(), is_own)) return;
    const auto truth_model = entries_.find(field.follows);
    if (truth_model == entries_.end()) return;
    if (assumed_sigmas_.contains(name) && truth_model->second.from == Entry::From::defaults) {
      entries_[name] = assumed_sigmas_.at(name);
      return;
    }
    entries_[name] = truth_model->second;
    entries_[name].from = Entry::From::truth;
  }

  std::vector<std::string> keys_under(const std::string& prefix) const {
    std::vector<std::string> keys;
    for (const Field& field : schema_) {
      if (field.key.name.starts_with(prefix)) keys.push_back(field.key.name);
    }
    return keys;
  }

  bool is_known_empty_table(const Assignment& assignment) const {
    return assignment.value.kind == Written::Kind::empty_table &&
           !keys_under(assignment.key + ".").empty();
  }

  /// The keys of a model from equations are in its study, which does not load as it is.
  std::string keys_beside(const std::string& key) const {
    const std::string table = key.substr(0, key.rfind('.') + 1);
    std::set<std::string> names;
    for (const std::string& other : keys_under(table))
      names.insert(other.substr(table.size(), other.find('.', table.size()) - table.size()));
    return fmt::format("Beside it there are {}", fmt::join(names, ", "));
  }

  const Field& field_of(const Assignment& assignment) const {
    if (const Field* const field = field_named(schema_, assignment.key)) return *field;
    if (const auto inner = keys_under(assignment.key + "."); !inner.empty()) {
      refuse("{}: {}: found {:.120}; expected a table, with keys such as {}", assignment.origin,
             assignment.key, assignment.value.toml(), inner[0]);
    }
    if (assignment.key.starts_with("process_noise.") &&
        field_named(schema_, "filter." + assignment.key) != nullptr) {
      refuse(
          "{0}: {1}: this model's truth follows a path or a log, so only the filter's assumption "
          "can be set; expected filter.{1}",
          assignment.origin, assignment.key);
    }
    if (model_.larger != nullptr &&
        field_named(schema_of(model_.larger->info), assignment.key) != nullptr)
      refuse("{}: {} belongs to a state that is off; list that in {}", assignment.origin,
             assignment.key, extra_states_key);
    const std::string nearest = nearest_match(assignment.key, keys_under(""));
    refuse("{}: unknown key '{}'; did you mean '{}'? {}", assignment.origin, assignment.key,
           nearest,
           model_.source.code.empty()
               ? fmt::format("`kfleet init {} --all` shows every key", model_.info.name)
               : keys_beside(nearest));
  }

  const RegisteredModel& model_;
  std::vector<Field> schema_;
  VariedReader varied_{schema_};
  std::map<std::string, Entry> entries_;
  std::map<std::string, Entry> assumed_sigmas_;
};

}  // namespace

const RegisteredModel& find_model(const std::string& name, const std::string& origin) {
  std::vector<std::string> names;
  for (const RegisteredModel* model : known_models()) {
    if (model->info.name == name) return *model;
    names.push_back(model->info.name);
  }
  if (const auto alike = std::ranges::find(names, lower_case(name), lower_case);
      alike != names.end())
    return find_model(*alike, origin);
  refuse(
      "{}: unknown model '{}'; did you mean '{}'? The models are {}; one of your own takes "
      "--plugin, or equations in [model]",
      origin, name, nearest_match(name, names), fmt::join(names, ", "));
}

Study load_study(const std::string& source, const std::vector<Override>& overrides,
                 const std::string& usual_model) {
  std::vector<Layer> layers = {source_layer(source)};
  for (const Override& given : overrides) {
    layers.push_back({parse_override(given.key, given.value, given.option)});
  }
  const std::string name = source.empty() ? "the study" : source;
  refuse_a_later_format(layers);
  const std::optional<EquationModel> equations = take_equations(layers);
  if (!equations && !usual_model.empty() && last_assignment(layers, "model") == nullptr)
    layers.push_back({{{"model", Written::of_text(usual_model), name}}});
  const RegisteredModel& named = equations ? *equations->model : model_of(layers, name);
  const RegisteredModel& model =
      named.larger != nullptr && asks_for_extra_states(layers) ? *named.larger : named;
  const bool replays = std::any_of(layers.begin(), layers.end(), names_a_log);
  if (!equations && source == model.info.name) layers.erase(layers.begin());

  Layering layering(model);
  layering.apply(equations ? Layer{equations->defaults, "", Entry::From::defaults}
                           : built_in_layer(*find_built_in(model.info.name)));
  if (&model != &named) layering.apply(built_in_layer({model.info.name, model.study}));
  if (replays) layering.keep_what_a_log_inherits();
  for (const Layer& layer : layers) layering.apply(layer);
  return layering.finish(source.empty() ? model.info.name : source, replays);
}

}  // namespace kfleet
