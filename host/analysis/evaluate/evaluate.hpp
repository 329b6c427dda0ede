#pragma once

// The one way to run variants of a study and get their Metrics. A sweep, a tuning, the search for a
// cause and the budget's check differ only in their variants and in the cost that they take.

#include "host/analysis/statistics/metrics.hpp"
#include "host/engine/run/schedule.hpp"

namespace kfleet {

/// Variants on one timeline. Each is a row of `points`, and all get the same noise.
struct Variants {
  const Launcher* launcher;
  const MetricsLayout* layout;
  const PointRows* points;
  std::uint32_t first_run = 0;
  /// By default all runs of all rows. A part of a sweep may begin and end within a point.
  std::optional<std::uint32_t> instances;
  std::size_t events = SIZE_MAX;  ///< Stop after this many of the timeline's.
  bool traced = false;
  bool sums_steps = false;

  /// Whiteness takes a second pass, over so many runs of each point.
  std::uint32_t followed_runs = 0;
  std::size_t first_followed_event = 0;
  /// If given, it chooses the points that are worth that pass.
  std::function<bool(const Metrics&)> is_followed;
};

struct EvaluatedPoint {
  Metrics metrics;
  std::optional<std::vector<Whiteness>> whiteness;

  Judgement judgement() const;
};

/// It points into its variants' layout and rows.
struct Evaluation {
  std::vector<EvaluatedPoint> points;
  Batch batch;  ///< The figures of each run, and the step sums and the trace if they were asked for
};

/// A device runs them all side by side.
std::vector<Evaluation> evaluate(std::span<const Variants> all, const Resources& resources);

inline Evaluation evaluate(const Variants& variants, const Resources& resources) {
  return std::move(evaluate({&variants, 1}, resources)[0]);
}

/// More variants than one launch should take, as a search has.
struct Population {
  const Launcher* launcher;
  std::size_t size;
  /// The rows of so many members from the first on. Any thread may call it.
  std::function<PointRows(std::size_t first, std::size_t count)> rows;
  std::uint32_t runs = 1;  ///< For each member
  std::uint32_t first_run = 0;
  std::size_t events = SIZE_MAX;
};

/// Evaluates them on all threads and ranks. Only the first rank gets the costs. A member with a
/// failed run costs NaN.
Numbers costs_of(const Population& population,
                 const std::function<double(std::size_t member, const Metrics&)>& cost,
                 Execution execution);

}  // namespace kfleet
