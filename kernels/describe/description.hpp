#pragma once

// What the host knows of a model: the names and units of its states and sensors.

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "kernels/describe/quantity.hpp"
#include "kernels/filter/sparsity.hpp"
#include "kernels/model/space.hpp"
#include "kernels/run/layout.hpp"
#include "kernels/run/timeline.hpp"

namespace kfleet {

/// What a block of the state is of the vehicle's motion. From this the host fills in the truth.
enum class Role {
  position,  ///< The first 1 to 3 coordinates
  velocity,  ///< In the world's frame
  acceleration,
  attitude,  ///< A heading; roll, pitch and yaw; or a rotation
  other,     ///< A state of a model that propagates its truth, or a constant
};

/// In whose axes a velocity is, as far as the model's equations tell.
enum class Frame { unknown, world, body };

struct StateBlock {
  std::string name;
  std::string unit;
  Role role;
  std::vector<std::string> states;

  // From the model's types:
  Geometry geometry = Geometry::linear;
  int size = 0;
  int dof = 0;
  int first_stored = 0;
  int first_state = 0;
  int first_correlation = -1;  ///< If its initial errors may be correlated
  bool has_truth = true;       ///< Not if the filter alone has this state

  // For a constant, in a model that follows a path:
  std::vector<double> true_value;
  std::vector<double> first_estimate;
  bool is_fixed = false;  ///< This study's filter does not estimate it.

  /// For a model from equations: the input whose true value this block holds through a sample, so
  /// that the filter estimates that sample's noise too. No result shows it.
  int held_input = -1;
  Frame frame = Frame::unknown;

  bool is_constant() const { return !true_value.empty(); }
};

/// _x, _y and _z, or for a longer vector _0, _1 and so on.
inline std::string axis_suffix(int axis, int count) {
  if (count == 1) return "";
  return "_" + (count > 3 ? std::to_string(axis) : std::string(1, "xyz"[axis]));
}

struct Sensor {
  std::string name;
  std::string unit;
  std::vector<std::string> columns;  ///< In a log. By default the name, with _x, _y, _z for axes.
  bool assumed = false;              ///< A constraint: it reads zero, unless a log has its columns.
  bool bias_ignored =
      false;  ///< This study's filter leaves its bias state at the initial estimate.
  Sense sense = Sense::usual;
  SensorQuantity quantity = SensorQuantity::other;
  bool is_optional = false;  ///< A log may lack it, and its source then gives way to another.
  /// A velocity beside a fix. Logs have it by east, north and up there, and the model in the
  /// world's axes.
  bool is_logged_in_local_axes = false;
  Frame frame = Frame::unknown;

  // From the model's types:
  Geometry geometry = Geometry::linear;
  int size = 0;
  int dof = 0;
  int index = 0;
  int first_channel = 0;
  int first_reading = 0;       ///< Among the numbers of its source's reading
  int first_bias = -1;         ///< Among the bias states, if it has any
  int first_correlation = -1;  ///< If its noise may be correlated

  bool has_bias_state() const { return first_bias >= 0; }
  bool reads_a_position() const { return unit == "m" && sense == Sense::in_world && size == 3; }
  std::string bias_name(int axis) const { return name + "_bias" + axis_suffix(axis); }
  std::string axis_suffix(int axis) const { return kfleet::axis_suffix(axis, dof); }
};

enum class SourceUse {
  measured,
  assumed,  ///< All its sensors are constraints, and a log needs no file for it.
  off,
};

/// Sensors that are read together. The name is that of their rate, and of their file in a log.
/// Sources or sensors of one name share their keys; a study uses one of them at most.
struct Source {
  std::string name;
  std::vector<Sensor> sensors;
  SourceUse use = SourceUse::measured;
  /// For a constraint that the vehicle stands: the seconds from the start for which it holds.
  std::optional<double> stationary_time;
  /// For one that holds whenever it stands: how far the IMU's readings may then stray.
  struct Stillness {
    double accel;
    double gyro;
  };
  std::optional<Stillness> stillness;
  int fallback = 0;  ///< The source that takes its place on a log without its optional sensors

  // From the model's types:
  bool sights_landmarks = false;
  int size = 0;
  int dof = 0;
  int rows = 0;  ///< The rows of a measurement's innovation
};

/// A block of the motion, or one sensor's biases.
struct StateGroup {
  std::string name;
  int block;  ///< As Layout counts them
  int first_state;
  int dof;
};

struct Description {
  std::vector<StateBlock> core;
  std::vector<Source> sources;  ///< The first drives the process.
  /// Where the point that the state describes lies from the one that drives the path.
  std::vector<double> mount = {0, 0, 0};
  std::vector<double> mounting = {0, 0, 0};  ///< The roll, pitch and yaw of its axes there
  bool truth_wanders = false;     ///< In this study, along the first `wandering_dof` states
  bool steps_truth = false;       ///< In this study each run steps a truth of its own.
  bool integrates_noise = false;  ///< As Switches has it
  Sparsity sparsity{};            ///< The sparsity of this study's Jacobian

  // From the model's types:
  Layout layout{};
  int step_entries = 0;  ///< The entries of [F G], that may not be zero
  int core_size = 0;
  int core_dof = 0;
  int wandering_dof = 0;
  bool offers_feedforward = false;
  bool offers_first_estimates = false;
  bool offers_clutter = false;
  int first_earth = -1;  ///< Where the Earth lies among its parameters, if it is on it

  // For a model from equations:
  std::vector<StateBlock> hidden;    ///< The truth has these too, after the filter's motion.
  bool has_own_truth_model = false;  ///< The filter's equations differ from the truth model's.
  bool applies_jacobian = false;     ///< Its kernel never forms F.
  bool has_loops = false;            ///< Some Jacobian is too long for its kernel to write out.
  bool uses_time = false;            ///< The last number of its parameters is then the time.
  bool takes_whole_steps = false;  ///< Its step is not consistent in dt, so no event may split one.
  bool has_derivatives = false;
  bool has_discrete_steps = false;           ///< Some state has a next().
  std::vector<std::string> measured_inputs;  ///< Those that the filter's measurements use
  std::vector<std::string> unmeasured;       ///< The states that no reading depends on
  std::vector<std::string> undriven;         ///< Those that have no equation

  void set_time(std::vector<double>& model_parameters, double time) const {
    if (uses_time) model_parameters.back() = time;
  }
  /// `values` are those of an event.
  void set_time(std::vector<double>& model_parameters, const double* values) const {
    if (uses_time) model_parameters.back() = values[EventValues::time];
  }

  /// The noise times of a predict with these values.
  NoiseTimes<double> noise_times(const double* values) const {
    return {values, sources[0].size, integrates_noise};
  }
  bool holds_inputs() const { return core.back().held_input >= 0; }

  /// Its kernel keeps its loops, since unrolled they would take too long to compile.
  bool is_large() const {
    constexpr int most_states = 24;
    constexpr int most_channels = 18;
    constexpr int most_products = 6000;  // The products of F P
    return has_loops || layout.dof > most_states || step_entries * layout.dof > most_products ||
           std::any_of(sources.begin(), sources.end(),
                       [](const Source& source) { return source.dof > most_channels; });
  }

  bool is_on_earth() const { return first_earth >= 0; }

  /// If so, the last source observes the landmarks that it maps.
  bool maps() const { return layout.landmark_dof > 0; }

  const StateBlock* block(Role role) const {
    for (const StateBlock& candidate : core) {
      if (candidate.role == role) return &candidate;
    }
    return nullptr;
  }

  std::vector<StateGroup> groups() const {
    std::vector<StateGroup> all;
    all.reserve(core.size());
    for (const StateBlock& each : core)
      all.push_back({each.name, static_cast<int>(all.size()), each.first_state, each.dof});
    for (const Source& source : sources) {
      for (const Sensor& sensor : source.sensors) {
        if (!sensor.has_bias_state()) continue;
        all.push_back({sensor.name + "_bias", static_cast<int>(core.size()) + sensor.index,
                       core_dof + sensor.first_bias, sensor.dof});
      }
    }
    return all;
  }

  bool uses_landmarks() const {
    return std::any_of(sources.begin(), sources.end(), [](const Source& source) {
      return source.sights_landmarks && source.use != SourceUse::off;
    });
  }
};

}  // namespace kfleet
