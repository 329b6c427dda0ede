#pragma once

// Judges the points of a sweep, and writes their rows of points.csv.

#include <array>

#include "host/output/results/table_text.hpp"
#include "host/studies/sweep/check_counts.hpp"
#include "host/studies/sweep/swept_unit.hpp"

namespace kfleet {

/// What is kept of each point, where the end of the sweep needs that.
struct KeptPoint {
  enum { nees, nis, position_rmse, attitude_rmse, map_rmse, figures };
  enum {
    point = figures,
    verdict,
    failed_kinds,
    drift,
    nees_dof,
    main_rmse,
    share_diverged,
    wrong_matches,
    size
  };
};

/// The judgement of some points, in their order.
struct JudgedPoints {
  std::uint64_t points = 0;
  std::uint64_t failed = 0;  ///< Runs
  std::uint64_t diverged = 0;
  std::uint64_t collapsed = 0;
  std::vector<std::uint64_t> verdicts = {0, 0, 0, 0};
  CheckCounts checks;
  Numbers kept;

  /// All but `kept`, as numbers.
  Numbers counts() const;
  void add_counts(const Numbers& counts);
  void add(const JudgedPoints& more);
};

class PointsTable {
 public:
  PointsTable(const Sweep& sweep, bool keeps_points);

  bool has_outages() const { return !sweep_.plan().timeline.outages.empty(); }
  std::size_t columns() const { return sweep_.keys().size() + states_.size() + 12; }
  void add_header(TableText& text) const;
  /// The unit's `point`, of whose runs `sums` has all. Any thread may call this.
  void add(const Sweep::Unit& unit, std::uint64_t point, Numbers sums, TableText& text,
           JudgedPoints& judged) const;

  bool lists_checks = true;  ///< A table that the first release began has no such columns.

 private:
  void add_errors(const Metrics& metrics, double fitted, bool with_map, TableText& text) const;

  const Sweep& sweep_;
  bool keeps_points_;
  std::vector<int> states_;
};

}  // namespace kfleet
