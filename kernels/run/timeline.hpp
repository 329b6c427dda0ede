#pragma once

#include <cstdint>

#include "kernels/core/portable.hpp"

namespace kfleet {

/// One entry of the schedule that all instances walk in lock-step.
struct Event {
  static constexpr std::uint8_t predict = 0;  ///< Kinds from 1 on are the measurement sources.
  static constexpr std::uint8_t epoch = 255;
  /// A smoother saves its filter at each epoch, then goes back through them, and then scores them.
  static constexpr std::uint8_t save = 254;
  static constexpr std::uint8_t smooth = 253;

  static constexpr std::uint8_t simulated = 1;  ///< The instance adds its own bias and noise.
  static constexpr std::uint8_t has_truth = 2;  ///< Marks an epoch.
  static constexpr std::uint8_t late = 2;  ///< Marks a measurement: taken at another time than now.
  static constexpr std::uint8_t past_burn_in = 4;  ///< Marks an epoch.
  static constexpr std::uint8_t per_block = 8;     ///< It counts towards the per-block statistics.
  static constexpr int window_shift = 4;  ///< Above that: the time window in which it counts

  std::uint8_t kind;
  std::uint8_t flags;
  std::uint16_t readings;  ///< How many a measurement has: the observations of a scan.
  std::uint32_t sample;  ///< The number of the first reading in its noise stream, or of the epoch.
  std::uint32_t step;    ///< How many predicts came before.
  std::uint32_t values;  ///< Where its numbers start in the timeline's values.
  std::uint32_t record;  ///< Where they start in an instance's record.

  KFLEET_FN int time_window() const { return flags >> window_shift; }
};

// The numbers of an event. An epoch has the true state. The others start with the root of their
// sample rate. A predict goes on with the step fields and the inputs; a measurement with its
// readings, each after the three coordinates of its landmark if it observes one.
struct EventValues {
  static constexpr int time = -1;  ///< Just before them, for a model whose equations use it
  /// In that place, for a model on the Earth in f32: the bits of an integer, which says how many
  /// numbers further on Earth::anchor and Earth::shift lie.
  static constexpr int anchor = time;
  /// A late measurement has more before that: the events, counted from itself, that lead from its
  /// source's last reading to this one, and then the time and the rate as of when it was taken.
  static constexpr int first_missed = -5;
  static constexpr int end_missed = -4;
  static constexpr int taken_before = 2;
  /// With ReadingTraits::has_per_sample_noise, a predict or a measurement has more before the time:
  /// the σ of each channel, which is 0 for the study's, and then its number in Layout::part() plus
  /// one, which is 0 unless it lacks some rows.
  static constexpr int part = -2;
  KFLEET_FN static constexpr int sample_sigma(int channel) { return part - 1 - channel; }
  static constexpr int root_sample_rate = 0;
  static constexpr int readings = 1;

  static constexpr int dt = 1;
  static constexpr int root_dt = 2;
  static constexpr int samples_per_dt = 3;  ///< Over 1 where other events split a sample's period.
  static constexpr int inputs = 4;
  /// With Switches::integrates_noise these follow the inputs: the seconds' worth of process noise
  /// that enters before the step and after it, and the root of their sum.
  KFLEET_FN static constexpr int noise_before(int input_size) { return inputs + input_size; }
  KFLEET_FN static constexpr int noise_after(int input_size) { return inputs + input_size + 1; }
  KFLEET_FN static constexpr int root_noise(int input_size) { return inputs + input_size + 2; }

  static constexpr int landmark_size = 3;
};

/// The seconds' worth of process noise that a predict adds.
template <class Real>
struct NoiseTimes {
  KFLEET_FN NoiseTimes(const Real* values, int input_size, bool integrates_noise)
      : before(integrates_noise ? values[EventValues::noise_before(input_size)] : Real(0)),
        after(values[integrates_noise ? EventValues::noise_after(input_size) : EventValues::dt]),
        root(
            values[integrates_noise ? EventValues::root_noise(input_size) : EventValues::root_dt]) {
  }

  Real before;  ///< 0, or as much as after
  Real after;
  Real root;  ///< The root of their sum
};

/// The sigma of a channel that a reading lacks. Its row then moves no digit of an estimate.
inline constexpr double absent_sigma = 1e12;

/// What a mapping model's observation has in place of its landmark's coordinates. If the truth
/// wanders, the shared true state follows the readings of each measurement.
struct MapEntry {
  static constexpr int identity = 0;   ///< The number of the landmark, or −1
  static constexpr int threshold = 1;  ///< It is there in a run whose normal draw is below this.
  static constexpr int noise_factor = 2;
};

/// The timeline where a back end can read it. Its values start with the initial true state, the
/// initial estimate before its error, and the landmarks.
template <class Real>
struct TimelineView {
  const Event* events;
  const Real* values;
  std::uint32_t event_count;
  std::uint32_t value_count;
  std::uint32_t epoch_count;
  std::uint32_t landmark_count;
};

}  // namespace kfleet
