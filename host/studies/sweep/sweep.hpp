#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "host/analysis/statistics/metrics.hpp"
#include "host/engine/run/schedule.hpp"
#include "host/studies/design.hpp"

namespace kfleet {

/// The instances of a sweep, cut into units. Points that share a timeline form a group, and fill
/// the lanes of its launches together. They are computed group by group, and each point's runs in
/// their order.
class Sweep {
 public:
  Sweep(const Study& study, Warnings& warnings);

  /// The plan of the study at the middle of its ranges.
  const Plan& plan() const { return plan_; }
  const std::vector<Varied>& keys() const { return keys_; }
  const Design& design() const { return *design_; }
  std::uint64_t instances() const { return design_->points() * plan_.runs; }
  /// The instances that share a timeline, on average.
  std::uint64_t abreast() const { return instances() / groups_.size(); }
  /// The point that is computed at this place.
  std::uint64_t point_at(std::uint64_t place) const {
    return order_.empty() ? place : order_[place];
  }

  /// Returns the units.
  std::uint64_t cut_for(const Backend& backend);
  /// The unit that has this run of the point at this place, or else the end of all.
  std::uint64_t unit_with(std::uint64_t place, std::uint64_t run) const;
  UnitLoad load() const;
  /// Times a few runs of the point at this place, on one thread or device.
  double seconds_a_step(std::uint64_t place, const Resources& resources) const;

  /// What the points of a group share.
  struct Ready {
    std::once_flag once;
    std::optional<Plan> own_plan;
    std::optional<Launcher> launcher;
    std::optional<PointSetups> setups;
    std::optional<MetricsLayout> layout;
    std::optional<Plan> smoother;
    std::optional<Launcher> smoothing_launcher;
    std::optional<MetricsLayout> smoothed_layout;
  };
  /// Some instances of a group, which may begin and end within a point.
  struct Unit {
    std::shared_ptr<const Ready> shared;
    std::uint64_t first_place = 0;
    PointRows points;
    std::uint32_t instances = 0;

    PointCuts cuts() const { return {points.skipped, points.runs_per_point, instances}; }
    const double* parameters(std::uint64_t point) const {
      return &points.parameters[point * shared->launcher->plan().layout().parameters()];
    }
  };
  /// Any thread may call these.
  Unit unit(std::uint64_t number) const;
  /// With that one point, and all of its runs.
  Unit whole_point(std::uint64_t place) const;
  bool is_on_a_device() const { return backend_.is_device(); }
  std::uint32_t followed_runs() const { return followed_runs_; }

 private:
  struct Group {
    std::uint64_t first_place;
    std::uint64_t points;
    std::uint64_t first_unit = 0;
  };

  void find_shaping_keys(const Study& study);
  void form_groups(bool is_grid);
  std::shared_ptr<const Ready> ready(const Group& group) const;
  void mark_samples(Plan& plan) const;
  const Group& group_at(std::uint64_t place) const;
  /// From this instance of the group up to that one.
  Unit unit_of(const Group& group, std::uint64_t first, std::uint64_t end) const;

  std::vector<Varied> keys_;
  Study middle_;
  std::unique_ptr<const Log> log_;  ///< Null unless its groups can share one
  Plan plan_;
  std::vector<bool> shaping_;  ///< For each key, whether each of its settings needs a plan
  std::optional<Design> design_;
  std::vector<std::uint32_t> order_;
  std::vector<Group> groups_;
  std::uint64_t block_samples_;
  std::uint32_t followed_runs_;
  Backend backend_;
  std::uint32_t unit_size_ = 0;
  mutable std::mutex mutex_;
  mutable std::map<std::uint64_t, std::shared_ptr<Ready>> ready_;
};

}  // namespace kfleet
