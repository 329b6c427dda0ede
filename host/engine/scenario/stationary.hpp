#pragma once

// What an IMU's readings tell by themselves: which way is up, and when the vehicle stands.

#include "host/engine/scenario/fix_track.hpp"

namespace kfleet {

/// Up, in the body's axes at a row of the IMU's table. Empty if the inputs are no IMU's.
std::optional<Eigen::Vector3d> up_at(const Source& inputs, const Table& table, std::size_t row);

/// Leaves a constraint only those of its readings at which the truth is at rest.
void keep_where_it_stands(const Trajectory& truth, const Source& constraint, Readings& readings);

/// The same by the scenario's recorded inputs, which are those of `inputs`.
void keep_where_it_stands(const Scenario& scenario, const Source& inputs, const FixTrack& fixes,
                          const Source& constraint, Readings& readings);

}  // namespace kfleet
