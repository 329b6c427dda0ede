#pragma once

// All that the host knows of a model, from its one struct.

#include "kernels/describe/functions_of.hpp"
#include "kernels/describe/larger.hpp"
#include "kernels/describe/parameters.hpp"
#include "kernels/describe/registry.hpp"
#include "kernels/describe/setup.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

template <class Model>
Description description_of() {
  using Whole = Shape<Model>;
  Description description{.layout = layout_of<Model>(),
                          .step_entries = FunctionsOf<Model>::step_entries(),
                          .core_size = Model::Motion::size,
                          .core_dof = Model::Motion::dof,
                          .wandering_dof = Whole::wandering_dof,
                          .offers_feedforward = Whole::offers_feedforward};
  static_for<Model::Motion::count>(
      [&](auto b) { description.core.push_back(state_block_of<Model, decltype(b)::value>()); });
  static_for<Whole::sources>(
      [&](auto s) { description.sources.push_back(source_of<Model, decltype(s)::value>()); });
  if constexpr (landmark_dof_of<Model> != 0) {
    description.offers_first_estimates = Observations<Model, double>::has_first_estimates;
    description.offers_clutter = Observations<Model, double>::has_clutter;
  }
  if constexpr (OnEarth<Model>) {
    using Own = ParametersOf<Model, double>;
    description.first_earth = offsetof(Own, earth) / sizeof(double);
  }
  return description;
}

template <class Model>
void add_choices(ModelInfo& info) {
  if constexpr (requires(const Settings& study, Setup<Model>& setup) {
                  Model::configure(study, setup);
                }) {
    info.configure = [](const Settings& study, Description& description) {
      Setup<Model> setup(description);
      Model::configure(study, setup);
    };
  }
  if constexpr (requires { Model::alternatives[0]; }) {
    for (const Alternative& alternative : Model::alternatives) {
      const Sensor& usual = Setup<Model>(info.description).replaced_by(alternative);
      info.other_sensors.push_back(
          {.name = alternative.label.name,
           .unit = alternative.label.unit,
           .quantity = quantity_for(alternative.label.name, alternative.label.quantity),
           .geometry = usual.geometry,
           .size = usual.size,
           .dof = usual.dof,
           .first_bias = usual.first_bias});
    }
  }
}

template <class Model>
Numbers inputs_along(const PathStep& step, const Numbers& model_parameters) {
  using Functions = FunctionsOf<Model>;
  return Functions::template stored<SensorsOf<Model, 0>>(
      Model::Process::inputs_along(step, Functions::model_parameters_of(model_parameters)));
}

template <class Model>
Numbers truly_read(int source, const PathPoint& now, const Surroundings& surroundings) {
  using Functions = FunctionsOf<Model>;
  Numbers reading;
  static_for<Shape<Model>::sources>([&](auto index) {
    using Own = SourceOf<Model, decltype(index)::value>;
    if constexpr (requires(const double* at, Scene<Model, double> scene) {
                    Own::truly_reads(now, Model::Motion::load(at), scene);
                  }) {
      if (index != source) return;
      reading = Functions::template stored<typename Own::Sensors>(
          Own::truly_reads(now, Model::Motion::load(surroundings.estimate.data()),
                           Functions::scene_of(surroundings)));
    }
  });
  return reading;
}

/// A study names its model, and opens with a comment that says what it is.
inline std::string default_study(const std::string& name, std::string_view text) {
  const bool has_title = text.starts_with('#');
  const std::size_t title = has_title ? std::min(text.find('\n'), text.size()) : 0;
  return std::string(has_title ? text.substr(0, title) : "# The default study of a plugin.") +
         "\nmodel = \"" + name + "\"\n" + std::string(text.substr(title));
}

template <class Model>
RegisteredModel describe(const std::string& name, const std::vector<Build>& builds,
                         const ModelSource& source) {
  ModelInfo info{.name = name,
                 .summary = "A model from a plugin",
                 .description = description_of<Model>(),
                 .keys = parameter_keys<Model>(),
                 .model_parameters = parameter_numbers<Model>,
                 .functions = std::make_shared<FunctionsOf<Model>>()};
  if constexpr (requires { Model::summary; }) info.summary = Model::summary;
  if constexpr (requires { Model::keys(); }) {
    for (const Key& key : Model::keys()) info.keys.push_back(key);
  }
  if constexpr (follows_path<Model>) {
    info.inputs = inputs_along<Model>;
    info.sense = truly_read<Model>;
  }
  add_choices<Model>(info);
  RegisteredModel model{info, default_study(name, Model::study), builds};
  if constexpr (HasLarger<Model>) add_larger(describe<typename Model::Larger>(name, {}, {}), model);
  model.set_source(source);
  return model;
}

}  // namespace kfleet
