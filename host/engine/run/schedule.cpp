#include "host/engine/run/schedule.hpp"

#include <algorithm>
#include <atomic>
#include <cstring>

#include "host/engine/run/forecast.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

template <class Sequence>
void pack(const std::vector<Sequence>& all, std::string& bytes) {
  const auto append = [&](const void* data, std::size_t size) {
    if (size > 0) bytes.append(static_cast<const char*>(data), size);
  };
  const std::size_t count = all.size();
  append(&count, sizeof(count));
  for (const Sequence& one : all) {
    const std::size_t size = one.size();
    append(&size, sizeof(size));
    append(one.data(), size * sizeof(typename Sequence::value_type));
  }
}

template <class Sequence>
void unpack(std::string_view& bytes, std::vector<Sequence>& all) {
  const auto take = [&](void* data, std::size_t size) {
    if (size > 0) std::memcpy(data, bytes.data(), size);
    bytes.remove_prefix(size);
  };
  std::size_t size = 0;
  take(&size, sizeof(size));
  all.resize(size);
  for (Sequence& one : all) {
    take(&size, sizeof(size));
    one.resize(size);
    take(one.data(), size * sizeof(typename Sequence::value_type));
  }
}

std::string bytes_of(const Piece& piece) {
  std::string bytes;
  pack(piece.parts, bytes);
  pack(piece.texts, bytes);
  return bytes;
}

Piece piece_in(std::string_view bytes) {
  Piece piece;
  unpack(bytes, piece.parts);
  unpack(bytes, piece.texts);
  return piece;
}

/// The first rank takes its own unit, and then those that the others computed beside it.
void hand_in(const Work& work, const Execution& execution, std::uint64_t unit, Piece& piece) {
  if (!execution.writes()) return execution.ranks->send(0, bytes_of(piece));
  const int ranks = execution.ranks == nullptr ? 1 : execution.ranks->count();
  for (int rank = 0; rank < ranks && unit + rank < work.units; ++rank) {
    if (rank > 0) piece = piece_in(execution.ranks->receive(rank));
    work.take(unit + rank, piece);
    if (execution.on_progress) execution.on_progress(unit + rank + 1, work.units);
  }
}

/// A device gets as many units as it can run at once. Where a run is short it gets up to four times
/// that, but still two turns, so that the host works on one while the device runs the other.
std::uint64_t units_in_a_turn(const UnitLoad& load, const Backend& backend, std::uint64_t units) {
  constexpr std::uint64_t resident_warps = 16;  // Of a multiprocessor
  constexpr std::size_t events_of_a_long_run = 50'000;
  if (!backend.is_device() || load.plan == nullptr) return 1;
  const auto parts = [](std::uint64_t whole, std::uint64_t size) {
    return (whole + size - 1) / size;
  };
  const std::uint64_t warps = parts(load.instances, filters_in_a_warp(*load.plan));
  const std::uint64_t wave = parts(resident_warps * backend.device.multiprocessors, warps);
  const std::uint64_t waves = load.plan->timeline.events.size() < events_of_a_long_run ? 4 : 1;
  const std::uint64_t each = parts(units, backend.devices.size());
  const double room =
      std::min(256e6, usable_memory() / 16 / static_cast<double>(backend.devices.size()));
  const auto fitting = static_cast<std::uint64_t>(room / std::max(load.bytes, 1.0));
  return std::max<std::uint64_t>(
      1, std::min({each, std::clamp(parts(each, 2), wave, waves * wave), fitting}));
}

/// Those of a device mostly wait for it, so it has two even on one core.
int threads_of(const Execution& execution) {
  const auto devices = static_cast<int>(execution.backend.devices.size());
  return devices == 0 ? execution.threads : std::clamp(execution.threads, 2 * devices, 4 * devices);
}

/// Passes on how far a device is with a turn, once the turns before it have been taken.
struct TurnListener {
  const Execution& execution;
  const std::atomic<std::uint64_t>& next_turn;
  std::uint64_t turn;
  double from;  // Shares of the whole work
  double to;
  double reached = 0;

  Progress progress() {
    const auto goes_on = [](void* self, std::uint32_t /*instances*/) {
      const auto& stops = static_cast<TurnListener*>(self)->execution.should_stop;
      return !stops || !stops();
    };
    const auto advance = [](void* self, double share) {
      static_cast<TurnListener*>(self)->advance(share);
    };
    return {goes_on, this, advance};
  }

  void advance(double share) {
    if (!execution.on_progress || !execution.on_the_way || next_turn != turn) return;
    if (share > reached && share < 1) execution.on_the_way(from + (reached = share) * (to - from));
  }
};

}  // namespace

Resources Execution::resources() const {
  const auto goes_on = [](void* self, std::uint32_t /*instances*/) {
    const auto& stops = static_cast<const Execution*>(self)->should_stop;
    return !stops || !stops();
  };
  return {threads, {goes_on, const_cast<Execution*>(this)}};
}

void Execution::share(Numbers& numbers) const {
  if (ranks != nullptr) numbers = piece_in(ranks->broadcast(bytes_of({{numbers}}))).parts[0];
}

void run_in_order(const Work& work, const Execution& execution, std::uint64_t first_unit) {
  const std::uint64_t ranks = execution.ranks == nullptr ? 1 : execution.ranks->count();
  const std::uint64_t first =
      first_unit + (execution.ranks == nullptr ? 0 : execution.ranks->rank());
  if (first >= work.units) return;
  const std::uint64_t own = (work.units - first + ranks - 1) / ranks;
  const std::uint64_t in_a_turn = units_in_a_turn(work.load, execution.backend, own);
  const std::uint64_t turns = (own + in_a_turn - 1) / in_a_turn;
  const auto threads = static_cast<int>(std::min<std::uint64_t>(turns, threads_of(execution)));
  const auto share_at = [&](std::uint64_t unit) {
    return static_cast<double>(unit) / static_cast<double>(work.units);
  };

  std::atomic<std::uint64_t> next_turn = 0;
  std::exception_ptr first_error;
  std::atomic<bool> failed = false;
  // In stretches, so that a failure does not have to walk through all the units that are left.
  constexpr std::uint64_t stretch = 1 << 14;
  for (std::uint64_t start = 0; start < turns && !failed; start += stretch) {
    const std::uint64_t end = std::min(turns, start + stretch);
#pragma omp parallel for ordered schedule(dynamic) num_threads(threads)
    for (std::uint64_t turn = start; turn < end; ++turn) {
      if (failed) continue;
      std::vector<std::uint64_t> units;
      std::vector<Piece> pieces;
      std::exception_ptr error;
      try {
        for (std::uint64_t i = turn * in_a_turn; i < std::min(own, (turn + 1) * in_a_turn); ++i)
          units.push_back(first + i * ranks);
        TurnListener listener{execution, next_turn, turn, share_at(units[0]),
                              share_at(units.back() + 1)};
        pieces = work.compute(units, {.threads = threads > 1 ? 1 : execution.threads,
                                      .progress = listener.progress(),
                                      .turn = turn});
      } catch (...) {
        error = std::current_exception();
      }
#pragma omp ordered
      if (!failed) {
        try {
          if (error) std::rethrow_exception(error);
          for (std::size_t i = 0; i < units.size(); ++i)
            hand_in(work, execution, units[i], pieces[i]);
          next_turn = turn + 1;
        } catch (...) {
          first_error = std::current_exception();
          failed = true;
        }
      }
    }
  }
  if (first_error) std::rethrow_exception(first_error);
}

void run_each(std::uint64_t units, const Execution& execution,
              const std::function<void(std::uint64_t unit, const Resources&)>& compute) {
  const auto without_piece = [&](Units one, const Resources& resources) {
    compute(one[0], resources);
    return std::vector<Piece>(1);
  };
  run_in_order({units, without_piece, [](std::uint64_t /*unit*/, Piece& /*piece*/) {}},
               {execution.backend, execution.threads, execution.should_stop});
}

std::uint32_t unit_size(const Plan& plan, const Backend& backend, std::uint64_t instances) {
  constexpr std::uint32_t widest_pack = 16;
  constexpr std::uint64_t enough_units = 2048;
  if (backend.has_first_releases_units) return 1 << 17;
  const int map_states = plan.map.capacity * plan.layout().landmark_dof;
  const bool alone =
      !backend.kernels || plan.particles > 0 || map_states > most_map_states_across_lanes;
  std::uint32_t least = alone ? 1 : plan.description.maps() ? widest_pack : chunk_instances;
  if (backend.is_device()) least = plan.description.maps() || plan.particles > 0 ? 32 : 512;
  std::uint32_t size = least;
  while (size < 16 * least && instances / size > enough_units) size *= 2;
  return size;
}

}  // namespace kfleet
