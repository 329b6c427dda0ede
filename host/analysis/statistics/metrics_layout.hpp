#pragma once

// Which sums over runs a plan's Metrics hold, and where each lies.

#include "host/analysis/statistics/checklist.hpp"
#include "host/engine/run/together.hpp"

namespace kfleet {

class MetricsLayout {
 public:
  /// Those of a Ratio. The products are −1 where a point has one run, and so no spread.
  struct RatioPlaces {
    int found = -1;
    int expected = -1;
    int found_found = -1;
    int found_expected = -1;
    int expected_expected = -1;
  };

  /// Time windows that stand in for runs.
  struct Stages {
    std::vector<std::size_t> ends;  ///< As an Order has them
    int skipped = 0;                ///< The first so many count for nothing,
    std::size_t first_epoch = 0;    ///< and this is the first epoch after them.
  };

  /// Sums that only some work needs.
  struct Extras {
    bool spread;          ///< Between the runs, for intervals
    bool final_estimate;  ///< With the sums that only a plain study shows
    bool stage_costs;
    std::vector<StateGroup> groups;  ///< Whose squared errors get a spread
  };

  MetricsLayout(const Plan& plan, Stages stages, const Extras& extras);
  static MetricsLayout of_a_study(const Plan& plan) {
    return {plan, {}, {.spread = true, .final_estimate = true}};
  }
  /// For the points of a launch, with so many runs each.
  static MetricsLayout of_points(const Plan& plan, std::uint32_t runs, Stages stages) {
    return {plan, std::move(stages), {.spread = runs > 1}};
  }
  /// A cost needs no verdict.
  static MetricsLayout for_costs(const Plan& plan) { return {plan, {}, {}}; }
  /// Its time windows, for a point whose runs say too little; else none.
  static Stages stages_for(const Plan& plan, std::uint32_t runs);

  /// A copy's reduction would point into the original.
  MetricsLayout(MetricsLayout&&) = default;

  const Plan& plan() const { return plan_; }
  const Checklist& checklist() const { return checklist_; }
  const Reduction& reduction() const { return reduction_; }
  std::size_t size() const { return terms_.size(); }
  Order order_for(const Launcher& launcher, const BatchRequest& request) const {
    return {&launcher, request, stages_.ends, {}, &reduction_};
  }

  /// How many epochs count towards a run's errors, its NEES, and its per-block statistics.
  double truth_epochs() const { return truth_epochs_; }
  double nees_epochs() const { return nees_epochs_; }
  double sampled_epochs() const { return sampled_epochs_; }
  /// Whether a state of this role has a truth.
  bool scores(Role role) const {
    return role == Role::position ? scores_position_ : scores_attitude_;
  }
  /// The position, or else the first block.
  const StateBlock& main_block() const;
  /// What the sum of a sensor's `expected` is to be multiplied by.
  double factor_of_sensor(int sensor, const double* parameters) const;

  // The places of the sums. Each is −1 or empty where it is left out.
  int runs;  ///< The first. It has those that failed too, and no other sum does.
  int finished;
  int diverged;
  int collapsed = -1;
  int map_mean_square = -1;
  std::vector<int> columns;  ///< By the columns of a run
  RatioPlaces nees;
  RatioPlaces nis;
  RatioPlaces map_nees;
  std::vector<RatioPlaces> blocks;
  std::vector<RatioPlaces> sensors;  ///< As the checklist has them
  std::vector<RatioPlaces> normalized_errors;
  std::vector<RatioPlaces> errors;  ///< For each run that finished
  std::vector<RatioPlaces> nees_windows;
  std::vector<RatioPlaces> nis_windows;
  /// For each stage that counts: NEES, its dof, NIS, its expectation, and the sums of a
  /// Persistence.
  std::vector<int> stage_sums;
  std::vector<int> stage_costs;
  std::vector<RatioPlaces> squared_errors;
  /// The final estimate's numbers in their order: an angle's sine and cosine, and for a rotation
  /// the lower triangle of q qᵀ. These have a mean, whatever the wrapping and the sign.
  std::vector<int> estimate;

 private:
  int column_of(const DerivedColumn& derived);
  int total(int first, int count = 1) { return column_of({DerivedColumn::total, first, count}); }
  int place_of(int left, int right);
  int sum_of(int column) { return place_of(column, finished_column_); }
  RatioPlaces ratio_of(int found, int expected);
  void add_columns(int first, int end);
  void add_checks();
  void add_stages();
  void add_block_sums();
  void add_estimate();

  const Plan& plan_;
  Checklist checklist_;
  bool has_spread_;
  Stages stages_;
  double truth_epochs_ = 0;
  double nees_epochs_ = 0;
  double sampled_epochs_ = 0;
  bool scores_position_ = false;
  bool scores_attitude_ = false;
  int finished_column_ = 0;
  std::vector<DerivedColumn> derived_;
  std::vector<Term> terms_;
  Reduction reduction_{};
};

}  // namespace kfleet
