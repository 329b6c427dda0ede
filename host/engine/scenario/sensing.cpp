#include "host/engine/scenario/sensing.hpp"

#include <algorithm>

#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/distortion.hpp"
#include "host/engine/scenario/map_observations.hpp"
#include "host/engine/scenario/path_views.hpp"
#include "host/engine/scenario/stated_inputs.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

constexpr double most_events = 5e7;
constexpr double most_numbers =
    5e8;  // The limit of one source, so that all together have 32-bit places.

/// The matrix from a true reading to that of sensors with scale errors and misalignments.
Eigen::MatrixXd distortion_of(const Study& study, const Source& source) {
  Eigen::MatrixXd distortion = Eigen::MatrixXd::Identity(source.size, source.size);
  for (const Sensor& sensor : source.sensors) {
    distortion.block(sensor.first_reading, sensor.first_reading, sensor.dof, sensor.dof) =
        distortion_of(study, sensor, Side::truth);
  }
  return distortion;
}

/// A model's parameters hold some of the filter's choices too, which the truth model does not use.
Numbers true_parameters(const Study& study, const Scenario& scenario) {
  const Study copy = study.copy();
  Numbers numbers = model_parameters_in(scenario, copy, Side::truth);
  study.note_uses_of(copy, Side::truth);
  return numbers;
}

class IdealSource {
 public:
  IdealSource(const Study& study, const Description& description, int index,
              const Scenario& scenario)
      : study_(study),
        model_(study.model().info),
        description_(description),
        index_(index),
        source_(description.sources[index]),
        scenario_(scenario),
        rate_key_(keys::rates.source.of(source_)),
        model_parameters_(true_parameters(study, scenario)),
        distortion_(distortion_of(study, source_)),
        readings_{.rate = study[rate_key_], .simulated = true},
        samples_(to_seconds(scenario.duration) * readings_.rate) {
    require_room(study, rate_key_, samples_, samples_ * (source_.size + 4));
  }

  Readings inputs() {
    Warnings heard_already;
    std::optional<StatedInputs> stated;
    if (description_.layout.propagates_truth) stated.emplace(study_, source_, heard_already);
    Kinematics from = scenario_.truth->at(0);
    Nanoseconds time = 0;
    for (std::int64_t k = 1; time < scenario_.duration; ++k) {
      const Nanoseconds next = std::min(sample_time(k, readings_.rate), scenario_.duration);
      if (next == time) continue;
      const Kinematics to = scenario_.truth->at(to_seconds(next));
      description_.set_time(model_parameters_, to_seconds(time));
      add(time,
          stated ? stated->at(time)
                 : model_.inputs(StepView(from, to, to_seconds(next - time)), model_parameters_));
      from = to;
      time = next;
    }
    return std::move(readings_);
  }

  Readings measurements() {
    for_each_sample([&](Nanoseconds time, const Kinematics& now) {
      add(time, sense(now, true_state_of(description_, now), nullptr));
    });
    return std::move(readings_);
  }

  Readings observations() {
    const Reach reach(study_, source_, true);
    const std::size_t nearest = study_[keys::landmarks.nearest];
    const std::size_t most =
        nearest == 0 ? scenario_.landmarks.size() : std::min(nearest, scenario_.landmarks.size());
    const auto require_room_for = [&](double observations) {
      require_room(study_, rate_key_, samples_, observations * (source_.size + 3));
    };
    if (!reach.is_limited()) require_room_for(samples_ * static_cast<double>(most));
    std::size_t next_check = 1'000'000;
    std::vector<Nanoseconds> scan_times;
    for_each_sample([&](Nanoseconds time, const Kinematics& now) {
      scan_times.push_back(time);
      add_scan(time, now, reach, most);
      if (readings_.times.size() < next_check) return;
      require_room_for(static_cast<double>(next_check));
      next_check += next_check / 4;
    });
    if (description_.maps()) return with_detection(study_, source_, readings_, scan_times);
    return std::move(readings_);
  }

 private:
  template <class Body>
  void for_each_sample(const Body& body) {
    for (std::int64_t k = 1;; ++k) {
      const Nanoseconds time = sample_time(k, readings_.rate);
      if (time > scenario_.duration) return;
      description_.set_time(model_parameters_, to_seconds(time));
      if (scenario_.truth->covers(to_seconds(time)))
        body(time, scenario_.truth->at(to_seconds(time)));
    }
  }

  Numbers sense(const Kinematics& now, const Numbers& state, const double* landmark) const {
    const Surroundings surroundings{model_parameters_, landmark, state};
    const Numbers own =
        model_.sense == nullptr ? Numbers() : model_.sense(index_, PointView(now), surroundings);
    return own.empty() ? model_.functions->predict(index_, state, surroundings) : own;
  }

  /// The nearest landmarks within reach, the nearest first.
  void add_scan(Nanoseconds time, const Kinematics& now, const Reach& reach, std::size_t most) {
    std::vector<std::pair<double, std::uint32_t>> heap;
    heap.reserve(scenario_.landmarks.size());
    for (const Landmark& landmark : scenario_.landmarks) {
      heap.emplace_back((Eigen::Vector3d(landmark.position.data()) - now.position).squaredNorm(),
                        heap.size());
    }
    std::make_heap(heap.begin(), heap.end(), std::greater());
    const Numbers state = true_state_of(description_, now);
    for (std::size_t seen = 0; seen < most && !heap.empty(); heap.pop_back()) {
      std::pop_heap(heap.begin(), heap.end(), std::greater());
      const std::uint32_t landmark = heap.back().second;
      const Numbers reading = sense(now, state, scenario_.landmarks[landmark].position.data());
      if (!reach.holds(reading.data())) continue;
      add(time, reading);
      readings_.landmarks.push_back(landmark);
      ++seen;
    }
  }

  void add(Nanoseconds time, const Numbers& reading) {
    readings_.times.push_back(time);
    const Eigen::VectorXd distorted =
        distortion_ * Eigen::Map<const Eigen::VectorXd>(reading.data(), source_.size);
    readings_.values.insert(readings_.values.end(), distorted.begin(), distorted.end());
  }

  const Study& study_;
  const ModelInfo& model_;
  const Description& description_;
  int index_;
  const Source& source_;
  const Scenario& scenario_;
  NumberKey rate_key_;
  Numbers model_parameters_;
  Eigen::MatrixXd distortion_;
  Readings readings_;
  double samples_;
};

}  // namespace

void require_room(const Study& study, const AnyKey& rate_key, double events, double numbers) {
  if (events > most_events || numbers > most_numbers) {
    study.reject(rate_key,
                 fmt::format("over this duration that makes {:.3g} events with {:.3g} numbers; "
                             "expected at most {:g} and {:g}",
                             events, numbers, most_events, most_numbers));
  }
  // Numbers are held twice, by the scenario and by the timeline, in vectors that grow by doubling.
  require_memory(64 * events + 32 * numbers,
                 fmt::format("lower {} or the duration", rate_key.name()));
}

Readings ideal_readings(const Study& study, const Description& description, int source,
                        const Scenario& scenario) {
  IdealSource ideal(study, description, source, scenario);
  if (source == 0) return ideal.inputs();
  return description.sources[source].sights_landmarks ? ideal.observations() : ideal.measurements();
}

Readings assumed_readings(const Study& study, const Source& source, Nanoseconds duration) {
  const NumberKey rate_key = keys::rates.source.of(source);
  Readings readings{.rate = study[rate_key]};
  if (source.stationary_time && *source.stationary_time < to_seconds(duration)) {
    duration = to_nanoseconds(*source.stationary_time);
  }
  const double samples = to_seconds(duration) * readings.rate;
  require_room(study, rate_key, samples, samples * source.size);
  for (std::int64_t k = 1; sample_time(k, readings.rate) <= duration; ++k) {
    readings.times.push_back(sample_time(k, readings.rate));
  }
  readings.values.resize(readings.times.size() * source.size);
  return readings;
}

Reach::Reach(const Study& study, const Source& source, bool simulated) : source_(source) {
  for (const Sensor& sensor : source.sensors) {
    const double assumed = study[keys::sensor.max.assumed(sensor)];
    largest_.push_back(simulated ? std::min(assumed, study[keys::sensor.max.of(sensor)]) : assumed);
  }
}

bool Reach::is_limited() const {
  return std::any_of(largest_.begin(), largest_.end(),
                     [](double max) { return std::isfinite(max); });
}

double Reach::size_of(std::size_t index, const double* reading) const {
  const Sensor& sensor = source_.sensors[index];
  if (sensor.geometry == Geometry::angles && sensor.size == 1)
    return std::abs(wrap_angle(reading[sensor.first_reading]));
  return Eigen::Map<const Eigen::VectorXd>(reading + sensor.first_reading, sensor.size).norm();
}

bool Reach::holds(const double* reading) const {
  for (std::size_t i = 0; i < largest_.size(); ++i) {
    if (size_of(i, reading) > largest_[i]) return false;
  }
  return true;
}

Numbers Reach::limits_or_largest(const Numbers& readings) const {
  Numbers reach = largest_;
  for (std::size_t i = 0; i < reach.size(); ++i) {
    if (std::isfinite(reach[i])) continue;
    reach[i] = 0;
    for (std::size_t first = 0; first < readings.size(); first += source_.size) {
      reach[i] = std::max(reach[i], size_of(i, &readings[first]));
    }
  }
  return reach;
}

}  // namespace kfleet
