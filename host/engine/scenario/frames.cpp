#include "host/engine/scenario/frames.hpp"

#include <Eigen/Geometry>

#include "host/engine/scenario/core_state.hpp"

namespace kfleet {
namespace {

template <class Block>
bool is_a_velocity(const Block& block) {
  return block.unit == "m/s" && (block.size == 2 || block.size == 3);
}

/// Turns a vehicle by a radian about the vertical, and gives it a velocity.
class FrameProbe {
 public:
  FrameProbe(const Study& study, const Description& description, const StateBlock& position)
      : functions_(*study.model().info.functions),
        position_(position),
        model_parameters_(model_parameters_in({}, study.copy(), Side::filter)),
        inputs_(description.sources[0].size) {
    Numbers step(description.layout.dof);
    for (const StateBlock& block : description.core) {
      if (block.held_input >= 0) continue;
      if (block.unit == "rad" && (block.dof == 1 || block.role == Role::attitude ||
                                  block.geometry == Geometry::rotation)) {
        step[block.first_state + block.dof - 1] = yaw;
        turns_ = true;
      }
      if (is_a_velocity(block)) std::copy_n(given.begin(), 2, &step[block.first_state]);
    }
    state_ = functions_.plus(state_of(description, {}), step);
    for (const Sensor& input : description.sources[0].sensors) {
      if (is_a_velocity(input)) std::copy_n(given.begin(), 2, &inputs_[input.first_reading]);
    }
    constexpr double dt = 1e-6;
    if (description.holds_inputs())
      std::ranges::copy(functions_.step(state_, inputs_, 0, model_parameters_), state_.begin());
    const Numbers next = functions_.step(state_, inputs_, dt, model_parameters_);
    for (int i = 0; i < 2; ++i)
      in_world_[i] = (next[position_.first_stored + i] - state_[position_.first_stored + i]) / dt;
  }

  /// The frame of every state and input in m/s, since all were given the same.
  Frame frame_of_states() const { return frame_of(given.data()); }

  Frame frame_of(int source, const Sensor& sensor) const {
    const Numbers read =
        functions_.predict(source, state_, {model_parameters_, nullptr, state_, inputs_.data()});
    return read.empty() ? Frame::unknown : frame_of(&read[sensor.first_reading]);
  }

 private:
  static constexpr double yaw = 1;
  static constexpr std::array<double, 2> given = {0.9, 0.4};

  Frame frame_of(const double* velocity) const {
    const Eigen::Vector2d own(velocity);
    if (!turns_ || (own - in_world_).norm() < 0.1) return Frame::world;
    return (Eigen::Rotation2Dd(yaw) * own - in_world_).norm() < 0.1 ? Frame::body : Frame::unknown;
  }

  const ModelFunctions& functions_;
  const StateBlock& position_;
  Numbers model_parameters_;
  Numbers inputs_;
  Numbers state_;
  Eigen::Vector2d in_world_;
  bool turns_ = false;
};

}  // namespace

void find_frames(const Study& study, Description& description) {
  const auto position = std::ranges::find_if(description.core, [](const StateBlock& block) {
    return block.unit == "m" && (block.size == 2 || block.size == 3);
  });
  if (study.model().source.is_built_in || position == description.core.end()) return;
  const FrameProbe probe(study, description, *position);
  for (StateBlock& block : description.core) {
    if (is_a_velocity(block)) block.frame = probe.frame_of_states();
  }
  for (int s = 0; s < description.layout.sources; ++s) {
    for (Sensor& sensor : description.sources[s].sensors) {
      if (is_a_velocity(sensor) && !description.sources[s].sights_landmarks)
        sensor.frame = s == 0 ? probe.frame_of_states() : probe.frame_of(s, sensor);
    }
  }
}

LocalAxes::LocalAxes(const Geodetic& origin, const Source& source) : frame_(origin) {
  for (const Sensor& sensor : source.sensors) {
    if (sensor.is_logged_in_local_axes) velocity_ = sensor.first_reading;
  }
}

void LocalAxes::into_the_world(double* reading, bool has_fix) {
  if (has_fix) world_from_local_ = frame_.turn_from(Eigen::Vector3d(reading));
  Eigen::Map<Eigen::Vector3d> velocity(reading + velocity_);
  velocity = (world_from_local_ * velocity).eval();
}

void LocalAxes::into_local_axes(double* reading) const {
  Eigen::Map<Eigen::Vector3d> velocity(reading + velocity_);
  velocity = (frame_.turn_from(Eigen::Vector3d(reading)).transpose() * velocity).eval();
}

void turn_into_the_worlds_axes(const Geodetic& origin, const Source& source, Readings& readings) {
  LocalAxes axes(origin, source);
  for (std::size_t row = 0; row < readings.times.size() && axes.applies(); ++row)
    axes.into_the_world(
        &readings.values[row * source.size],
        readings.sigmas.empty() || readings.sigmas[row * source.dof] != absent_sigma);
}

}  // namespace kfleet
