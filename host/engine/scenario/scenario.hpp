#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "host/engine/scenario/trajectory.hpp"
#include "host/input/logs/log.hpp"
#include "host/input/study/study.hpp"

namespace kfleet {

/// The row of a mapping model's observation, as MapEntry orders it.
using MapRow = std::array<double, 3>;

/// What one source reads, in the order of time. An input holds until the next.
struct Readings {
  std::vector<Nanoseconds> times;
  Numbers values;  ///< A row for each time
  Numbers sigmas;  ///< If given, a row for each time, as EventValues::sample_sigma() has them
  std::vector<std::uint32_t> landmarks;  ///< For observations: which one of the map
  std::vector<MapRow> map_rows;          ///< In place of that, for a mapping model
  double rate = 1;                       ///< What turns a measurement's density into a σ
  bool simulated = false;                ///< The values are ideal, and each run adds its errors.
  std::vector<int> rows;                 ///< For arrays: the one that each reading is from
};

/// All that the runs of a study share, whether it was simulated or recorded.
struct Scenario {
  Nanoseconds origin = 0;  ///< The log's time at the start. Other times count from there.
  Nanoseconds duration = 0;
  std::vector<Readings> readings;  ///< For each source
  std::vector<Landmark> landmarks;
  std::shared_ptr<const Trajectory> truth;  ///< Null for a log without one
  std::uint64_t unmatched = 0;  ///< Recorded observations of something that the map lacks
  std::vector<Nanoseconds>
      epoch_times;                     ///< If given, in place of rates.score; the last is the end.
  double epoch_rate = 0;               ///< As the timeline has it
  bool reads_inputs_first = false;     ///< A reading gets the input that has its own timestamp.
  std::optional<Nanoseconds> ends_at;  ///< Where the nominal trajectory is no longer finite
  std::string why_it_ends;
  std::vector<FieldUse> fields;          ///< As the log has them
  Numbers likely_start;                  ///< As the log has it
  std::vector<std::string> misreadings;  ///< As the log has them
  std::optional<Geodetic> place;  ///< The place of the local frame's origin, if the log tells it
  Nanoseconds skipped = 0;        ///< For a log on the Earth: from its first input to `origin`
  std::optional<Eigen::Vector3d> first_up;  ///< In the body's axes at `origin`, if found before it
  std::uint32_t logs = 1;                   ///< The logs of a replay in which each run has its own

  // For a mapping model:
  Numbers landmark_ids;  ///< By identity: those of `landmarks`, then others that a log observes
  bool has_identities = true;
  std::shared_ptr<const Trajectory>
      unaligned_truth;  ///< In place of `truth`, if it has its own frame
  Eigen::Vector3d truth_offset = Eigen::Vector3d::Zero();  ///< Where on the body that one was taken

  void set_landmarks(std::vector<Landmark> all) {
    landmarks = std::move(all);
    for (const Landmark& landmark : landmarks) landmark_ids.push_back(landmark.id);
  }
};

Nanoseconds duration_of(const Study& study);

/// The numbers of the model's Parameters, at this place on the Earth.
Numbers model_parameters_in(const Scenario& scenario, const Study& study, Side side);

void refuse_if_not_finite(const Study& study, const Scenario& scenario);

Scenario simulated_scenario(const Study& study, const Description& description, Warnings& warnings);
Scenario replayed_scenario(const Study& study, const Description& description, Log log,
                           Warnings& warnings);

}  // namespace kfleet
