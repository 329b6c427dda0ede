#pragma once

// What the host hands to a back end, and what it gets back.

#include <cstddef>
#include <cstdint>

#include "kernels/run/layout.hpp"
#include "kernels/run/timeline.hpp"

namespace kfleet {

/// What a record has: all that Layout lists, or for each epoch just the estimate and then its
/// variances or its packed covariance.
enum class Recorded : std::uint8_t { everything, variances, covariances };

KFLEET_FN constexpr int recorded_estimate_size(const Layout& layout, Recorded recorded) {
  return layout.size +
         (recorded == Recorded::variances ? layout.dof : layout.dof * (layout.dof + 1) / 2);
}

/// Choices that hold for a whole launch, so that the kernel may branch on them.
struct Switches {
  std::uint32_t walking_sensors;  ///< A bit for each sensor whose true bias moves in any instance.
  bool true_biases_decay;
  bool estimated_biases_decay;
  bool match_nearest;
  bool draws_matches;      ///< In place of the nearest, each instance draws one by its likelihood.
  bool weighs;             ///< Sum the cost of the readings.
  bool steps_truth;        ///< For a model with a propagated truth, unless that is recorded
  bool has_process_noise;  ///< On some state, in the filter or in the truth
  bool corrects_readings;  ///< The filter knows of some scale, misalignment or stateless bias.
  bool integrates_noise;   ///< Each predict says when its process noise enters.
  bool has_per_run_logs;   ///< `readings` also has the start and the truth; NaN is missing.
  Recorded recorded;

  bool operator==(const Switches&) const = default;
};

/// The sizes and switches of a mapping model's launch.
struct MapPlan {
  int capacity = 0;  ///< Landmarks, with the known ones
  int known = 0;
  int most_readings = 0;  ///< In one scan
  int tentatives = 0;
  int window = 0;        ///< The scans over which a landmark's noise is adapted; 0 for none
  int pending_rows = 0;  ///< That one pass over the covariance takes off
  int first_estimates = 0;
  int truth_wanders = 0;
  int knows_noise_factors = 0;
};

/// Up to here the covariances of a whole pack of instances fit a core's own cache.
inline constexpr int most_map_states_across_lanes = 160;

/// Up to here a device's thread has a map to itself, in a lean kernel.
inline constexpr int most_small_map_states = 128;

inline std::size_t trace_size(const Layout& layout, std::size_t epochs, const MapPlan& map) {
  return epochs * layout.trace_columns() +
         std::size_t{1} * map.capacity * layout.map_trace_columns();
}

/// The numbers of a paused instance's map: its rows over the states and slots, and its triangle.
inline std::size_t paused_map_size(const Layout& layout, const MapPlan& map) {
  constexpr int rows_over_slots = 24;
  const std::size_t states = std::size_t{1} * map.capacity * layout.landmark_dof;
  return states * (layout.dof + 2 + map.window) + states * (states + 1) / 2 +
         std::size_t{rows_over_slots} * map.capacity + std::size_t{5} * map.tentatives;
}

/// A row of numbers for each of a launch's first instances, if `numbers` is given.
template <class Real>
struct InstanceRows {
  Real* numbers = nullptr;
  std::size_t size = 0;
  std::uint32_t instances = 0;

  KFLEET_FN Real& at(std::uint32_t instance, std::size_t place) const {
    return numbers[instance * size + place];
  }
};

/// A batch of instances. Instance i is run i % runs_per_point of point i / runs_per_point.
template <class Real>
struct Launch {
  TimelineView<Real> timeline;
  Switches switches;
  std::uint64_t seed;
  std::uint64_t first_instance;
  std::uint32_t instances;
  std::uint32_t runs_per_point;
  const Real* parameters;        ///< A row for each point.
  const std::uint8_t* left_out;  ///< If given: non-zero for an instance kept out of step_sums.

  double* runs;       ///< Filled: for each run column, the values of all instances.
  double* step_sums;  ///< If given, filled: a row for each epoch. It starts at zero.
  Real* trace;        ///< Likewise, for the first instance
  MapPlan map;

  std::uint32_t first_run = 0;        ///< Added to the number of each run
  InstanceRows<Real> record;          ///< Filled as Layout says. It starts at zero.
  InstanceRows<const Real> readings;  ///< Each instance's own copy of the timeline's values
  InstanceRows<Real> paused;          ///< Filled at the end, which must be an epoch.
  bool resumes = false;               ///< Go on from what is in `paused`.
  bool goes_on = false;               ///< Another launch will resume, so maps are not yet scored.
  int built_step = -1;  ///< Which of a built-in model's thinned Jacobians; −1 for the exact one
  int particles = 0;
  std::size_t workspace = 0;  ///< The numbers that the filter type needs for each instance

  KFLEET_FN std::uint64_t point_of(std::uint32_t instance) const {
    return (first_instance + instance) / runs_per_point;
  }
  KFLEET_FN std::uint32_t run_of(std::uint32_t instance) const {
    return first_run + static_cast<std::uint32_t>((first_instance + instance) % runs_per_point);
  }
  KFLEET_FN bool records_everything() const {
    return record.numbers != nullptr && switches.recorded == Recorded::everything;
  }
  std::size_t step_cells(const Layout& layout) const {
    return step_sums == nullptr ? 0 : std::size_t{timeline.epoch_count} * layout.step_columns();
  }
  KFLEET_FN bool counts(std::uint32_t instance) const {
    return instance < instances && (left_out == nullptr || left_out[instance] == 0);
  }
};

/// Step sums are formed over chunks of this many instances and then added in the chunks' order,
/// so that neither the threads nor the size of a batch change a digit.
inline constexpr std::uint32_t chunk_instances = 64;

/// Told how many instances have just finished; returning false abandons the launch.
struct Progress {
  bool (*report)(void* listener, std::uint32_t instances) = nullptr;
  void* listener = nullptr;
  /// A device's instances all finish at once, so it also tells how far they are, from 0 to 1.
  void (*advance)(void* listener, double share) = nullptr;

  bool operator()(std::uint32_t instances) const {
    return report == nullptr || report(listener, instances);
  }
  bool reaches(double share) const {
    if (advance != nullptr) advance(listener, share);
    return (*this)(0);
  }
};

/// Runs the instances from `first` up to `end`, adding to `sums`. It must not throw.
struct ChunkWork {
  void (*run)(const void* job, std::uint32_t first, std::uint32_t end, double* sums);
  const void* job;
};

struct Resources {
  int threads = 1;
  Progress progress;
  /// The host's threads, so that a kernel links nothing.
  void (*share_chunks)(std::uint32_t instances, std::uint32_t chunk_size, double* step_sums,
                       std::size_t cells, const Resources& resources,
                       const ChunkWork& work) = nullptr;
  std::uint64_t turn = 0;  ///< Several devices take turns.
};

/// The covariance of a point's runs along the timeline, as far as they have the same.
template <class Real>
struct GainSchedule {
  Real* numbers = nullptr;
  std::size_t size = 0;
  std::size_t steps = 0;
};

/// A device, and how many processes share its memory.
struct DeviceShare {
  int index = 0;
  int sharers = 1;
};

// These are in device_job.hpp, which a CPU's kernel need not read.
template <class Real>
struct DeviceJob;
template <class Real>
struct BankJob;
struct Products;

/// What a device does for the host besides filtering.
struct DeviceTools {
  /// False if it has no library for that.
  bool (*multiply)(const Products& products, DeviceShare device);
  /// The time that the filters' kernels have taken so far, without any transfer.
  double (*kernel_seconds)();
  /// Gives back the memory and the streams that are kept between launches.
  void (*release)();
};

/// The fewest threads that a filter takes on a device. One thread is fastest as long as the
/// covariance mostly stays in its registers, and a general kernel's does so only up to 7 states.
constexpr int least_team(const Layout& layout, bool is_lean, bool is_large, bool has_small_map) {
  if (layout.landmark_dof > 0) return has_small_map ? 1 : 32;
  if (layout.filter_type.is(FilterKind::particle)) return 32;
  if (layout.filter_type.works_on_roots() || layout.filter_type.matches_jointly) return 1;
  return is_large ? 8 : is_lean || layout.dof <= 7 ? 1 : 4;
}

/// About how many times as long as the extended filter's a filter type's step takes.
constexpr double effort_of(const Layout& layout, int particles_in_a_lane) {
  const FilterType& filter_type = layout.filter_type;
  const int dense = filter_type.works_on_roots() ? 2 + layout.dof / 2 : 1;
  return (1 + particles_in_a_lane) * dense * (filter_type.modes > 0 ? filter_type.modes : 1) *
         (filter_type.matches_jointly ? 4 : 1);
}

/// A kernel in one precision: the first two for a CPU, or the others for a device.
template <class Real>
struct Entries {
  /// The gain schedule may be null, and is of the launch's first point.
  void (*on_cpu)(const Launch<Real>&, const Resources&, const GainSchedule<Real>*) = nullptr;
  /// Null for a model that cannot be linear.
  void (*write_gain_schedule)(const Launch<Real>&, GainSchedule<Real>&) = nullptr;
  void (*on_device)(const DeviceJob<Real>* jobs, std::size_t count, DeviceShare,
                    const Progress&) = nullptr;
  /// False, with nothing done, if even one bank does not fit the device.
  bool (*banks)(const BankJob<Real>&, DeviceShare, const Progress&) = nullptr;

  bool exist() const { return on_cpu != nullptr || on_device != nullptr; }
};

/// One model compiled for one instruction set, or for CUDA. A precision may be left out.
struct Kernels {
  Entries<double> f64;
  Entries<float> f32;
  DeviceTools tools{};

  constexpr void set(Entries<double> entries) { f64 = entries; }
  constexpr void set(Entries<float> entries) { f32 = entries; }
  const Entries<double>& of(double /*real*/) const { return f64; }
  const Entries<float>& of(float /*real*/) const { return f32; }
};

}  // namespace kfleet
