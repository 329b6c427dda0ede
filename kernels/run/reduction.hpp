#pragma once

// Turns the table of a launch's runs into what the host needs: a few figures for each run, and sums
// over the runs of each point. It is done where the table lies, on a CPU's thread or on a device.
//
// Every sum is that of a product of two columns, in which a run that failed has zeros. Σ x is then
// Σ x · finished, and a spread takes Σ x · x. So any two sets of sums merge by adding.

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "kernels/run/launch.hpp"

namespace kfleet {

/// What runs.csv shows of a run.
struct RunFigures {
  double nees;            ///< Summed over time; NaN without a truth
  double nis;             ///< The mean
  double main_error;      ///< Squared and summed over time, of the position or else the first block
  double attitude_error;  ///< Likewise
  double ratio;           ///< NEES ÷ dof, or without a truth NIS ÷ expected
  std::int32_t diverged_at;
  std::int32_t failed_at : 28;
  std::uint32_t code : 4;

  Status status() const { return static_cast<Status>(code); }
};

/// The same for its map, at the end.
struct MapFigures {
  double mean_square;
  double nees;  ///< NaN if it has no degree of freedom
  std::uint32_t wrong_matches;
  std::uint16_t landmarks;
  std::uint16_t false_landmarks;
};

/// A column that is worked out from those that the filter has left.
struct DerivedColumn {
  enum Kind : std::uint8_t {
    one,
    total,     ///< The sum of `other` neighbouring columns
    quotient,  ///< By the column `other`
    sine,
    cosine,
    positive,      ///< 1 or 0
    not_negative,  ///< Likewise
  };

  Kind kind;
  int column = 0;
  int other = 0;

  bool operator==(const DerivedColumn&) const = default;
};

/// Columns count through the tables of all stages, and then through the derived ones.
struct Term {
  int left;
  int right;

  bool operator==(const Term&) const = default;
};

struct Reduction {
  /// The first derived column is 1 for every run, also for one that failed.
  const DerivedColumn* derived;
  int derived_count;
  const Term* terms;
  int term_count;

  Layout layout;
  int stages;
  int skipped_stages;  ///< They count towards no total.
  DerivedColumn main_error;
  DerivedColumn attitude_error;
  /// What takes the final estimate from the kernel's origin to the world's, from this column on.
  int first_shifted = 0;
  double shift[3] = {};

  KFLEET_FN int own_columns() const { return stages * layout.run_columns(); }
};

/// Each column has the values of all runs.
struct RunTable {
  Reduction reduction;
  std::size_t runs;
  double* own;
  double* derived;
  RunFigures* figures;
  MapFigures* map_figures;  ///< Null without a map

  KFLEET_FN double* column(int index) const {
    const int own_columns = reduction.own_columns();
    return index < own_columns ? own + runs * index : derived + runs * (index - own_columns);
  }

  /// Gives a run its figures and its derived columns, and clears it if it has failed.
  KFLEET_FN void complete(std::size_t run) const {
    for (int axis = 0; axis < 3 && reduction.first_shifted > 0; ++axis)
      own[runs * (reduction.first_shifted + axis) + run] += reduction.shift[axis];
    for (int d = 0; d < reduction.derived_count; ++d)
      derived[runs * d + run] = value_of(reduction.derived[d], run);
    figures[run] = figures_of(run);
    if (map_figures != nullptr) map_figures[run] = map_figures_of(run);
    if (figures[run].code == 0) return;
    for (int c = 0; c < reduction.own_columns(); ++c) own[runs * c + run] = 0;
    for (int d = 1; d < reduction.derived_count; ++d) derived[runs * d + run] = 0;
  }

 private:
  /// Over the whole run: a sum is added up over the stages, and all else is that of the last.
  KFLEET_FN double whole(int index, std::size_t run) const {
    const Layout& layout = reduction.layout;
    const double* const first = own + runs * index + run;
    if (reduction.stages == 1) return *first;
    const std::size_t stride = runs * layout.run_columns();
    if (index >= layout.run_sums() && index < layout.cost())
      return first[stride * (reduction.stages - 1)];
    double sum = 0;
    for (int stage = reduction.skipped_stages; stage < reduction.stages; ++stage)
      sum += first[stride * stage];
    return sum;
  }

  KFLEET_FN double value_of(const DerivedColumn& of, std::size_t run) const {
    if (of.kind == DerivedColumn::one) return 1;
    if (of.kind == DerivedColumn::total) {
      double sum = 0;
      for (int i = 0; i < of.other; ++i) sum += whole(of.column + i, run);
      return sum;
    }
    const double value = whole(of.column, run);
    if (of.kind == DerivedColumn::quotient) return value / whole(of.other, run);
    if (of.kind == DerivedColumn::sine) return ::sin(value);
    if (of.kind == DerivedColumn::cosine) return ::cos(value);
    return (of.kind == DerivedColumn::positive ? value > 0 : value >= 0) ? 1 : 0;
  }

  KFLEET_FN RunFigures figures_of(std::size_t run) const {
    const auto sum = [&](RunSum of) { return whole(Layout::run(of), run); };
    const auto outcome = [&](RunOutcome of) {
      return static_cast<std::int32_t>(whole(reduction.layout.run(of), run));
    };
    const bool has_truth = sum(RunSum::nees_dof) > 0;
    return {has_truth ? sum(RunSum::nees) : NAN,
            sum(RunSum::nis) / sum(RunSum::nis_count),
            value_of(reduction.main_error, run),
            value_of(reduction.attitude_error, run),
            has_truth ? sum(RunSum::nees) / sum(RunSum::nees_dof)
                      : sum(RunSum::nis) / sum(RunSum::nis_expected),
            outcome(RunOutcome::diverged_at),
            outcome(RunOutcome::failed_at),
            static_cast<std::uint32_t>(outcome(RunOutcome::status))};
  }

  KFLEET_FN MapFigures map_figures_of(std::size_t run) const {
    if (figures[run].code != 0) return {};
    const auto of = [&](MapResult result) { return whole(reduction.layout.run(result), run); };
    return {of(MapResult::squared_error) / of(MapResult::scored),
            of(MapResult::nees_dof) > 0 ? of(MapResult::nees) : NAN,
            static_cast<std::uint32_t>(of(MapResult::wrong_matches)),
            static_cast<std::uint16_t>(of(MapResult::landmarks)),
            static_cast<std::uint16_t>(of(MapResult::false_landmarks))};
  }
};

/// Where the points of a launch begin and end among its instances.
struct PointCuts {
  std::uint64_t skipped;  ///< The runs of the first point that come before the launch
  std::uint64_t runs_per_point;
  std::uint64_t instances;

  template <class Real>
  static PointCuts of(const Launch<Real>& launch) {
    return {launch.first_instance % launch.runs_per_point, launch.runs_per_point, launch.instances};
  }

  KFLEET_FN std::uint64_t point_of(std::uint64_t instance) const {
    return (skipped + instance) / runs_per_point;
  }
  KFLEET_FN std::uint64_t points() const { return point_of(instances - 1) + 1; }
  /// The first instance of a point, or past the last one the launch's end.
  KFLEET_FN std::uint64_t start(std::uint64_t point) const {
    const std::uint64_t first = point == 0 ? 0 : point * runs_per_point - skipped;
    return first < instances ? first : instances;
  }
};

}  // namespace kfleet
