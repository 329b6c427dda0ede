#pragma once

// What the engine derives from a model's declarations.
//
// Sensors that are read together form a source. Source 0 drives the process, and the others are
// the measurements. Each degree of freedom of a sensor is a channel. The state is the model's own
// blocks, its motion, followed by one state for each channel of a Biased sensor.

#include "kernels/model/blocks.hpp"

namespace kfleet {

struct NoParameters {};

template <class Model>
concept HasParameters = requires {
  typename Model::template Parameters<double>;
};

template <class Model, class T>
struct ParametersType {
  using type = NoParameters;
};
template <HasParameters Model, class T>
struct ParametersType<Model, T> {
  using type = typename Model::template Parameters<T>;
};

/// Those of a model from equations, which may be thousands, stay where they lie.
template <class T>
struct ParameterRow {
  const T* numbers;
  T time;
};

template <class Model>
concept FromEquations = requires {
  Model::parameter_row_size;
};

template <FromEquations Model, class T>
struct ParametersType<Model, T> {
  using type = ParameterRow<T>;
};

template <class Model, class T>
using ParametersOf = typename ParametersType<Model, T>::type;

/// What steps and senses each run's propagated truth. Its motion starts with the filter's, and may
/// go on with hidden states.
template <class Model>
struct TruthModelType {
  using type = Model;
};
template <FromEquations Model>
struct TruthModelType<Model> {
  using type = typename Model::TruthModel;
};

template <class Model>
using TruthModelOf = typename TruthModelType<Model>::type;

template <class Model>
KFLEET_FN constexpr int parameter_count() {
  if constexpr (FromEquations<Model>) {
    return Model::parameter_row_size;
  } else {
    constexpr std::size_t bytes = sizeof(ParametersOf<Model, double>);
    return bytes / sizeof(double);  // An empty struct has 1 byte.
  }
}

template <class Model>
concept OnEarth = requires(ParametersOf<Model, double> parameters) {
  parameters.earth.prime_radius;
};

/// All that a measurement may depend on besides the state.
template <class Model, class T>
struct Scene {
  ParametersOf<Model, T> parameters;
  Vec3<T> landmark;
  const T* estimate;  ///< The motion about which the filter linearizes, as it is stored.
  const T* inputs;    ///< Their last reading, for a model that `measures_with_inputs`
};

/// A model in another filter type is a struct derived from it, and its functions may name its
/// scene.
template <class Model>
struct AsWritten {
  using type = Model;
};
template <class Model>
requires requires { typename Model::WithoutForm; }
struct AsWritten<Model> {
  using type = typename Model::WithoutForm;
};

template <class Model, class T>
using SceneOf = Scene<typename AsWritten<Model>::type, T>;

template <class Model, int Source>
struct SourceType {
  using type = TypeAt<Source - 1, typename Model::Measurements>;
};
template <class Model>
struct SourceType<Model, 0> {
  using type = typename Model::Process;
};

template <class Model, int Source>
using SourceOf = typename SourceType<Model, Source>::type;

template <class Model, int Source>
using SensorsOf = typename SourceOf<Model, Source>::Sensors;

template <class Measurement>
inline constexpr bool sights_landmarks = requires {
  Measurement::sights_landmarks;
};

/// The coordinates of a landmark, for a model that maps them.
template <class Model>
inline constexpr int landmark_dof_of = 0;
template <class Model>
requires(Model::landmark_dof > 0) inline constexpr int landmark_dof_of<Model> = Model::landmark_dof;

/// The first states, if each run's truth may wander from the shared one along them.
template <class Model>
inline constexpr int wandering_dof_of = 0;
template <class Model>
requires(Model::wandering_dof >
         0) inline constexpr int wandering_dof_of<Model> = Model::wandering_dof;

/// What a process adds its own noise through.
template <class T>
struct AddToCovariance {
  T* triangle;
  KFLEET_FN void operator()(int i, int j, const T& term) const {
    triangle[triangle_index(i, j)] += term;
  }
};

template <class Model>
inline constexpr bool has_own_noise = requires(const double* at,
                                               ParametersOf<Model, double> model_parameters) {
  Model::Process::add_noise(Model::Motion::load(at), SensorsOf<Model, 0>::load(at), 0.0,
                            model_parameters, at, AddToCovariance<double>{});
};

class PathStep;

/// If not, each run steps a truth of its own.
template <class Model>
inline constexpr bool follows_path = requires(const PathStep& step,
                                              ParametersOf<Model, double> parameters) {
  Model::Process::inputs_along(step, parameters);
};

template <class Model, class = std::make_integer_sequence<int, 1 + Model::Measurements::size>>
struct Shape;

template <class Model, int... Source>
struct Shape<Model, std::integer_sequence<int, Source...>> {
  using Motion = typename Model::Motion;

  static constexpr int sources = sizeof...(Source);
  static constexpr int sensors = (SensorsOf<Model, Source>::count + ...);
  static constexpr int channels = (SensorsOf<Model, Source>::dof + ...);
  static constexpr int biases = (SensorsOf<Model, Source>::bias_dof + ...);
  static constexpr int dof = Motion::dof + biases;
  static constexpr int size = Motion::size + biases;
  static constexpr int model_parameter_count = parameter_count<Model>();
  static constexpr int correlations =
      Motion::correlations + (SensorsOf<Model, Source>::correlations + ...);
  /// Whether each instance may replay a log of its own.
  static constexpr bool takes_per_run_logs = !(sights_landmarks<SourceOf<Model, Source>> || ...);
  static constexpr int wandering_dof = wandering_dof_of<Model>;
  static constexpr bool propagates_truth = !follows_path<Model>;
  static constexpr bool offers_feedforward = requires { Model::offers_feedforward; };
  static constexpr int kept_inputs = requires { Model::measures_with_inputs; }
  ? SensorsOf<Model, 0>::size : 0;

  template <int S>
  static constexpr int sensors_before = sum_of_first<SensorsOf<Model, Source>::count...>(S);
  template <int S>
  static constexpr int channels_before = sum_of_first<SensorsOf<Model, Source>::dof...>(S);
  template <int S>
  static constexpr int biases_before = sum_of_first<SensorsOf<Model, Source>::bias_dof...>(S);
  template <int S>
  static constexpr int correlations_before =
      Motion::correlations + sum_of_first<SensorsOf<Model, Source>::correlations...>(S);
  static constexpr int widest_source = largest_of<SensorsOf<Model, Source>::dof...>();

  static_assert(dof + widest_source <= slot_limit,
                "a model's states and the channels of one source must number at most 64");

  template <class T>
  KFLEET_FN static void plus(T* state, const T* step) {
    Motion::plus(state, step);
    KFLEET_UNROLL
    for (int b = 0; b < biases; ++b) state[Motion::size + b] += step[Motion::dof + b];
  }

  template <class T>
  KFLEET_FN static Array<T, dof> minus(const T* a, const T* b) {
    Array<T, dof> difference;
    const auto core = Motion::minus(Motion::load(a), Motion::load(b));
    static_for<Motion::dof>([&](auto i) { difference[i] = get<decltype(i)::value>(core); });
    KFLEET_UNROLL
    for (int i = 0; i < biases; ++i) {
      difference[Motion::dof + i] = a[Motion::size + i] - b[Motion::size + i];
    }
    return difference;
  }
};

/// Where sensor `Block` of a source lies among the model's sensors, channels and states.
template <class Model, int Source, int Block>
struct SensorPlace {
  using Whole = Shape<Model>;
  using Sensors = SensorsOf<Model, Source>;
  using Sensor = typename Sensors::template At<Block>;

  static constexpr int dof = Sensor::dof;
  static constexpr bool has_bias_state = bias_dof_of<Sensor> > 0;
  static constexpr int sensor = Whole::template sensors_before<Source> + Block;
  static constexpr int channel =
      Whole::template channels_before<Source> + Sensors::template dof_before<Block>;
  static constexpr int bias =
      Whole::template biases_before<Source> + Sensors::template bias_dof_before<Block>;
  static constexpr int bias_state = Model::Motion::dof + bias;
  static constexpr int stored_bias = Model::Motion::size + bias;

  /// Noise enters a reading as its bias does, so the two share one column of the Jacobian.
  /// Without a bias state the noise has a slot of its own, past the states.
  static constexpr int noise_slot =
      has_bias_state ? bias_state : Whole::dof + Sensors::template dof_before<Block>;
};

/// Calls body(SensorPlace) for each sensor of the model.
template <class Model, class Body>
KFLEET_FN constexpr void for_each_sensor(const Body& body) {
  static_for<Shape<Model>::sources>([&](auto source) {
    constexpr int s = decltype(source)::value;
    static_for<SensorsOf<Model, s>::count>(
        [&](auto block) { body(SensorPlace<Model, s, decltype(block)::value>{}); });
  });
}

template <class ModelParameters, class Read, int... I>
KFLEET_FN ModelParameters parameters_of_indices([[maybe_unused]] const Read& read,
                                                std::integer_sequence<int, I...> /*indices*/) {
  return {read(I)...};
}

/// The model's Parameters from its numbers in the order of their declaration.
template <class Model, class T, class Read>
KFLEET_FN auto make_parameters(const Read& read) {
  return parameters_of_indices<ParametersOf<Model, T>>(
      read, std::make_integer_sequence<int, Shape<Model>::model_parameter_count>{});
}

}  // namespace kfleet
