#include <cstring>
#include <limits>

#include "host/engine/world/curved_path.hpp"
#include "host/engine/world/driven_path.hpp"
#include "host/engine/world/landmarks.hpp"
#include "host/engine/world/mounted_path.hpp"
#include "host/engine/world/recorded_path.hpp"
#include "host/engine/world/sensing.hpp"
#include "host/engine/world/standing.hpp"
#include "host/engine/world/state_path.hpp"
#include "host/input/logs/geodetic.hpp"

namespace kfleet {
namespace {

void follow_file(const Study& study, World& world, Warnings& warnings) {
  const Table table = read_trajectory(study, warnings);
  const RecordedPath recorded(table, table.times.empty() ? 0 : table.times.front(),
                              std::numeric_limits<double>::infinity(), warnings);
  const Nanoseconds available = to_nanoseconds(recorded.times().back());
  if (world.duration > available) {
    warnings.add("{} ends after {} s, and so does the run", table.file, format_time(available));
    world.duration = available;
  }
  world.truth = std::make_unique<SmoothedPath>(recorded);
}

Earth<double> earth_of(const World& world) {
  const Geodetic place = world.place.value_or(Geodetic());
  return earth_at(place.latitude * pi / 180, place.height);
}

}  // namespace

Numbers vehicle_in(const World& world, const Study& study, Side side) {
  const ModelInfo& model = study.model().info;
  Numbers numbers = study.parameters(side);
  if (model.description.is_on_earth()) {
    const Earth<double> earth = earth_of(world);
    std::memcpy(&numbers[model.description.first_earth], &earth, sizeof(earth));
  }
  return numbers;
}

Nanoseconds duration_of(const Study& study) {
  const double seconds = study[keys::study.duration];
  if (seconds < 1e-6 || seconds > longest_seconds) {
    study.reject(keys::study.duration,
                 fmt::format("expected from 1e-6 to {:g} s", longest_seconds));
  }
  return to_nanoseconds(seconds);
}

void refuse_if_not_finite(const Study& study, const World& world) {
  if (world.ends_at)
    refuse("{}: even without noise the model's state is not finite after {} s{}{}", study.name(),
           format_time(*world.ends_at), world.why_it_ends.empty() ? "" : ": ", world.why_it_ends);
}

World simulated_world(const Study& study, const Description& description, Warnings& warnings) {
  World world;
  world.duration = duration_of(study);
  if (description.is_on_earth()) world.place = stated_origin(study, keys::path.origin);
  if (description.layout.own_truth) {
    auto path = std::make_unique<StatePath>(study, world.duration, warnings);
    world.ends_at = path->ends_at();
    world.why_it_ends = path->why_it_ends();
    world.truth = std::move(path);
  } else if (study[keys::path.shape] == PathShape::file) {
    follow_file(study, world, warnings);
  } else {
    world.truth = std::make_unique<DrivenPath>(study, to_seconds(world.duration));
    if (world.place) world.truth = std::make_unique<CurvedPath>(world.truth, earth_of(world));
  }
  const Eigen::Vector3d mount(description.mount.data());
  if (const Eigen::Vector3d angles(description.mounting.data()); mount.norm() + angles.norm() > 0)
    world.truth = std::make_unique<MountedPath>(std::move(world.truth), mount, angles);
  if (description.uses_landmarks()) world.set_landmarks(landmarks_of(study, warnings));

  world.readings.resize(description.sources.size());
  for (std::size_t s = 0; s < description.sources.size(); ++s) {
    const Source& source = description.sources[s];
    if (source.use == SourceUse::measured) {
      world.readings[s] = ideal_readings(study, description, static_cast<int>(s), world);
    } else if (source.use == SourceUse::assumed) {
      // Its noise stands for the bumps and skids that a smooth path lacks.
      world.readings[s] = assumed_readings(study, source, world.duration);
      world.readings[s].simulated = true;
      if (source.stillness) keep_where_it_stands(*world.truth, source, world.readings[s]);
    }
  }
  return world;
}

}  // namespace kfleet
