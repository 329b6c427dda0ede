#include "host/input/equations/model.hpp"

#include <mutex>

#include "host/input/equations/code.hpp"
#include "host/input/equations/interpreter.hpp"
#include "host/input/study/study.hpp"
#include "host/support/errors.hpp"

namespace kfleet {
namespace equations {
namespace {

/// Reads the parameters of the truth model or of the filter. One that only the other has keeps its
/// value.
class ParameterReader {
 public:
  ParameterReader(const Arrangement& all, TablePlaces tables) : tables_(std::move(tables)) {
    for (const Parameter& parameter : all.parameters) {
      slots_.push_back({parameter, all.first_number.at(parameter.name),
                        find_named(all.truth_model.parameters, parameter.name) != nullptr,
                        find_named(all.filter.parameters, parameter.name) != nullptr});
    }
  }

  Numbers operator()(const Settings& settings, const std::string& side) const {
    const auto& study = dynamic_cast<const NamedKeys&>(settings);
    Numbers numbers;
    for (const Slot& slot : slots_) {
      const std::string key = side + "parameters." + slot.parameter.name;
      const Form& form = slot.parameter.form;
      const bool is_own = side.empty() ? slot.in_truth : slot.in_filter;
      const Numbers own = !is_own                           ? slot.parameter.numbers
                          : form.kind == Form::Kind::matrix ? study.matrix(key, form.rows)
                                                            : study.numbers(key);
      numbers.insert(numbers.end(), own.begin(), own.end());
    }
    for (const std::vector<int>& places : tables_) {
      for (std::size_t i = 1; i < places.size(); ++i) {
        if (numbers[places[i]] > numbers[places[i - 1]]) continue;
        const auto slot = std::prev(std::ranges::upper_bound(slots_, places[i], {}, &Slot::first));
        study.reject(
            side + "parameters." + slot->parameter.name,
            fmt::format(
                "lookup takes these for a table's places, which must rise; found {} after {}",
                numbers[places[i]], numbers[places[i - 1]]));
      }
    }
    numbers.push_back(0);  // The time
    return numbers;
  }

 private:
  struct Slot {
    Parameter parameter;
    int first;
    bool in_truth;
    bool in_filter;
  };

  std::vector<Slot> slots_;
  TablePlaces tables_;
};

RegisteredModel registered(const std::shared_ptr<const Arrangement>& arrangement) {
  const Arrangement& all = *arrangement;
  const auto system = std::make_shared<const System>(system_of(arrangement));
  ModelInfo info{.name = all.truth_model.name,
                 .summary = "A model in equations",
                 .description = system->description,
                 .other_sensors = all.unread,
                 .model_parameters = ParameterReader(all, system->tables)};
  for (const Parameter& parameter : all.parameters) {
    const bool in_truth = find_named(all.truth_model.parameters, parameter.name) != nullptr;
    info.keys.push_back(
        key_of(parameter, (in_truth ? "parameters." : "filter.parameters.") + parameter.name));
  }
  add_functions(system, info);
  return {info, "", {}, {.header = code_header, .type = code_type, .code = code_of(*system)}};
}

std::vector<Assignment> defaults_of(const Arrangement& all, const std::string& text,
                                    const std::string& origin) {
  std::vector<Assignment> defaults = {
      {"model", {.kind = Written::Kind::tables, .text = text}, origin}};
  for (const Parameter& parameter : all.truth_model.parameters)
    defaults.push_back(
        {"parameters." + parameter.name, parameter.given.value, parameter.given.origin});
  for (const Parameter& parameter : all.filter.parameters) {
    if (parameter.given.key.starts_with("filter."))
      defaults.push_back(
          {"filter.parameters." + parameter.name, parameter.given.value, parameter.given.origin});
  }
  for (const Source& source : all.description.sources) {
    for (const Sensor& sensor : source.sensors)
      defaults.push_back({"sensors." + sensor.name + ".noise", Written::of_numbers({0}),
                          std::string(unstated_noise)});
  }
  return defaults;
}

/// What a model is made from, with or without states for its inputs.
struct Tables {
  std::vector<Assignment> truth_model;
  std::vector<Assignment> filter;
  std::vector<Assignment> rest;

  std::string text() const { return text_of_table(truth_model) + text_of_table(filter); }

  std::shared_ptr<const Arrangement> arranged(const std::vector<std::string>& held) const {
    Declaration real = read_declaration(truth_model);
    return std::make_shared<const Arrangement>(std::move(real),
                                               read_declaration(overlaid(truth_model, filter)),
                                               !filter.empty(), rest, held);
  }
};

const RegisteredModel* lasting(const std::string& text, const RegisteredModel& model) {
  static std::mutex mutex;
  static std::map<std::string, RegisteredModel> models;
  const std::scoped_lock lock(mutex);
  const std::string key = text + model.source.code;
  return &models.try_emplace(key, model).first->second;
}

/// Makes each variant of a model once.
class Variants : public std::enable_shared_from_this<Variants> {
 public:
  explicit Variants(Tables tables) : tables_(std::move(tables)) {}

  const RegisteredModel* model_of(const std::shared_ptr<const Arrangement>& all,
                                  const std::vector<std::string>& held) {
    RegisteredModel model = registered(all);
    model.holding = [self = shared_from_this()](const std::vector<std::string>& inputs) {
      return self->holding(inputs);
    };
    return made_[held] = lasting(tables_.text(), model);
  }

 private:
  const RegisteredModel* holding(const std::vector<std::string>& inputs) {
    const std::scoped_lock lock(mutex_);
    if (made_.contains(inputs)) return made_.at(inputs);
    try {
      return model_of(tables_.arranged(inputs), inputs);
    } catch (const InputError&) {
      return nullptr;  // The equations were right without those states.
    }
  }

  Tables tables_;
  std::mutex mutex_;
  std::map<std::vector<std::string>, const RegisteredModel*> made_;
};

}  // namespace
}  // namespace equations

EquationModel model_of_equations(const std::vector<Assignment>& truth_model,
                                 const std::vector<Assignment>& filter,
                                 const std::vector<Assignment>& rest) {
  const equations::Tables tables{truth_model, filter, rest};
  const auto all = tables.arranged({});
  return {std::make_shared<equations::Variants>(tables)->model_of(all, {}),
          equations::defaults_of(*all, tables.text(), truth_model[0].origin)};
}

}  // namespace kfleet
