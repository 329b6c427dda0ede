#pragma once

// The host's side of a device, for any model. It is compiled once, from all.cu, since Thrust's
// headers would triple the time that each model takes.

#include "kernels/cuda/part.cuh"

namespace kfleet {

template <class Real>
void run_jobs(const ModelKernels<Real>& model, const DeviceJob<Real>* jobs, std::size_t count,
              DeviceShare device, const Progress& progress);

template <class Real>
bool run_banks(const ModelKernels<Real>& model, const BankJob<Real>& job, DeviceShare device,
               const Progress& progress);

bool multiply_on_device(const Products& products, DeviceShare device);
double seconds_in_filters();
void release_devices();

}  // namespace kfleet
