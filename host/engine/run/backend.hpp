#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/engine/cache/variant.hpp"
#include "host/engine/plan/plan.hpp"
#include "host/engine/run/ranks.hpp"
#include "kernels/cuda/devices.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

struct Backend {
  std::string name;                ///< cpu, cuda or reference
  std::string target;              ///< The instruction set or the device
  std::optional<Kernels> kernels;  ///< The reference has none. They are null until with_kernels().
  std::string code;                ///< What they are compiled for: the instruction set, or sm_80

  Device device{};                   ///< What each of its devices is like
  std::vector<DeviceShare> devices;  ///< Those of this process; none for a CPU
  KernelVariant variant{};           ///< The variant of its kernels

  struct LeanKernel {
    KernelVariant variant;
    Kernels kernels;
  };
  std::optional<LeanKernel> lean;  ///< For the bulk of one study's runs, in its precision
  bool lacks_compiler = false;     ///< A lean kernel was tried, and could not be made.

  bool is_device() const { return !devices.empty(); }
  std::size_t slot_of(const Resources& resources) const { return resources.turn % devices.size(); }
};

Backend reference_backend();

/// One for each instruction set that is ready built and that this processor runs, the best first.
/// If there is none, the processor's best, unless the model cannot be compiled here.
std::vector<Backend> cpu_backends(const RegisteredModel& model);

/// The first of those. Throws std::runtime_error if there is none.
Backend best_cpu_backend(const RegisteredModel& model);

/// Empty if there is no device. If there are `ranks`, all of them must call this.
std::optional<Backend> cuda_backend(const RegisteredModel& model, Ranks* ranks = nullptr);

/// The fastest device and all that are like it. Others would round differently, and the results
/// would depend on which took a run.
std::vector<int> fastest_devices(const std::vector<Device>& devices);

/// Which of them one of the `count` ranks on a machine takes.
std::vector<int> devices_of_rank(const std::vector<int>& devices, int rank, int count);

KernelVariant general_variant(const Plan& plan);

/// With the general kernel of this plan loaded, and first compiled if need be.
Backend with_kernels(Backend backend, const Plan& plan, Precision precision);

/// A study leaves nothing on a device.
struct DeviceRelease {
  const Backend& backend;

  ~DeviceRelease();
};

}  // namespace kfleet
