#include "host/engine/run/schedule.hpp"

#include <algorithm>
#include <atomic>
#include <cstring>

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
  const int threads = execution.backend.name == "cuda"
                          ? 1
                          : static_cast<int>(std::min<std::uint64_t>(own, execution.threads));
  Resources resources = execution.resources();
  if (threads > 1) resources.threads = 1;

  std::exception_ptr first_error;
  std::atomic<bool> failed = false;
  // In stretches, so that a failure does not have to walk through all the units that are left.
  constexpr std::uint64_t stretch = 1 << 14;
  for (std::uint64_t start = 0; start < own && !failed; start += stretch) {
    const std::uint64_t end = std::min(own, start + stretch);
#pragma omp parallel for ordered schedule(dynamic) num_threads(threads)
    for (std::uint64_t i = start; i < end; ++i) {
      if (failed) continue;
      const std::uint64_t unit = first + i * ranks;
      Piece piece;
      std::exception_ptr error;
      try {
        piece = work.compute(unit, resources);
      } catch (...) {
        error = std::current_exception();
      }
#pragma omp ordered
      if (!failed) {
        try {
          if (error) std::rethrow_exception(error);
          hand_in(work, execution, unit, piece);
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
  const auto without_piece = [&](std::uint64_t unit, const Resources& resources) {
    compute(unit, resources);
    return Piece();
  };
  run_in_order({units, without_piece, [](std::uint64_t /*unit*/, Piece& /*piece*/) {}},
               {execution.backend, execution.threads, execution.should_stop});
}

std::uint32_t unit_size(const Plan& plan, const Backend& backend, std::uint64_t instances) {
  constexpr std::uint32_t widest_pack = 16;
  constexpr std::uint64_t enough_units = 2048;
  if (backend.name == "cuda") return 1 << 17;
  const int map_states = plan.map.capacity * plan.layout().landmark_dof;
  const bool alone = !backend.kernels || map_states > most_map_states_across_lanes;
  const std::uint32_t least = alone ? 1 : plan.description.maps() ? widest_pack : chunk_instances;
  std::uint32_t size = least;
  while (size < 16 * least && instances / size > enough_units) size *= 2;
  return size;
}

}  // namespace kfleet
