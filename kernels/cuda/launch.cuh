#pragma once

#include "kernels/cuda/filter_kernel.cuh"
#include "kernels/cuda/runtime/entries.cuh"

namespace kfleet {

template <class Model>
__global__ void bank_steps_kernel(const BankSteps banks) {
  using Whole = Shape<Model>;
  constexpr Layout layout = layout_of<Model>();
  const std::size_t index = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
  if (index >= banks.all) return;
  const std::size_t bank = index / banks.count;
  const auto estimate_of = [&, first = layout.final_estimate(0),
                            columns = layout.run_columns()](std::size_t hypothesis) {
    Array<double, Whole::size> estimate;
    static_for<Whole::size>([&](int i) {
      estimate[i] = banks.results[(bank * columns + first + i) * banks.count + hypothesis];
    });
    return estimate;
  };
  const auto step =
      Whole::minus(estimate_of(index % banks.count).data(), estimate_of(banks.best[bank]).data());
  static_for<Whole::dof>([&](int i) { banks.steps[index * Whole::dof + i] = step[i]; });
}

template <class Model, class Real>
struct DeviceModel {
  static ModelKernels<Real> kernels() {
    using Plan = BlockPlan<Model, Real>;
    void (*steps)(BankSteps) = nullptr;
    if constexpr (Uses<Model>::pauses) steps = bank_steps_kernel<Model>;
    return {filter_kernel<Model, Real>,
            steps,
            layout_of<Model>(),
            Plan::instances,
            sizeof(typename FilterBlock<Model, Real>::Memory),
            sizeof(typename FilterBlock<Model, Real>::Saved),
            Plan::has_constants};
  }

  static void run(const DeviceJob<Real>* jobs, std::size_t count, DeviceShare device,
                  const Progress& progress) {
    run_jobs(kernels(), jobs, count, device, progress);
  }

  static bool banks(const BankJob<Real>& job, DeviceShare device, const Progress& progress) {
    return run_banks(kernels(), job, device, progress);
  }
};

/// In these precisions.
template <class Model, class... Real>
constexpr Kernels cuda_kernels() {
  Kernels kernels{.tools = {multiply_on_device, seconds_in_filters, release_devices}};
  (kernels.set(Entries<Real>{.on_device = DeviceModel<Model, Real>::run,
                             .banks = DeviceModel<Model, Real>::banks}),
   ...);
  return kernels;
}

}  // namespace kfleet
