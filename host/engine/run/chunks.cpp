#include "host/engine/run/chunks.hpp"

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <vector>

namespace kfleet {

namespace {

void share_chunks(std::uint32_t instances, std::uint32_t chunk_size, double* step_sums,
                  std::size_t cells, const Resources& resources, const ChunkWork& work) {
  const auto chunks = static_cast<int>((instances + chunk_size - 1) / chunk_size);
  if (chunks == 1) {
    if (resources.progress(0)) work.run(work.job, 0, instances, cells == 0 ? nullptr : step_sums);
    resources.progress(instances);
    return;
  }
  const int threads = std::max(1, std::min(resources.threads, chunks));
  std::vector<std::vector<double>> own_sums(threads);
  for (auto& sums : own_sums) sums.resize(cells);
  std::atomic<bool> abandoned = false;

#pragma omp parallel for ordered schedule(dynamic) num_threads(threads)
  for (int chunk = 0; chunk < chunks; ++chunk) {
    if (abandoned) continue;
    std::vector<double>& sums = own_sums[omp_get_thread_num()];
    const std::uint32_t first = chunk * chunk_size;
    const std::uint32_t end = std::min(first + chunk_size, instances);
    work.run(work.job, first, end, cells == 0 ? nullptr : sums.data());
#pragma omp ordered
    {
      for (std::size_t i = 0; i < cells; ++i) {
        step_sums[i] += sums[i];
        sums[i] = 0;
      }
      if (!resources.progress(end - first)) abandoned = true;
    }
  }
}

}  // namespace

Resources with_threads(Resources resources) {
  resources.share_chunks = share_chunks;
  return resources;
}

}  // namespace kfleet
