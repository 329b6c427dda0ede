#pragma once

// The blocks of several parts, run side by side by one kernel after another. A large map's kernel
// also stops after each scan, and cuBLAS takes the scan off all of a part's covariances at once.

#include <functional>

#include "kernels/cuda/checked.cuh"
#include "kernels/cuda/runtime/entries.cuh"
#include "kernels/cuda/runtime/pace.hpp"
#include "kernels/cuda/runtime/staging_buffer.hpp"

namespace kfleet {

inline std::atomic<double> filter_seconds;

template <class Argument>
void start_kernel(DeviceContext& place, void (*kernel)(Argument), std::size_t blocks,
                  std::size_t shared_bytes, const Argument& argument) {
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(warp_threads);
  config.dynamicSmemBytes = shared_bytes;
  config.stream = place.stream();
  checked(cudaLaunchKernelEx(&config, kernel, argument), "the launch of a kernel");
}

inline bool takes_blas(const Layout& layout, const MapPlan& map) {
  constexpr int least_states = 256;
  return map.capacity * layout.landmark_dof >= least_states && Blas::is_available();
}

template <class Real>
class Grid {
 public:
  /// What a part takes here, besides its inputs and results.
  static std::size_t bytes_for(const ModelKernels<Real>& model, const Launch<Real>& launch,
                               std::size_t instances) {
    const Part<Real> part(model, launch);
    return sizeof(part) +
           model.blocks_for(instances) *
               (model.saved_bytes + sizeof(PendingSize) + sizeof(std::uint32_t) +
                sizeof(Real) * (launch.step_cells(model.layout) + map_numbers(model, part) +
                                launch.workspace * model.block_instances));
  }

  /// Gives the parts their blocks, sums and maps. If one takes cuBLAS, all have the same events.
  Grid(const ModelKernels<Real>& model, DeviceContext& place, std::span<Part<Real>> parts)
      : model_(model), place_(place), parts_(parts), parts_there_(place, parts.size()) {
    std::vector<std::uint32_t> part_of_block;
    std::size_t sums = 0;
    std::size_t maps = 0;
    std::size_t workspaces = 0;
    for (std::uint32_t p = 0; p < parts.size(); ++p) {
      parts[p].first_block = static_cast<std::uint32_t>(part_of_block.size());
      part_of_block.resize(part_of_block.size() + blocks_of(parts[p]), p);
      sums += sum_numbers(parts[p]);
      maps += blocks_of(parts[p]) * map_numbers(model, parts[p]);
      workspaces += workspace_numbers(parts[p]);
    }
    blocks_ = part_of_block.size();
    part_of_block_ = {place, blocks_};
    send_bytes(place, part_of_block_.data(), part_of_block.data(), sizeof(std::uint32_t) * blocks_);
    saved_ = {place, blocks_ * model.saved_bytes};
    warp_sums_ = {place, sums};
    maps_ = {place, maps};
    workspaces_ = {place, workspaces};
    if (takes_blas(model.layout, parts[0].launch.map)) {
      sizes_ = {place, blocks_};
      clear_bytes(place, maps_.data(),
                  sizeof(Real) * maps);  // cuBLAS reads past a small one's end.
    }
    // A launch that stops early leaves the later epochs out.
    clear_bytes(place, warp_sums_.data(), sizeof(Real) * sums);
    sums = maps = workspaces = 0;
    for (Part<Real>& part : parts) {
      if (sum_numbers(part) > 0) part.warp_sums = warp_sums_.data() + sums;
      part.maps = maps_.data() + maps;
      part.workspaces = workspaces_.data() + workspaces;
      workspaces += workspace_numbers(part);
      sums += sum_numbers(part);
      maps += blocks_of(part) * map_numbers(model, part);
    }
    pace_ = {place.device().has_watchdog, burden()};
  }

  /// On the device, as they were last run.
  const Part<Real>* parts() const { return parts_there_.data(); }

  /// With the parts as they are now. `events` are those of the longest. `goes_on` is told the share
  /// that is done, and false is returned if it says no. `first_row` is the host's copy of the first
  /// instance's parameters.
  bool run(std::span<const Event> events, const Real* first_row,
           const std::function<bool(double)>& goes_on,
           const std::function<void()>& on_last_slice = {}) {
    send_bytes(place_, parts_there_.data(), parts_.data(), parts_.size_bytes());
    std::uint32_t steps = 0;
    for (const Part<Real>& part : parts_) {
      const Launch<Real>& launch = part.launch;
      steps =
          std::max(steps, launch.timeline.event_count + (launch.goes_on ? 0 : launch.map.capacity));
    }
    Slice<Real> slice{parts_there_.data(), part_of_block_.data(), saved_.data(), sizes_.data()};
    slice.keys = Philox::keys_of(parts_[0].launch.seed);
    if (model_.has_constants) std::copy_n(first_row, model_.layout.parameters(), slice.constants);
    for (; slice.first < steps; slice.first = slice.end) {
      const std::uint32_t scanned = end_of_scan(events, slice.first);
      slice.end = pace_.cut(events, slice.first, std::min(scanned, steps));
      slice.hands_over = slice.end == scanned;
      place_.start_clock();
      start_kernel(place_, model_.filter, blocks_, model_.shared_bytes, slice);
      if (slice.end == steps && on_last_slice) on_last_slice();
      slice.hands_over ? subtract_pending() : place_.wait("the filters' kernel");
      const double seconds = place_.seconds();
      pace_.note(seconds);
      filter_seconds += seconds;
      if (!goes_on(static_cast<double>(slice.end) / steps)) return false;
    }
    return true;
  }

 private:
  static std::size_t map_numbers(const ModelKernels<Real>& model, const Part<Real>& part) {
    return model.layout.landmark_dof > 0 ? part.map_layout.size() * model.block_instances : 0;
  }
  std::size_t blocks_of(const Part<Real>& part) const {
    return model_.blocks_for(part.launch.instances);
  }
  std::size_t sum_numbers(const Part<Real>& part) const {
    return blocks_of(part) * part.launch.step_cells(model_.layout);
  }

  std::size_t workspace_numbers(const Part<Real>& part) const {
    return blocks_of(part) * model_.block_instances * part.launch.workspace;
  }

  double burden() const {
    constexpr double busy_warps = 8;  // The busy warps of a multiprocessor
    const double states =
        model_.layout.dof + parts_[0].launch.map.capacity * model_.layout.landmark_dof / 4.0;
    return std::max(1.0,
                    static_cast<double>(blocks_) / busy_warps / place_.device().multiprocessors) *
           (1 + states * states / 256) *
           effort_of(model_.layout, parts_[0].launch.particles / warp_threads);
  }

  /// Past all steps, if cuBLAS has nothing more to do.
  std::uint32_t end_of_scan(std::span<const Event> events, std::uint32_t first) const {
    for (std::uint32_t e = first; sizes_.data() != nullptr && e + 1 < events.size(); ++e) {
      if (events[e].kind == model_.layout.sources - 1) return e + 1;
    }
    return UINT32_MAX;
  }

  /// In groups that no cut into launches changes, since cuBLAS picks its way of adding by the
  /// sizes.
  void subtract_pending() {
    constexpr std::size_t group = 32;
    std::vector<PendingSize> sizes(blocks_);
    fetch_bytes(place_, sizes.data(), sizes_.data(), sizeof(PendingSize) * blocks_);
    for (const Part<Real>& part : parts_) {
      const MapLayout& layout = part.map_layout;
      for (std::size_t first = 0; first < blocks_of(part); first += group) {
        ProductBatch batch{static_cast<int>(std::min(group, blocks_of(part) - first)), 0, 0,
                           static_cast<std::size_t>(layout.stride()), layout.size()};
        for (const PendingSize& size :
             std::span(sizes).subspan(part.first_block + first, batch.count)) {
          batch.size = std::max(batch.size, size.states);
          batch.rows = std::max(batch.rows, size.rows);
        }
        if (batch.size == 0 || batch.rows == 0) continue;
        Real* const maps = part.maps + first * layout.size();
        place_.blas().subtract_products(batch, maps + layout.covariance(), maps + layout.pending());
      }
    }
  }

  const ModelKernels<Real>& model_;
  DeviceContext& place_;
  std::span<Part<Real>> parts_;
  std::size_t blocks_ = 0;
  Pace pace_{true, 1};
  DeviceBuffer<Part<Real>> parts_there_;
  DeviceBuffer<std::uint32_t> part_of_block_;
  DeviceBytes saved_;
  DeviceBuffer<Real> warp_sums_;
  DeviceBuffer<Real> maps_;
  DeviceBuffer<Real> workspaces_;
  DeviceBuffer<PendingSize> sizes_;
};

}  // namespace kfleet
