#pragma once

// Between a model's state and the vehicle's motion, by the roles of the state's blocks.

#include "host/engine/scenario/trajectory.hpp"
#include "host/input/study/study.hpp"
#include "kernels/describe/description.hpp"
#include "kernels/describe/functions.hpp"

namespace kfleet {

/// The whole state, with biases of zero.
Numbers state_of(const Description& description, const Kinematics& kinematics);
/// The same, with the constants at their true values.
Numbers true_state_of(const Description& description, const Kinematics& kinematics);

Numbers state_at(const Description& description, const Trajectory& truth, double time);

/// What the state lacks is zero.
Kinematics pose_of(const Description& description, const Numbers& state);

/// What the study gives for these keys, laid over `state`.
Numbers with_stated_core(const Study& study, const KeyFamily<Numbers>& stated,
                         const Description& description, Numbers state);

bool is_known(const StateBlock& block, const Known& known);

/// A velocity that was not recorded is derived from the positions: too rough to score against, but
/// good enough to start from. An acceleration starts at zero.
bool can_start_from(const StateBlock& block, Known known);

Numbers with_assumed_constants(const Description& description, Numbers state);

}  // namespace kfleet
