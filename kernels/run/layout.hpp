#pragma once

// Where each number lies in an instance's parameters and results. The kernels hold a Layout as a
// constant and the host as data, so the two cannot drift apart.

#include "kernels/run/filter_type.hpp"
#include "kernels/run/timeline.hpp"

namespace kfleet {

/// The fields of one channel, once for the truth model and once for the filter.
enum class ChannelField {
  noise,       ///< σ of one sample
  density,     ///< σ × √s; one of the two is zero
  bias,        ///< The true value, or the initial estimate
  bias_sigma,  ///< The spread of a random true bias, or the prior
  bias_walk,
  bias_decay_rate,
  count
};

/// What the filter knows of a channel's error, and takes off each reading: first the bias of a
/// sensor that has no state for it, and then it adds these multiples of the sensor's axes.
enum class CorrectionField { bias, by_x, by_y, by_z, count };

enum class StateField {
  initial_spread,
  initial_sigma,
  initial_offset,  ///< The offset of the initial estimate from the timeline's
  scored,
  process_noise,  ///< σ per √s
  true_process_noise,
  count
};

enum class SourceField {
  gate,          ///< The largest NIS that is used
  expected_nis,  ///< The mean NIS of a consistent filter behind that gate
  outlier_cost,  ///< −2 log of the density of false readings
  scale_cost,    ///< What turns the cost of a corrected reading into that of the raw one
  count
};

enum class Setting { divergence_nees, divergence_epochs, knows_initial_biases, feedforward, count };

enum class TypeSetting {
  iterations,
  point_spread,    ///< α² (n + κ): the squared distance of a sigma point, in σ
  centre_weight,   ///< β − α²
  bandwidth,       ///< The width of the noise on resampled particles, in σ
  collapse_below,  ///< An effective number of particles
  joint_sigmas,    ///< The gate as a quantile of the normal distribution
  joint_tests,
  count
};

enum class OutlierField {
  below,  ///< A reading is one if its normal draw is below this.
  factor,
  count
};

/// Summed over a run's measurement events.
enum class ParticleResult { events, effective, collapses, count };

enum class MapSetting {
  new_nis,
  confirm_after,
  tentative_radius,
  patience,
  least_quality,
  quality_after,
  first_reach,  ///< The largest that each sensor of an observation reads
  second_reach,
  count
};

/// Summed over instances at each epoch. The NIS columns cover the time since the epoch before.
enum class StepColumn { nees, nees_dof, nis, nis_dof, nis_expected, used, count };
enum class StepStateColumn { error, squared_error, variance, count };

/// Summed over time for each instance; the NEES and NIS columns only past the burn-in.
enum class RunSum {
  nees,
  nees_dof,
  nis,
  nis_dof,
  nis_expected,
  nis_count,
  used,
  gated,
  unmatched,
  count
};

/// The times are numbers of epochs, and −1 for never.
enum class RunOutcome { status, failed_at, diverged_at, count };

enum class Status { ok, non_finite, indefinite };

/// Counts over a run, and from `landmarks` on what its map is like at the end.
enum class MapResult {
  matches,
  wrong_matches,
  added,
  deleted,
  turned_away,
  empty_scans,
  too_close,
  landmarks,
  false_landmarks,
  scored,
  squared_error,
  nees,
  nees_dof,
  count
};

/// Summed for each instance over the events that are marked `per_block`.
enum class BlockSum { nees, dof, count };
enum class StateSum {
  error,
  within_1_sigma,
  within_2_sigma,
  within_3_sigma,
  normalized,  ///< The error in units of its σ
  squared_normalized,
  count
};
enum class WindowSum { nees, dof, nis, nis_expected, count };

/// The parts of equal length into which the time past the burn-in is cut.
inline constexpr int time_windows = 10;

/// What the record has of a reading. Its numbers follow, and then its innovation in units of σ.
struct RecordedReading {
  enum { used, born, landmark, numbers = landmark + 3 };
  KFLEET_FN static constexpr int size(int reading, int rows) { return numbers + reading + rows; }
};

/// The first instance's map follows its trace, with such a row for each slot.
struct MapTrace {
  enum { used, identity, is_false, quality, chances };
  KFLEET_FN static constexpr int position(int axis) { return chances + 1 + 3 * axis; }
  KFLEET_FN static constexpr int variance(int axis) { return position(axis) + 1; }
  KFLEET_FN static constexpr int noise(int axis) { return position(axis) + 2; }
};

struct Layout {
  int dof;
  int size;
  int channels;
  int sources;
  int model_parameter_count;
  int landmark_dof;       ///< 0 for a model without a map
  int blocks;             ///< Those of the motion, and then one for the biases of each sensor
  bool propagates_truth;  ///< Each instance propagates its truth, with parameters of its own.
  int correlations = 0;   ///< A packed triangle for each Correlated state and sensor
  int hidden_size = 0;    ///< The numbers of the states that only the truth has
  int hidden_dof = 0;
  int true_inputs = 0;  ///< That the truth keeps for its measurements
  FilterType filter_type{};
  ReadingTraits readings{};

  /// The extended filter on plain readings, whose kernels may come built
  KFLEET_FN constexpr bool is_plain() const {
    return filter_type.is_plain_ekf() && readings.are_plain();
  }

  KFLEET_FN static constexpr int setting(Setting field) { return static_cast<int>(field); }
  KFLEET_FN static constexpr int truth(int channel, ChannelField field) {
    return setting(Setting::count) + cell(channel, field);
  }
  KFLEET_FN constexpr int assumed(int channel, ChannelField field) const {
    return truth(channels + channel, field);
  }
  KFLEET_FN constexpr int correction(int channel, CorrectionField field) const {
    return assumed(channels, ChannelField{}) + cell(channel, field);
  }
  KFLEET_FN constexpr int state(int index, StateField field) const {
    return correction(channels, CorrectionField{}) + cell(index, field);
  }
  KFLEET_FN constexpr int source(int index, SourceField field) const {
    return state(dof, StateField{}) + cell(index, field);
  }
  KFLEET_FN constexpr int map(MapSetting field) const {
    return source(sources, SourceField{}) + (landmark_dof > 0 ? static_cast<int>(field) : 0);
  }
  /// The truth model's correlations are kept as their Cholesky factor.
  KFLEET_FN constexpr int true_correlation(int index) const {
    return map(MapSetting::count) + index;
  }
  KFLEET_FN constexpr int correlation(int index) const {
    return true_correlation(correlations) + index;
  }
  KFLEET_FN constexpr int hidden_start(int index) const {
    return correlation(correlations) + index;
  }
  KFLEET_FN constexpr int hidden_noise(int index) const {
    return hidden_start(hidden_size) + index;
  }
  KFLEET_FN constexpr int model_parameters(int index) const {
    return hidden_noise(hidden_dof) + index;
  }
  KFLEET_FN constexpr int true_model_parameters(int index) const {
    return model_parameters(model_parameter_count) + index;
  }
  /// All that the plain extended filter has
  KFLEET_FN constexpr int plain_parameters() const {
    return true_model_parameters(propagates_truth ? model_parameter_count : 0);
  }
  KFLEET_FN constexpr int setting(TypeSetting field) const {
    return plain_parameters() + static_cast<int>(field);
  }
  /// The NIS beyond which Huber's weight falls
  KFLEET_FN constexpr int robust_limit(int source) const {
    return setting(TypeSetting::count) + source;
  }
  KFLEET_FN constexpr int outlier(int channel, OutlierField field) const {
    return robust_limit(sources) + cell(channel, field);
  }
  /// In place of source(), for a reading that lacks some rows. `number` is its source's first
  /// channel, plus the rows that it has, less one.
  KFLEET_FN constexpr int part(int number, SourceField field) const {
    return outlier(channels, OutlierField{}) +
           (readings.has_per_sample_noise ? cell(number, field) : 0);
  }
  /// An IMM has these for each mode in turn.
  KFLEET_FN constexpr int mode_parameters() const {
    return is_plain() ? plain_parameters() : part(channels, SourceField{});
  }
  KFLEET_FN constexpr int transition(int from, int to) const {
    return (filter_type.modes > 0 ? filter_type.modes : 1) * mode_parameters() +
           from * filter_type.modes + to;
  }
  KFLEET_FN constexpr int parameters() const { return transition(filter_type.modes, 0); }

  KFLEET_FN static constexpr int step(StepColumn column) { return static_cast<int>(column); }
  KFLEET_FN static constexpr int step(int index, StepStateColumn column) {
    return step(StepColumn::count) + cell(index, column);
  }
  KFLEET_FN constexpr int step_mode(int mode) const { return step(dof, StepStateColumn{}) + mode; }
  KFLEET_FN constexpr int step_columns() const { return step_mode(filter_type.modes); }

  KFLEET_FN static constexpr int run(RunSum column) { return static_cast<int>(column); }
  KFLEET_FN static constexpr int run_squared_error(int index) { return run(RunSum::count) + index; }
  KFLEET_FN constexpr int run_sums() const { return run_squared_error(dof); }
  KFLEET_FN constexpr int run(RunOutcome column) const {
    return run_sums() + static_cast<int>(column);
  }
  KFLEET_FN constexpr int final_estimate(int index) const { return run(RunOutcome::count) + index; }
  KFLEET_FN constexpr int final_variance(int index) const { return final_estimate(size) + index; }
  KFLEET_FN constexpr int run(MapResult column) const {
    return final_variance(dof) + (landmark_dof > 0 ? static_cast<int>(column) : 0);
  }
  /// −2 log of the likelihood of the readings, if the launch weighs them.
  KFLEET_FN constexpr int cost() const { return run(MapResult::count); }
  KFLEET_FN constexpr int sampled(int block, BlockSum column) const {
    return cost() + 1 + cell(block, column);
  }
  /// Row i of a source's innovation goes with its channel i, given the rows before it.
  KFLEET_FN constexpr int sampled_nis(int channel) const {
    return sampled(blocks, BlockSum{}) + channel;
  }
  KFLEET_FN constexpr int sampled_used(int source) const { return sampled_nis(channels) + source; }
  KFLEET_FN constexpr int sampled_offered(int source) const {
    return sampled_used(sources) + source;
  }
  KFLEET_FN constexpr int sampled_instants() const { return sampled_offered(sources); }
  KFLEET_FN constexpr int sampled(int state, StateSum column) const {
    return sampled_instants() + 1 + cell(state, column);
  }
  KFLEET_FN constexpr int sampled(int time_window, WindowSum column) const {
    return sampled(dof, StateSum{}) + cell(time_window, column);
  }
  KFLEET_FN constexpr int run(ParticleResult column) const {
    return sampled(time_windows, WindowSum{}) +
           (filter_type.is(FilterKind::particle) ? static_cast<int>(column) : 0);
  }
  /// What sampled_nis() should be, where readings may lack some rows.
  KFLEET_FN constexpr int sampled_expected(int channel) const {
    return run(ParticleResult::count) + (readings.has_per_sample_noise ? channel : 0);
  }
  KFLEET_FN constexpr int run_columns() const { return sampled_expected(channels); }

  /// Where the filter finds a field for the event with these values.
  template <class Real>
  KFLEET_FN constexpr int source(const Real* values, int index, SourceField field) const {
    if (!readings.has_per_sample_noise || values[EventValues::part] == 0)
      return source(index, field);
    return part(static_cast<int>(values[EventValues::part]) - 1, field);
  }
  /// Whether that event's readings have this channel, counting from their source's first.
  template <class Real>
  KFLEET_FN constexpr bool has_channel(const Real* values, int channel) const {
    return !readings.has_per_sample_noise ||
           values[EventValues::sample_sigma(channel)] < static_cast<Real>(absent_sigma / 2);
  }
  template <class Real>
  KFLEET_FN constexpr int rows_present(const Real* values, int rows) const {
    int present = rows;
    for (int m = 0; m < rows && readings.has_per_sample_noise; ++m)
      present -= has_channel(values, m) ? 0 : 1;
    return present;
  }

  /// A record starts with the state. Of a predict it has the inputs; of a measurement the state
  /// before and after it, then its readings; and of an epoch the estimate, error and covariance.
  KFLEET_FN constexpr int recorded_readings() const { return 2 * size; }
  KFLEET_FN constexpr int recorded_covariance() const { return size + dof; }
  KFLEET_FN constexpr int recorded_epoch() const { return size + dof + dof * (dof + 1) / 2; }

  /// Room for a paused instance but for its map or particles. It starts with the packed covariance.
  KFLEET_FN constexpr int paused_size() const {
    constexpr int scalars = 8 + static_cast<int>(MapResult::count);
    const int triangle = dof * (dof + 1) / 2;
    const int truth_model = size + channels + hidden_size + true_inputs;
    return triangle + size + 2 * dof + channels + scalars +
           (readings.has_delays ? sources : 1) * truth_model +
           (is_plain() ? 0 : (1 + filter_type.modes) * (triangle + size + 2));
  }

  /// A row of the trace has the estimate, then the variances.
  KFLEET_FN constexpr int trace_columns() const { return size + dof; }
  KFLEET_FN constexpr int map_trace_columns() const { return MapTrace::position(landmark_dof); }

  /// Where these start in the timeline's values.
  static constexpr int initial_truth = 0;
  KFLEET_FN constexpr int initial_estimate() const { return size; }
  KFLEET_FN constexpr int landmarks() const { return 2 * size; }

 private:
  template <class Field>
  KFLEET_FN static constexpr int cell(int row, Field field) {
    return row * static_cast<int>(Field::count) + static_cast<int>(field);
  }
};

}  // namespace kfleet
