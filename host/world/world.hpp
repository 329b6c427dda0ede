#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "host/logs/log.hpp"
#include "host/study/study.hpp"
#include "host/world/trajectory.hpp"

namespace kfleet {

/// What one source reads, in the order of time. An input holds until the next.
struct Readings {
  std::vector<Nanoseconds> times;
  Numbers values;                        ///< A row for each time
  std::vector<std::uint32_t> landmarks;  ///< Of sightings: which one of the map
  double rate = 1;                       ///< What turns a measurement's density into a σ
  bool simulated = false;                ///< The values are ideal, and each run adds its errors.
};

/// All that the runs of a study share, whether it was simulated or recorded.
struct World {
  Nanoseconds origin = 0;  ///< The log's time at the start. Other times count from there.
  Nanoseconds duration = 0;
  std::vector<Readings> readings;  ///< For each source
  std::vector<Landmark> landmarks;
  std::unique_ptr<Trajectory> truth;  ///< Null for a log without one
  std::uint64_t unmatched = 0;        ///< Recorded sightings of something that the map lacks
};

Nanoseconds duration_of(const Study& study);

World simulated_world(const Study& study, const Description& description, Warnings& warnings);
World replayed_world(const Study& study, const Description& description, Warnings& warnings);

}  // namespace kfleet
