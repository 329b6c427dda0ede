#pragma once

#include "kernels/random/normals.hpp"
#include "kernels/run/launch.hpp"
#include "models/description.hpp"
#include "models/functions.hpp"

namespace kfleet {

/// What one instance of the reference works from.
struct ReferenceSetup {
  const Description& description;
  const ModelFunctions& functions;
  const double* parameters;
  const double* values;  ///< Of the timeline
  RunNormals normals;

  double world(int channel, ChannelField field) const {
    return parameters[Layout::world(channel, field)];
  }
  double belief(int channel, ChannelField field) const {
    return parameters[description.layout.belief(channel, field)];
  }
  double state(int index, StateField field) const {
    return parameters[description.layout.state(index, field)];
  }
  double setting(Setting field) const { return parameters[Layout::setting(field)]; }
  double normal(int stream, std::uint32_t number) const {
    return normals.draw<1, double>(stream, number)[0];
  }

  /// Calls body(number of the bias state among the biases, its channel).
  template <class Body>
  void for_each_bias(const Body& body) const {
    for (const Source& source : description.sources) {
      for (const Sensor& sensor : source.sensors) {
        for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
          body(sensor.first_bias + axis, sensor.first_channel + axis);
        }
      }
    }
  }
};

/// The variance that a walk of density 1 gathers in `dt` while it decays at `rate`.
double gathered_variance(double rate, double dt);

/// One run's true biases, noise and initial error, one number at a time.
class ReferenceSensors {
 public:
  explicit ReferenceSensors(const ReferenceSetup& setup);

  /// The stored motion that the filter starts from.
  Numbers initial_estimate() const;

  /// Reading `number` of a predict or a measurement.
  Numbers read(const Event& event, int number) const;

  /// The three coordinates of what that reading sights, or null.
  const double* landmark(const Event& event, int number) const;

  void walk_biases(const Event& event);

  /// The true state that starts at `place` in the timeline, with this run's biases.
  Numbers truth(std::uint32_t place) const;

 private:
  const double* entry(const Event& event, int number) const;

  const ReferenceSetup& setup_;
  Numbers biases_;
};

}  // namespace kfleet
