#include "host/engine/run/forecast.hpp"

#include <algorithm>
#include <cmath>

#include "host/engine/run/lean.hpp"
#include "kernels/run/reduction.hpp"

namespace kfleet {
namespace {

/// The instructions of one pack of lanes or one warp over the whole timeline, fitted to the counts
/// of the built-in models. `map_share` is the part of a map's algebra that is left to each lane.
double instructions_of(const Plan& plan, double map_share) {
  const double dof = plan.layout().dof;
  const double landmarks =
      plan.timeline.landmarks > 0 ? plan.timeline.landmarks : plan.map.capacity;
  const double mapped = std::min<double>(plan.map.capacity, landmarks) * plan.layout().landmark_dof;
  const double reading = 150 + 8 * dof * dof + map_share * mapped * (4 * dof + 16 + mapped);
  double all = 0;
  for (const Event& event : plan.timeline.events)
    all += event.kind == Event::predict || event.kind == Event::epoch ? 200 + 14 * dof * dof
                                                                      : event.readings * reading;
  return all;
}

int width_of(const Plan& plan, std::string_view instruction_set) {
  const int doubles = instruction_set == "avx512" ? 8 : instruction_set == "avx2" ? 4 : 2;
  return plan.precision == Precision::f32 ? 2 * doubles : doubles;
}

}  // namespace

double Workload::groups(int lanes) const {
  const auto together = static_cast<double>(abreast);
  return static_cast<double>(instances) / together * std::ceil(together / lanes);
}

int filters_in_a_warp(const Plan& plan) {
  constexpr int threads = 32;
  return threads /
         least_team(plan.layout(), true, plan.description.is_large(), has_small_map(plan));
}

int filters_in_a_pack(const Plan& plan, std::string_view instruction_set) {
  const bool is_alone = plan.particles > 0 || plan.map.capacity * plan.layout().landmark_dof >
                                                  most_map_states_across_lanes;
  return is_alone ? 1 : width_of(plan, instruction_set);
}

double seconds_on_cpu(const Plan& plan, const Workload& workload, std::string_view instruction_set,
                      int threads) {
  constexpr double instructions_a_second = 5e9;
  const int lanes = width_of(plan, instruction_set);
  const int together = filters_in_a_pack(plan, instruction_set);
  const double packs = workload.groups(together);
  return static_cast<double>(workload.repeats) * std::max(1.0, packs / threads) *
         instructions_of(plan, 1.0 * together / lanes) *
         effort_of(plan.layout(), plan.particles / lanes) / instructions_a_second;
}

double seconds_on_devices(const Plan& plan, const Workload& workload, const Device& device,
                          std::size_t devices) {
  constexpr double schedulers = 4;  // The schedulers of a multiprocessor
  constexpr double arithmetic_share = 0.35;
  constexpr double waiting_cycles = 4;  // The wait of a warp that has none beside it
  const double cycles =
      std::max(1.5, plan.precision == Precision::f64 ? arithmetic_share * device.f64_ratio : 0);
  const double warps_each = workload.groups(filters_in_a_warp(plan)) /
                            static_cast<double>(devices) / device.multiprocessors / schedulers;
  const double in_kernels =
      instructions_of(plan, 0.1) * effort_of(plan.layout(), plan.particles / particles_in_a_row) *
      std::max(warps_each * cycles, waiting_cycles + cycles / schedulers) / device.hertz;
  return static_cast<double>(workload.repeats) * in_kernels;
}

double seconds_of_transfers(const Plan& plan, const Workload& workload) {
  constexpr double seconds_a_launch = 1e-4;
  constexpr double bytes_a_second = 1e10;  // Over the bus, and through pinned memory
  const auto launches =
      static_cast<double>(workload.pauses_at_epochs ? plan.timeline.epochs.size() : 1);
  const auto instances = static_cast<double>(workload.instances);
  const double timelines =
      workload.pauses_at_epochs ? 1 : instances / static_cast<double>(workload.abreast);
  const double of_a_point = plan.layout().parameters() + 2 * plan.layout().run_columns();
  const double of_an_instance = workload.kernel == Workload::general     ? of_a_point
                                : workload.kernel == Workload::one_point ? 0
                                                                         : of_a_point / plan.runs;
  const double bytes =
      instances * (sizeof(RunFigures) + sizeof(double) * of_an_instance) +
      timelines * sizeof(double) * static_cast<double>(plan.timeline.values.size());
  return static_cast<double>(workload.repeats) *
         (launches * seconds_a_launch + bytes / bytes_a_second);
}

double seconds_to_compile(const Plan& plan) {
  constexpr int most_unrolled_states = 24;
  const double states = std::min(plan.layout().dof, most_unrolled_states);
  const bool is_plain = plan.layout().is_plain() && !plan.description.maps();
  return (4.5 + states * states / 25) * (is_plain ? 1 : 2);
}

}  // namespace kfleet
