#pragma once

// A turn of a sweep. It judges the points that lie wholly within it, so that the thread which takes
// the turns in order is left with at most one point for each.

#include "host/studies/sweep/points_table.hpp"

namespace kfleet {

struct SweepTurn {
  /// The sums of a point that an earlier turn began: a PointRow for each unit that has more of its
  /// runs.
  std::vector<Numbers> continued;
  JudgedPoints judged;
  Numbers begun;   ///< The PointRow of a point that a later turn ends, or nothing
  Numbers paired;  ///< For a Comparison
  double steps = 0;
  std::vector<std::string> rows_of_runs;
  std::vector<std::string> rows_of_points;
  std::shared_ptr<const Sweep::Ready> first_group;  ///< Kept, so that it is not planned again

  static SweepTurn of(const Sweep& sweep, const PointsTable& table, bool compares, Units units,
                      const Resources& resources);

  ChunkResult chunk() &&;
  static SweepTurn in(ChunkResult& chunk);
};

}  // namespace kfleet
