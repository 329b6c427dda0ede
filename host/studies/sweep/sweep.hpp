#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "host/analysis/statistics/point_tally.hpp"
#include "host/engine/run/schedule.hpp"
#include "host/studies/design.hpp"

namespace kfleet {

/// The instances of a sweep, cut into units. Points that share a timeline form a group, and fill
/// the lanes of its launches together. They are computed group by group, and each point's runs in
/// their order.
class Sweep {
 public:
  Sweep(const Study& study, Warnings& warnings);

  /// Of the study at the middle of its ranges.
  const Plan& plan() const { return plan_; }
  const std::vector<Varied>& keys() const { return keys_; }
  const Design& design() const { return *design_; }
  std::uint64_t instances() const { return design_->points() * plan_.runs; }
  /// The instances that share a timeline, on average.
  std::uint64_t abreast() const { return instances() / groups_.size(); }
  /// Whether a point has its intervals from stretches of time.
  bool is_over_time() const { return plan_.replays || plan_.runs == 1; }
  /// The point that is computed at this place.
  std::uint64_t point_at(std::uint64_t place) const {
    return order_.empty() ? place : order_[place];
  }

  /// Returns the units.
  std::uint64_t cut_for(const Backend& backend);
  /// The parts of a piece. Its text is the instances' rows of runs.csv.
  enum Part { run_rows, steps_and_collapses, wrong_matches, smoothed_rows, squared_drifts };
  std::vector<Piece> compute(Units numbers, const Resources& resources) const;
  UnitLoad load() const;
  /// Times a few runs of the point at this place, on one thread or device.
  double seconds_a_step(std::uint64_t place, const Resources& resources) const;

 private:
  struct Group {
    std::uint64_t first_place;
    std::uint64_t points;
    std::uint64_t first_unit = 0;
  };
  struct Ready;
  struct Unit;

  void find_shaping_keys(const Study& study);
  void form_groups(bool is_grid);
  std::shared_ptr<const Ready> ready(const Group& group) const;
  void mark_depth(Plan& plan) const;
  void set_up(std::uint64_t number, Unit& unit) const;
  Followed followed_in(Unit& unit) const;
  static void smooth(std::vector<Unit>& units, const Resources& resources);
  static void follow_outages(std::vector<Unit>& units, const Resources& resources);
  Piece piece_of(Unit& unit, const Batch& batch) const;

  std::vector<Varied> keys_;
  Study middle_;
  Plan plan_;
  std::vector<bool> shaping_;  ///< For each key, whether each of its settings needs a plan
  std::optional<Design> design_;
  std::vector<std::uint32_t> order_;
  std::vector<Group> groups_;
  std::uint64_t depth_samples_;
  std::uint32_t followed_runs_;
  Backend backend_;
  std::uint32_t unit_size_ = 0;
  mutable std::mutex mutex_;
  mutable std::map<std::uint64_t, std::shared_ptr<Ready>> ready_;
};

}  // namespace kfleet
