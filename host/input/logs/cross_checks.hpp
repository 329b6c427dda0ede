#pragma once

// Faults that show only where one stream is held against another. Each is named if undoing it makes
// the two agree far better.

#include <Eigen/Geometry>

#include "host/input/logs/log.hpp"
#include "host/input/logs/plausibility.hpp"

namespace kfleet {

/// `misreadings` tell what spoils the estimates.
void compare_streams(const Study& study, const Description& description,
                     const std::vector<Stream>& streams, const Log& log, Warnings& misreadings,
                     Warnings& warnings);

/// An attitude or a heading against a gyro and an accelerometer, of which either may be null.
void compare_turns(const Stream& attitude, const Stream* gyro, const Stream* force,
                   Warnings& warnings);

/// The attitude of a stream with a quaternion or a heading.
Eigen::Quaterniond attitude_in(const Stream& stream, std::size_t row);

/// The last row at or before a time, unless that is outside the table.
std::optional<std::size_t> row_at(const Table& table, Nanoseconds time);

/// At most so many, spread over the table.
std::vector<std::size_t> some_rows(const Table& table, std::size_t most);

}  // namespace kfleet
