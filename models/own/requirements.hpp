#pragma once

// What a user's model must have. The build stops at the first that fails.

#include <iterator>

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
  static_assert(
      requires(const double* at, Scene<Model, double> scene) {
        Measurement::predict(Model::Motion::load(at), scene);
      },
      "a measurement needs `KFLEET_FN static auto predict(const auto& motion, const auto& scene)`");
  using Prediction = decltype(Measurement::predict(
      Model::Motion::load(std::declval<const double*>()), Scene<Model, double>{}));
  static_assert(
      requires { requires Prediction::size == Measurement::Sensors::count; },
      "`predict` must return a tuple() with one value for each block of `Sensors`");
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
      requires { typename Model::template Vehicle<double>; },
      "the model needs `template <class T> struct Vehicle`, with its parameters or empty");
  using Vehicle = typename Model::template Vehicle<double>;
  if constexpr (!std::is_empty_v<Vehicle>) {
    static_assert(
        requires { Model::parameters[0].unit; },
        "the model needs `static constexpr Label parameters[]`");
    static_assert(std::size(Model::parameters) * sizeof(double) == sizeof(Vehicle),
                  "`parameters` needs one Label for each number of `Vehicle`");
  }
  static_assert(
      requires { typename Model::Process; }, "the model needs a `struct Process`");
  using Process = typename Model::Process;
  require_source<Process>();
  static_assert(
      requires(const double* at, Vehicle vehicle) {
        Process::step(Model::Motion::load(at), Process::Sensors::load(at), 0.0, vehicle);
      },
      "the Process needs `KFLEET_FN static auto step(motion, inputs, dt, vehicle)`");
  const double* const none = nullptr;
  using Next = decltype(Process::step(Model::Motion::load(none), Process::Sensors::load(none), 0.0,
                                      Vehicle{}));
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
  static_assert(landmark_dof_of<Model> == 0,
                "a model of your own may sight known landmarks, but not map them");
  return true;
}

}  // namespace kfleet
