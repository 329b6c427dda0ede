#include <cstring>
#include <limits>

#include "host/engine/scenario/curved_path.hpp"
#include "host/engine/scenario/driven_path.hpp"
#include "host/engine/scenario/landmarks.hpp"
#include "host/engine/scenario/mounted_path.hpp"
#include "host/engine/scenario/recorded_path.hpp"
#include "host/engine/scenario/sensing.hpp"
#include "host/engine/scenario/state_path.hpp"
#include "host/engine/scenario/stationary.hpp"
#include "host/input/logs/geodetic.hpp"

namespace kfleet {
namespace {

void follow_file(const Study& study, Scenario& scenario, Warnings& warnings) {
  const Table table = read_trajectory(study, warnings);
  const RecordedPath recorded(table, table.times.empty() ? 0 : table.times.front(),
                              std::numeric_limits<double>::infinity(), warnings);
  const Nanoseconds available = to_nanoseconds(recorded.times().back());
  if (scenario.duration > available) {
    warnings.add("{} ends after {} s, and so does the run", table.file, format_time(available));
    scenario.duration = available;
  }
  scenario.truth = std::make_unique<SmoothedPath>(recorded);
}

Earth<double> earth_of(const Scenario& scenario) {
  const Geodetic place = scenario.place.value_or(Geodetic());
  return earth_at(place.latitude * pi / 180, place.height);
}

}  // namespace

Numbers model_parameters_in(const Scenario& scenario, const Study& study, Side side) {
  const ModelInfo& model = study.model().info;
  Numbers numbers = study.parameters(side);
  if (model.description.is_on_earth()) {
    const Earth<double> earth = earth_of(scenario);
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

void refuse_if_not_finite(const Study& study, const Scenario& scenario) {
  if (scenario.ends_at)
    refuse("{}: even without noise the model's state is not finite after {} s{}{}", study.name(),
           format_time(*scenario.ends_at), scenario.why_it_ends.empty() ? "" : ": ",
           scenario.why_it_ends);
}

Scenario simulated_scenario(const Study& study, const Description& description,
                            Warnings& warnings) {
  Scenario scenario;
  scenario.duration = duration_of(study);
  if (description.is_on_earth()) scenario.place = stated_origin(study, keys::path.origin);
  if (description.layout.propagates_truth) {
    auto path = std::make_unique<StatePath>(study, scenario.duration, warnings);
    scenario.ends_at = path->ends_at();
    scenario.why_it_ends = path->why_it_ends();
    scenario.truth = std::move(path);
  } else if (study[keys::path.shape] == PathShape::file) {
    follow_file(study, scenario, warnings);
  } else {
    scenario.truth = std::make_unique<DrivenPath>(study, to_seconds(scenario.duration));
    if (scenario.place)
      scenario.truth = std::make_unique<CurvedPath>(scenario.truth, earth_of(scenario));
  }
  const Eigen::Vector3d mount(description.mount.data());
  if (const Eigen::Vector3d angles(description.mounting.data()); mount.norm() + angles.norm() > 0)
    scenario.truth = std::make_unique<MountedPath>(std::move(scenario.truth), mount, angles);
  if (description.uses_landmarks()) scenario.set_landmarks(landmarks_of(study, warnings));

  scenario.readings.resize(description.sources.size());
  for (std::size_t s = 0; s < description.sources.size(); ++s) {
    const Source& source = description.sources[s];
    if (source.use == SourceUse::measured) {
      scenario.readings[s] = ideal_readings(study, description, static_cast<int>(s), scenario);
    } else if (source.use == SourceUse::assumed) {
      // Its noise stands for the bumps and skids that a smooth path lacks.
      scenario.readings[s] = assumed_readings(study, source, scenario.duration);
      scenario.readings[s].simulated = true;
      if (source.stillness) keep_where_it_stands(*scenario.truth, source, scenario.readings[s]);
    }
  }
  return scenario;
}

}  // namespace kfleet
