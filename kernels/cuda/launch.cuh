#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>

#include "kernels/cuda/fixed_filters.cuh"
#include "kernels/cuda/map_filters.cuh"

namespace kfleet {

inline std::atomic<double> kernel_seconds;

/// A launch whose data is on the device, run in batches that fit its memory.
template <class Model, class Real>
class DeviceLaunch {
  using Filters = std::conditional_t<(landmark_dof_of<Model> > 0), MapFilters<Model, Real>,
                                     FixedFilters<Model, Real>>;
  using Plan = typename Filters::Plan;
  static constexpr Layout layout = layout_of<Model>();

 public:
  explicit DeviceLaunch(const Launch<Real>& launch)
      : host_(launch),
        cells_(launch.step_cells(layout)),
        trace_size_(launch.trace == nullptr
                        ? 0
                        : trace_size(layout, launch.timeline.score_count, launch.map)),
        events_(launch.timeline.events, launch.timeline.event_count),
        values_(launch.timeline.values, launch.timeline.value_count),
        parameters_(launch.parameters,
                    (launch.point_of(launch.instances - 1) + 1) * layout.parameters()),
        left_out_(launch.left_out, launch.left_out == nullptr ? 0 : launch.instances),
        step_sums_(launch.step_sums, cells_),
        trace_(trace_size_),
        record_(count_of(launch.record)),
        readings_(launch.readings.numbers, count_of(launch.readings)),
        paused_(launch.paused.numbers, count_of(launch.paused)),
        batch_blocks_(blocks_that_fit()),
        runs_(batch_blocks_ * Plan::instances * layout.run_columns()),
        warp_sums_(batch_blocks_ * cells_),
        filters_(launch, batch_blocks_) {}

  void run(const Progress& progress) {
    const auto batch = static_cast<std::uint32_t>(batch_blocks_ * Plan::instances);
    for (std::uint32_t first = 0; first < host_.instances; first += batch) {
      const std::uint32_t instances = std::min(batch, host_.instances - first);
      run_batch(first, instances);
      if (!progress(instances)) return;
    }
    step_sums_.download(host_.step_sums, cells_);
    trace_.download(host_.trace, trace_size_);
    record_.download(host_.record.numbers, count_of(host_.record));
    paused_.download(host_.paused.numbers, count_of(host_.paused));
  }

 private:
  static std::size_t count_of(const auto& rows) { return rows.size * rows.instances; }

  template <class Number>
  static InstanceRows<Number> from(std::uint32_t first, const InstanceRows<Number>& rows,
                                   Real* on_device) {
    if (first >= rows.instances) return {};
    return {on_device + first * rows.size, rows.size, rows.instances - first};
  }

  static std::size_t blocks_for(std::size_t instances) {
    return (instances + Plan::instances - 1) / Plan::instances;
  }

  std::size_t blocks_that_fit() const {
    std::size_t free = 0;
    std::size_t total = 0;
    checked(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
    const std::size_t usable = free / 4 * 3;  // The rest is for the driver and other programs.
    const std::size_t block_bytes = sizeof(double) * Plan::instances * layout.run_columns() +
                                    sizeof(Real) * cells_ + Filters::block_bytes(host_);
    if (block_bytes > usable) {
      throw std::runtime_error(
          "the device has " + std::to_string(usable) +
          " bytes to spare, and one block of this study needs " + std::to_string(block_bytes) +
          "; lower rates.score, the duration or a map's capacity, or use --backend cpu");
    }
    return std::min(usable / block_bytes, blocks_for(host_.instances));
  }

  void run_batch(std::uint32_t first, std::uint32_t instances) {
    Launch<Real> batch = host_;
    batch.timeline.events = events_.data();
    batch.timeline.values = values_.data();
    batch.first_instance += first;
    batch.instances = instances;
    batch.parameters = parameters_.data();
    batch.left_out = host_.left_out == nullptr ? nullptr : left_out_.data() + first;
    batch.runs = runs_.data();
    batch.step_sums = nullptr;
    batch.trace = first == 0 ? trace_.data() : nullptr;
    batch.record = from(first, host_.record, record_.data());
    batch.readings = from(first, host_.readings, readings_.data());
    batch.paused = from(first, host_.paused, paused_.data());
    batch.record.instances = std::min(batch.record.instances, instances);
    runs_.clear();

    const std::size_t blocks = blocks_for(instances);
    const auto start = std::chrono::steady_clock::now();
    filters_.run(batch, blocks, warp_sums_.data());
    kernel_seconds +=
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (cells_ > 0) add_warp_sums(warp_sums_.data(), blocks, step_sums_.data(), cells_);
    for (std::size_t column = 0; column < layout.run_columns(); ++column) {
      runs_.download(host_.runs + column * host_.instances + first, instances, column * instances);
    }
  }

  Launch<Real> host_;
  std::size_t cells_;
  std::size_t trace_size_;
  DeviceBuffer<Event> events_;
  DeviceBuffer<Real> values_;
  DeviceBuffer<Real> parameters_;
  DeviceBuffer<std::uint8_t> left_out_;
  DeviceBuffer<double> step_sums_;
  DeviceBuffer<Real> trace_;
  DeviceBuffer<Real> record_;
  DeviceBuffer<Real> readings_;
  DeviceBuffer<Real> paused_;
  std::size_t batch_blocks_;
  DeviceBuffer<double> runs_;
  DeviceBuffer<Real> warp_sums_;
  Filters filters_;
};

template <class Model, class Real>
void launch_on_device(const Launch<Real>& launch, const Resources& resources) {
  DeviceLaunch<Model, Real>(launch).run(resources.progress);
}

/// In these precisions.
template <class Model, class... Real>
constexpr Kernels cuda_kernels() {
  Kernels kernels{
      .tools = {multiply_on_device, resample_on_device, [] { return kernel_seconds.load(); }}};
  (kernels.set(launch_on_device<Model, Real>), ...);
  return kernels;
}

}  // namespace kfleet
