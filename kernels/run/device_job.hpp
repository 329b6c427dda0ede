#pragma once

// What the host hands to a device. It takes many launches at once, and sums up where the data lies.

#include <functional>
#include <memory>
#include <span>

#include "kernels/run/bank_row.hpp"
#include "kernels/run/innovation_pairs.hpp"
#include "kernels/run/launch.hpp"
#include "kernels/run/reduction.hpp"

namespace kfleet {

template <class Real>
struct DeviceJob {
  Launch<Real> launch;
  std::span<const Event> events;  ///< The whole timeline's, of which the launch has a part
  std::shared_ptr<void>* kept;    ///< Where the device may keep that timeline for later launches
  /// The events of the launch, after epochs and rising, at which a new stage begins. `launch.runs`
  /// has a table for each stage, with the sums of that stage alone.
  std::span<const std::uint32_t> breaks;
  /// If given, the records stay on the device, and these are filled: the channels of each.
  PairSums* pair_sums = nullptr;
  const PairPlan* pairs = nullptr;
  /// If given, the tables stay on the device, and what follows is filled in place of `launch.runs`.
  const Reduction* reduction = nullptr;
  RunFigures* figures = nullptr;
  MapFigures* map_figures = nullptr;
  double* sums =
      nullptr;  ///< The reduction's terms, for each point of the launch. They start at zero.
};

/// A bank of hypotheses after an epoch. The pointers hold until the next.
struct BankEpoch {
  std::size_t bank;
  std::size_t epoch;
  const double* row;             ///< As BankRow says
  const double* shares;          ///< The share of each hypothesis, if they were asked for
  const std::uint32_t* origins;  ///< Which of the first hypotheses each is a copy of
};

/// The same bank on several runs, from the first epoch to the last.
template <class Real>
struct BankJob {
  DeviceJob<Real> bank;  ///< An instance and a point for each hypothesis; a trace of the first run
  std::span<const std::uint32_t> runs;
  double resample_below;   ///< The effective number, as a share of all
  bool tells_every_share;  ///< For the first run; the others tell their last ones.
  std::function<void(const BankEpoch&)> take;
};

/// Equal matrices, one after another in the host's memory, each by columns.
struct Products {
  int count;
  int rows;
  int inner;
  int columns;
  const double* left;
  const double* right;
  double* result;
};

}  // namespace kfleet
