#pragma once

// Takes a bank from epoch to epoch: it runs its hypotheses, weighs them, and resamples them.

#include "host/engine/run/launcher.hpp"
#include "kernels/run/device_job.hpp"

namespace kfleet {

struct BankOrder {
  const PointRows& rows;  ///< One for each hypothesis
  std::span<const std::uint32_t> runs;
  double resample_below;
  bool tells_every_share;  ///< As in a BankJob
  std::function<void(const BankEpoch&)> take;
};

/// A device takes all the runs at once. Returns the first run's trace, which of a model with a map
/// ends in that of the best hypothesis.
Numbers weigh_banks(const Launcher& launcher, const BankOrder& order, const Resources& resources);

}  // namespace kfleet
