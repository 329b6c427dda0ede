#pragma once

#include <span>
#include <stdexcept>
#include <vector>

#include "host/engine/plan/plan.hpp"
#include "host/engine/plan/point_setups.hpp"
#include "host/engine/reference/launch.hpp"
#include "host/engine/run/anchors.hpp"
#include "host/engine/run/backend.hpp"
#include "host/engine/run/gain_schedules.hpp"
#include "kernels/forms/workspace.hpp"
#include "kernels/run/innovation_pairs.hpp"
#include "kernels/run/reduction.hpp"

namespace kfleet {

/// Thrown by a launch that its listener has abandoned.
class Interrupted : public std::runtime_error {
 public:
  explicit Interrupted(const std::string& what = "interrupted; nothing was written")
      : std::runtime_error(what) {}
};

/// What one launch gave.
struct Batch {
  std::uint32_t first_run = 0;
  std::uint32_t runs = 0;
  Numbers results;  ///< For each run column, the values of all runs
  Numbers step_sums;
  Numbers trace;                    ///< The trace of the first run, if it was asked for
  Numbers records;                  ///< The records of the first runs, one after another
  std::vector<PairSums> pair_sums;  ///< In their place, if they stayed on a device

  // A reduction leaves these in place of the results.
  std::vector<RunFigures> figures;
  std::vector<MapFigures> map_figures;
  Numbers sums;  ///< Its terms, for each point

  double at(int column, std::uint32_t run) const {
    return results[std::size_t{runs} * column + run];
  }
  Status status(const Layout& layout, std::uint32_t run) const {
    if (!figures.empty()) return figures[run].status();
    return static_cast<Status>(at(layout.run(RunOutcome::status), run));
  }
  Numbers final_estimate(const Layout& layout, std::uint32_t run) const;
};

/// Instances between two launches. It starts empty, and belongs to one launcher.
class Paused {
 public:
  bool empty() const { return size_ == 0; }
  double covariance(std::uint32_t instance, int i, int j) const {
    const std::size_t place = instance * size_ + triangle_index(i, j);
    return f32_.empty() ? f64_[place] : f32_[place];
  }
  /// Instance i becomes a copy of what instance ancestors[i] was.
  void descend_from(std::span<const std::uint32_t> ancestors);

  static std::size_t numbers_for(const Plan& plan) {
    return plan.layout().paused_size() + paused_map_size(plan.layout(), plan.map) +
           own_workspace(plan.layout(), 0, plan.particles);
  }

 private:
  friend class Launcher;
  template <class Real>
  friend class Prepared;

  std::size_t size_ = 0;
  Numbers f64_;
  std::vector<float> f32_;
  std::vector<ReferenceSnapshot> snapshots_;
};

struct BatchRequest {
  std::uint32_t first_run = 0;
  std::uint32_t runs = 1;
  bool traced = false;
  std::span<const std::uint8_t> left_out;  ///< If given, a flag for each run
  std::size_t events = SIZE_MAX;           ///< Stop after this many of the timeline's.
  std::size_t first_event = 0;
  std::uint32_t recorded = 0;  ///< How many of the first runs leave a record
  bool sums_steps = true;
  bool ideal_map =
      false;  ///< Its filter knows each landmark's noise, and its truth stays on the path.
  const PointRows* points = nullptr;
  std::uint32_t skipped = 0;         ///< Instances, past those that the points skip
  const PairPlan* pairs = nullptr;   ///< If given, a device returns these sums of its records.
  Paused* paused = nullptr;          ///< Where the instances come from, unless it is empty, and go
  std::span<const double> readings;  ///< If given, each run's own copy of the timeline's values
};

/// Hands a plan to a back end in one precision. The reference knows only f64.
class Launcher {
 public:
  Launcher(const Plan& plan, Backend backend, Precision precision);

  Batch run(const BatchRequest& request, const Resources& resources) const;

  /// The lean kernel, if the back end has one that serves; else the general one.
  Kernels kernels_for(const BatchRequest& request) const;

  const Backend& backend() const { return backend_; }
  const Plan& plan() const { return plan_; }

  bool is_single() const { return single_; }
  const std::optional<Anchors>& anchors() const { return anchors_; }

 private:
  template <class Real>
  friend class Prepared;

  template <class Real>
  Batch run_on_lanes(const BatchRequest& request, const Resources& resources) const;

  const Plan& plan_;
  Backend backend_;
  bool single_;
  std::optional<Anchors> anchors_;
  std::vector<float> single_values_;
  mutable std::vector<std::shared_ptr<void>>
      on_devices_;  // The timeline; each device guards its own.
  std::shared_ptr<std::pair<GainSchedules<double>, GainSchedules<float>>> gain_schedules_;
};

}  // namespace kfleet
