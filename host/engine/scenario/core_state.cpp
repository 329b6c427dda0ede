#include "host/engine/scenario/core_state.hpp"

namespace kfleet {
namespace {

Numbers numbers_of(const Eigen::Vector3d& vector) { return {vector.x(), vector.y(), vector.z()}; }

Numbers block_of(const StateBlock& block, const Kinematics& kinematics) {
  if (block.role == Role::other)
    return block.geometry == Geometry::rotation ? Numbers{1, 0, 0, 0} : Numbers(block.size);
  if (block.role == Role::position) return numbers_of(kinematics.position);
  if (block.role == Role::velocity) return numbers_of(kinematics.velocity);
  if (block.role == Role::acceleration) return numbers_of(kinematics.acceleration);
  if (block.size == 1) return {kinematics.heading()};
  if (block.size == 3) return numbers_of(kinematics.roll_pitch_yaw());
  const Eigen::Quaterniond& q = kinematics.world_from_body;
  return {q.w(), q.x(), q.y(), q.z()};
}

}  // namespace

Numbers state_of(const Description& description, const Kinematics& kinematics) {
  Numbers state(description.layout.size);
  for (const StateBlock& block : description.core) {
    std::copy_n(block_of(block, kinematics).begin(), block.size,
                state.begin() + block.first_stored);
  }
  std::copy(kinematics.core.begin(), kinematics.core.end(), state.begin());
  return state;
}

Numbers true_state_of(const Description& description, const Kinematics& kinematics) {
  Numbers state = state_of(description, kinematics);
  for (const StateBlock& block : description.core)
    std::ranges::copy(block.true_value, state.begin() + block.first_stored);
  return state;
}

Numbers state_at(const Description& description, const Trajectory& truth, double time) {
  return true_state_of(description, truth.at(time));
}

Kinematics pose_of(const Description& description, const Numbers& state) {
  Kinematics pose;
  if (const StateBlock* const block = description.block(Role::position)) {
    for (int i = 0; i < block->size; ++i) pose.position[i] = state[block->first_stored + i];
  }
  if (const StateBlock* const block = description.block(Role::attitude)) {
    const double* const at = &state[block->first_stored];
    if (block->size == 4) {
      pose.world_from_body = Eigen::Quaterniond(at[0], at[1], at[2], at[3]);
    } else {
      pose.world_from_body = from_roll_pitch_yaw(block->size == 1 ? Eigen::Vector3d(0, 0, at[0])
                                                                  : Eigen::Vector3d(at));
    }
  }
  return pose;
}

Numbers with_assumed_constants(const Description& description, Numbers state) {
  for (const StateBlock& block : description.core)
    std::ranges::copy(block.first_estimate, state.begin() + block.first_stored);
  return state;
}

Numbers with_stated_core(const Study& study, const KeyFamily<Numbers>& stated,
                         const Description& description, Numbers state) {
  for (const StateBlock& block : description.core) {
    const NumbersKey key = stated.of(block);
    if (!study.has(key)) continue;
    const Numbers given = study[key];
    Eigen::Map<Eigen::VectorXd> stored(&state[block.first_stored], block.size);
    std::copy(given.begin(), given.end(), stored.begin());
    if (block.geometry != Geometry::rotation) continue;
    if (std::abs(stored.norm() - 1) > 0.05) study.reject(key, "expected a quaternion of length 1");
    stored.normalize();
  }
  return state;
}

bool is_known(const StateBlock& block, const Known& known) {
  if (!block.has_truth) return false;
  if (block.is_constant()) return known.constants;
  if (!known.states.empty()) return known.states[block.first_state];
  if (block.role == Role::velocity) return known.velocity;
  if (block.role == Role::acceleration) return known.acceleration;
  return (block.role == Role::position ? known.position_axes : known.attitude_axes) >= block.dof;
}

bool can_start_from(const StateBlock& block, Known known) {
  known.velocity = known.velocity || known.position_axes >= 2;
  known.acceleration = known.constants = true;
  return is_known(block, known);
}

}  // namespace kfleet
