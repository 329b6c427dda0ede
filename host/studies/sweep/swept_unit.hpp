#pragma once

#include "host/studies/sweep/sweep.hpp"

namespace kfleet {

/// What the runs of a point add up to, as one row: its Metrics, those of its smoother, the sums of
/// its whiteness, and its squared drift in the outages. The rows of its parts merge by adding.
struct PointRow {
  explicit PointRow(const Sweep::Ready& group);

  std::size_t smoothed;
  std::size_t whiteness;
  std::size_t drift;
  std::size_t fitted;  ///< The filter's and the smoother's squared error after a rigid fit
  std::size_t size;
};

/// A unit that has run.
struct SweptUnit : Sweep::Unit {
  Batch batch;
  std::vector<Numbers> sums;  ///< A PointRow for each point, of its runs in this unit
};

/// All of these side by side.
std::vector<SweptUnit> run_units(const Sweep& sweep, Units numbers, const Resources& resources);

}  // namespace kfleet
