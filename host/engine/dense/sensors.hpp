#pragma once

#include <span>

#include "kernels/describe/description.hpp"
#include "kernels/describe/map_functions.hpp"
#include "kernels/random/normals.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

/// What one instance of the reference works from.
struct DenseSetup {
  const Description& description;
  const ModelFunctions& functions;
  const double* parameters;
  const double* values;  ///< The values of the timeline
  RunNormals normals;
  const double* readings = nullptr;  ///< If given, the instance's own copy of the values
  std::uint32_t number = 0;          ///< The number of the instance, for its tickets
  bool truth_wanders = description.truth_wanders;

  double truth(int channel, ChannelField field) const {
    return parameters[Layout::truth(channel, field)];
  }
  double assumed(int channel, ChannelField field) const {
    return parameters[description.layout.assumed(channel, field)];
  }
  double state(int index, StateField field) const {
    return parameters[description.layout.state(index, field)];
  }
  double source(const Event& event, SourceField field) const {
    return parameters[description.layout.source(values + event.values, event.kind, field)];
  }
  bool has_channel(const Event& event, int channel) const {
    return description.layout.has_channel(values + event.values, channel);
  }
  double setting(Setting field) const { return parameters[Layout::setting(field)]; }
  double setting(TypeSetting field) const { return parameters[description.layout.setting(field)]; }
  const FilterType& filter_type() const { return description.layout.filter_type; }
  const ReadingTraits& reading_traits() const { return description.layout.readings; }
  /// 1 for a filter that is not robust.
  double huber_weight(int source, double nis) const {
    if (!filter_type().is_robust) return 1;
    return std::min(1.0, std::sqrt(parameters[description.layout.robust_limit(source)] / nis));
  }
  /// What a robust filter has in the place of NIS in a likelihood.
  double huber_cost(int source, double nis) const {
    const double limit =
        filter_type().is_robust ? parameters[description.layout.robust_limit(source)] : HUGE_VAL;
    return nis > limit ? 2 * std::sqrt(limit * nis) - limit : nis;
  }
  const double* landmark(std::ptrdiff_t which) const {
    return values + description.layout.landmarks() + which * EventValues::landmark_size;
  }
  Numbers model_parameters() const {
    return {parameters + description.layout.model_parameters(0),
            parameters + description.layout.true_model_parameters(0)};
  }
  Numbers true_model_parameters(const Event& event) const {
    Numbers numbers(parameters + description.layout.true_model_parameters(0),
                    parameters + description.layout.plain_parameters());
    description.set_time(numbers,
                         values + event.values +
                             ((event.flags & Event::late) != 0 ? -EventValues::taken_before : 0));
    return numbers;
  }
  /// Gives independent normals the truth model's correlations, if `first` says where they are.
  void correlate(int first, std::span<double> draws) const;
  /// What the filter assumes of them.
  double correlation(int first, int i, int j) const {
    return first < 0 ? (i == j ? 1 : 0)
                     : parameters[description.layout.correlation(first + triangle_index(i, j))];
  }
  Numbers reach() const {
    const double* const first = parameters + description.layout.map(MapSetting::first_reach);
    return {first, first + 2};
  }
  double normal(int stream, std::uint32_t sample) const {
    return normals.draw<1, double>(stream, sample)[0];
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
class DenseSensors {
 public:
  explicit DenseSensors(const DenseSetup& setup);

  /// Goes on from where another stopped.
  void take_over(const DenseSensors& other) {
    biases_ = other.biases_;
    wandered_ = other.wandered_;
    core_ = other.core_;
    driving_ = other.driving_;
    for (std::size_t s = 0; s < late_.size(); ++s) late_[s].take_over(other.late_[s]);
  }

  /// The stored motion that the filter starts from.
  Numbers initial_estimate() const;

  /// Before a measurement is read. A late source has a truth of its own, which this takes to when
  /// the readings were made.
  void catch_up(const Event& event);
  /// Reading `number` of a predict or a measurement.
  Numbers read(const Event& event, int number) const;

  /// The three coordinates of what that reading observes, or null.
  const double* landmark(const Event& event, int number) const;

  /// For a mapping model's observation: whether this run has it, and its landmark's number or −1.
  bool is_present(const Event& event, int number) const;
  double identity(const Event& event, int number) const {
    return entry(event, number)[MapEntry::identity];
  }
  double noise_factor(const Event& event, int number) const {
    return entry(event, number)[MapEntry::noise_factor];
  }
  /// The offset of the first states of the truth, from the shared one.
  const Numbers& wandered() const { return wandered_; }
  /// The truth, if it wanders or is the run's own, takes its step too.
  void walk_biases(const Event& event);

  /// The true state that starts at `place` in the timeline, with this run's biases.
  Numbers truth(std::uint32_t place) const;

 private:
  const double* entry(const Event& event, int number) const;
  bool is_mapped(const Event& event) const;
  Numbers with_errors(const Event& event, int number, const Numbers& reading) const;
  Numbers clutter(const Event& event, int number) const;
  Numbers wandering_of(const Event& event, int number) const;

  const DenseSetup& setup_;
  int sensors_ = 0;
  Numbers biases_;
  Numbers wandered_;
  Numbers core_;                    ///< If the run steps a truth of its own
  Numbers driving_;                 ///< The true inputs of its last step
  std::vector<DenseSensors> late_;  ///< By source
};

}  // namespace kfleet
