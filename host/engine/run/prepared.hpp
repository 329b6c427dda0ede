#pragma once

#include "host/engine/run/launcher.hpp"
#include "kernels/run/device_job.hpp"

namespace kfleet {

/// A request as a kernel of this precision takes it, with the memory that it points to.
template <class Real>
class Prepared {
 public:
  /// With room for so many tables of results, or for what a device's `reduction` makes of them.
  Prepared(const Launcher& launcher, const BatchRequest& request, std::size_t tables = 1,
           const Reduction* reduction = nullptr);
  Prepared(const Prepared&) = delete;
  Prepared& operator=(const Prepared&) = delete;

  const Launch<Real>& launch() const { return launch_; }
  DeviceJob<Real> job(const Resources& resources);
  /// Once it has run.
  Batch take(std::span<const std::uint32_t> breaks = {});

 private:
  static constexpr bool is_double = std::is_same_v<Real, double>;

  /// The numbers themselves, or a copy in single precision.
  template <class Number>
  static auto* in_precision(std::span<Number> numbers, std::vector<Real>& copy) {
    if constexpr (is_double) {
      return numbers.data();
    } else {
      copy.assign(numbers.begin(), numbers.end());
      return copy.data();
    }
  }
  void attach_paused(Paused& paused);
  void attach_reduction(const Reduction& reduction);

  const Launcher& launcher_;
  BatchRequest request_;
  const PairPlan* pairs_;
  std::optional<Reduction> reduction_;
  Batch batch_;
  Launch<Real> launch_{};
  std::vector<Real> parameters_;
  std::vector<Real> readings_;
  std::vector<Real> trace_;
  std::vector<Real> records_;
};

}  // namespace kfleet
