#include "host/engine/run/units.hpp"

#include <algorithm>
#include <bit>

#include "host/engine/run/forecast.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

std::uint64_t parts_of(std::uint64_t whole, std::uint64_t size) {
  return (whole + size - 1) / size;
}

/// About as many as a device runs at once.
std::uint64_t units_in_a_wave(const UnitLoad& load, const Backend& backend) {
  const std::uint64_t warps = parts_of(load.instances, filters_in_a_warp(*load.plan));
  return std::bit_floor(parts_of(resident_warps * backend.device.multiprocessors, warps));
}

/// A wave, or up to four where runs are short and there are enough for eight turns.
std::uint64_t units_for_a_device(const UnitLoad& load, const Backend& backend,
                                 std::uint64_t units) {
  constexpr std::size_t events_of_a_long_run = 50'000;
  const std::uint64_t wave = units_in_a_wave(load, backend);
  const std::uint64_t waves = load.plan->timeline.events.size() < events_of_a_long_run ? 4 : 1;
  const std::uint64_t each = parts_of(units, backend.devices.size());
  return std::min(std::bit_ceil(each), std::clamp(each / 8, wave, waves * wave));
}

/// Enough that taking a turn costs little for each run, and few enough that the threads end
/// together and that an interruption loses little.
std::uint64_t units_for_a_core(const UnitLoad& load, const Backend& backend, int threads,
                               std::uint64_t units) {
  constexpr double most_seconds = 0.25;
  constexpr std::uint64_t most_instances = 1 << 14;
  constexpr std::uint64_t least_turns = 16;  // For each thread
  const double seconds = seconds_on_cpu(*load.plan, {load.instances}, backend.target, 1);
  return std::min({units / threads / least_turns, most_instances / load.instances,
                   static_cast<std::uint64_t>(most_seconds / std::max(seconds, 1e-9))});
}

}  // namespace

std::uint32_t unit_size(const Plan& plan, const Backend& backend, std::uint64_t instances) {
  constexpr std::uint32_t widest_pack = 16;
  constexpr std::uint64_t enough_units = 2048;
  const int map_states = plan.map.capacity * plan.layout().landmark_dof;
  const bool alone =
      !backend.kernels || plan.particles > 0 || map_states > most_map_states_across_lanes;
  std::uint32_t least = alone ? 1 : plan.description.maps() ? widest_pack : chunk_instances;
  if (backend.is_device()) least = plan.description.maps() || plan.particles > 0 ? 32 : 512;
  // A larger table would not stay in a core's cache.
  const std::uint32_t most = least * (backend.is_device() ? 16 : 4);
  std::uint32_t size = least;
  while (size < most && instances / size > enough_units) size *= 2;
  return size;
}

std::uint64_t units_in_a_turn(const UnitLoad& load, const Backend& backend, int threads,
                              std::uint64_t units) {
  if (load.plan == nullptr || !backend.kernels) return 1;
  std::uint64_t wanted = backend.is_device() ? units_for_a_device(load, backend, units)
                                             : units_for_a_core(load, backend, threads, units);
  if (wanted <= 1) return 1;
  const double sharers = backend.is_device() ? 16.0 * std::ssize(backend.devices) : 4.0 * threads;
  const double room = std::min(1e9, usable_memory() / sharers);
  wanted = std::min(wanted, static_cast<std::uint64_t>(room / std::max(load.bytes, 1.0)));
  return std::bit_floor(std::max<std::uint64_t>(1, wanted));
}

bool fill_a_device(const UnitLoad& load, const Backend& backend, std::uint64_t units) {
  return backend.is_device() && load.plan != nullptr && units >= units_in_a_wave(load, backend);
}

}  // namespace kfleet
