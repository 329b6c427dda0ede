#pragma once

#include <span>
#include <vector>

#include "host/plan/plan.hpp"
#include "host/run/backend.hpp"

namespace kfleet {

/// What one launch gave.
struct Batch {
  std::uint32_t first_run = 0;
  std::uint32_t runs = 0;
  Numbers results;  ///< For each run column, the values of all runs
  Numbers step_sums;
  Numbers trace;  ///< Of the first run, if it was asked for

  double at(int column, std::uint32_t run) const {
    return results[std::size_t{runs} * column + run];
  }
  Status status(const Layout& layout, std::uint32_t run) const {
    return static_cast<Status>(at(layout.run(RunOutcome::status), run));
  }
  Numbers final_estimate(const Layout& layout, std::uint32_t run) const;
};

struct BatchRequest {
  std::uint32_t first_run = 0;
  std::uint32_t runs = 1;
  bool traced = false;
  std::span<const std::uint8_t> left_out;  ///< If given, a flag for each run
  std::size_t events = SIZE_MAX;           ///< Stop after this many.
};

/// Hands a plan to a back end in one precision. The reference knows only f64.
class Launcher {
 public:
  Launcher(const Plan& plan, Backend backend, Precision precision);

  Batch run(const BatchRequest& request, const Resources& resources) const;

 private:
  template <class Real>
  Launch<Real> launch_of(const BatchRequest& request, const std::vector<Real>& values,
                         const std::vector<Real>& parameters, Batch& batch) const;

  const Plan& plan_;
  Backend backend_;
  bool single_;
  std::vector<float> single_values_;
  std::vector<float> single_parameters_;
};

}  // namespace kfleet
