#pragma once

// What a model must have. The build stops at the first that fails.

#include <iterator>
#include <numeric>

#include "kernels/describe/parameters.hpp"
#include "kfleet/model.hpp"

namespace kfleet {

template <class Source>
constexpr void require_source() {
  static_assert(
      requires { Source::Sensors::count; },
      "the Process and each measurement need `using Sensors = Blocks<...>;`");
  static_assert(
      requires { Source::name; },
      "the Process and each measurement need `static constexpr const char* name`");
  static_assert(
      requires { Source::sensors[0].unit; },
      "the Process and each measurement need `static constexpr Label sensors[]`");
  static_assert(std::size(Source::sensors) == Source::Sensors::count,
                "`sensors` needs one Label for each block of `Sensors`");
}

template <class Model, class Measurement>
constexpr void require_measurement() {
  require_source<Measurement>();
  constexpr bool predicts = requires(const double* at, Scene<Model, double> scene) {
    Measurement::predict(Model::Motion::load(at), scene);
  };
  static_assert(
      predicts ||
          requires(const double* at, Scene<Model, double> scene) {
            Measurement::mismatch(Model::Motion::load(at), Measurement::Sensors::load(at), scene);
          },
      "a measurement needs `KFLEET_FN static auto predict(const auto& motion, const auto& scene)`");
  if constexpr (predicts) {
    using Prediction = decltype(Measurement::predict(
        Model::Motion::load(std::declval<const double*>()), Scene<Model, double>{}));
    static_assert(
        requires { requires Prediction::size == Measurement::Sensors::count; },
        "`predict` must return a tuple() with one value for each block of `Sensors`");
  } else {
    static_assert(
        requires(const PathPoint& now, const double* at, Scene<Model, double> scene) {
          Measurement::truly_reads(now, Model::Motion::load(at), scene);
        },
        "a measurement with `mismatch` needs `static auto truly_reads(now, motion, scene)`");
  }
}

template <class Model>
constexpr void require_parameters() {
  if constexpr (Shape<Model>::model_parameter_count > 0 && !reads_own_parameters<Model>) {
    static_assert(
        requires { Model::parameters[0].unit; },
        "the model needs `static constexpr Label parameters[]`, or `read_parameters(study)`");
    constexpr auto sizes = label_sizes<Model>();
    static_assert(
        std::accumulate(sizes.begin(), sizes.end(), 0) == Shape<Model>::model_parameter_count,
        "`parameters` needs one Label for each member of `Parameters`");
  }
}

template <class Model>
constexpr void require_mapping() {
  using Observation = SourceOf<Model, Shape<Model>::sources - 1>;
  static_assert(
      follows_path<Model>,
      "a model that maps follows [path], and its Process needs `inputs_along(step, parameters)`");
  static_assert(
      requires(const double* at, ParametersOf<Model, double> parameters) {
        Observation::locate(Model::Motion::load(at), Observation::Sensors::load(at), parameters);
      },
      "to map, the last measurement needs `KFLEET_FN static auto locate(motion, readings, "
      "parameters)`");
  static_assert(
      requires(const double* at) {
        Observation::is_in_view(Observation::Sensors::load(at), Vector<2>::load(at));
      },
      "to map, the last measurement needs `KFLEET_FN static auto is_in_view(readings, reach)`");
}

template <class Model, int... Index>
constexpr void require_measurements(std::integer_sequence<int, Index...> /*indices*/) {
  (require_measurement<Model, SourceOf<Model, Index + 1>>(), ...);
}

template <class Model>
constexpr bool meets_requirements() {
  static_assert(
      requires { Model::Motion::count; }, "the model needs `using Motion = Blocks<...>;`");
  static_assert(
      requires { Model::states[0].unit; }, "the model needs `static constexpr Label states[]`");
  static_assert(std::size(Model::states) == Model::Motion::count,
                "`states` needs one Label for each block of `Motion`");
  static_assert(
      HasParameters<Model> || !requires { Model::parameters[0].unit; },
      "`parameters` labels the members of a `template <class T> struct Parameters`, which is "
      "missing");
  using ModelParameters = ParametersOf<Model, double>;
  static_assert(
      requires { typename Model::Process; }, "the model needs a `struct Process`");
  using Process = typename Model::Process;
  require_source<Process>();
  static_assert(
      requires(const double* at, ModelParameters model_parameters) {
        Process::step(Model::Motion::load(at), Process::Sensors::load(at), 0.0, model_parameters);
      },
      "the Process needs `KFLEET_FN static auto step(motion, inputs, dt, parameters)`");
  const double* const none = nullptr;
  using Next = decltype(Process::step(Model::Motion::load(none), Process::Sensors::load(none), 0.0,
                                      ModelParameters{}));
  static_assert(
      requires { requires Next::size == Model::Motion::count; },
      "`step` must return a tuple() with one value for each block of `Motion`");
  static_assert(
      requires { Model::Measurements::size; },
      "the model needs `using Measurements = Tuple<...>;`");
  require_measurements<Model>(std::make_integer_sequence<int, Model::Measurements::size>{});
  static_assert(
      requires { Model::study; },
      "the model needs `static constexpr const char* study`, its default study in TOML");
  require_parameters<Model>();
  if constexpr (landmark_dof_of<Model> != 0) require_mapping<Model>();
  if constexpr (OnEarth<Model>) {
    static_assert(
        follows_path<Model> && reads_own_parameters<Model> && landmark_dof_of<Model> == 0,
        "a model on the Earth needs `inputs_along` and `read_parameters`, and has no map");
  }
  return true;
}

}  // namespace kfleet
