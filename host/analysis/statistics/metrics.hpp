#pragma once

// All that is known of a point's runs together. A plain study is one point.
//
// It is one row of sums, so a device, a thread and a rank each reduce their own runs, and the rows
// merge by adding.

#include "host/analysis/statistics/metrics_layout.hpp"
#include "host/analysis/statistics/whiteness.hpp"

namespace kfleet {

struct Judgement {
  std::optional<Consistency> nees;
  std::optional<Consistency> nis;
  std::vector<Check> checks;  ///< Without their words
  Verdict verdict = Verdict::inconclusive;
};

class Metrics {
 public:
  /// `parameters` are the point's row. It keeps neither them nor the layout alive.
  Metrics(const MetricsLayout& layout, const double* parameters, Numbers sums)
      : sums_(std::move(sums)), layout_(&layout), parameters_(parameters) {}

  const MetricsLayout& layout() const { return *layout_; }
  const double* parameters() const { return parameters_; }
  Numbers take_sums() && { return std::move(sums_); }

  std::uint32_t runs() const { return count(layout_->runs); }
  std::uint32_t failed() const { return runs() - finished(); }

  /// The rest is over the runs that did not fail.
  std::uint32_t finished() const { return count(layout_->finished); }
  std::uint32_t diverged() const { return count(layout_->diverged); }
  /// The runs whose particles did so at least once.
  std::uint32_t collapsed() const { return count(layout_->collapsed); }
  double of_column(int column) const { return at(layout_->columns[column]); }
  template <class Column>
  double sum(Column column) const {
    return of_column(plan().layout().run(column));
  }

  /// Those that were used or gated. To a map, one without a match is a new landmark.
  double readings() const;
  double squared_error(const StateBlock& block) const;

  Ratio nees() const { return ratio(layout_->nees); }
  Ratio nis() const { return ratio(layout_->nis); }
  Ratio map_nees() const { return ratio(layout_->map_nees); }
  /// These are over the sampled events.
  Ratio of_block(int block) const { return ratio(layout_->blocks[block]); }
  Ratio of_sensor(int sensor) const;
  Ratio of_window(int time_window) const { return ratio(layout_->nees_windows[time_window]); }
  Ratio mean_error(int state) const {
    return ratio(layout_->errors[state], layout_->sampled_epochs());
  }

  /// These two take a layout with their Extras.
  double cost_of_stage(std::size_t stage) const { return at(layout_->stage_costs[stage]); }
  Ratio mean_square(std::size_t group) const {
    return ratio(layout_->squared_errors[group], layout_->truth_epochs());
  }

  /// Each is empty without a truth.
  std::optional<double> rmse(Role position_or_attitude) const;
  std::optional<double> rmse(int state) const;
  std::optional<double> rmse(const StateBlock& block) const;
  std::optional<double> map_rmse() const;
  Numbers mean_final_estimate() const;

  /// `whiteness` is as whiteness_sums() gives it, or empty.
  std::vector<Check> checks(std::span<const double> whiteness, const CheckedRuns& runs) const;
  /// From these sums alone, as a point of a sweep has it.
  Judgement judgement(std::span<const double> whiteness = {}) const;
  /// Whether the point is `consistent` unless a check fails.
  bool has_right_mean() const;

 protected:
  const Plan& plan() const { return layout_->plan(); }

  Numbers sums_;

 private:
  double at(int place) const { return place < 0 ? 0 : sums_[place]; }
  std::uint32_t count(int place) const { return static_cast<std::uint32_t>(at(place)); }
  Ratio ratio(const MetricsLayout::RatioPlaces& places, double factor_of_expected = 1) const;
  std::optional<double> root_mean(double squared_error) const;
  CheckSums sums_of(const CheckSubject& subject, std::span<const double> whiteness) const;
  void add_gate(int source, CheckSums& sums) const;
  std::optional<Persistence> persistence() const;
  std::optional<Consistency> consistency(Statistic statistic,
                                         const std::optional<Persistence>& persistence) const;

  const MetricsLayout* layout_;
  const double* parameters_;
};

/// What the check of whiteness needs, as numbers: for each of the checklist's sensors its strongest
/// correlation, the pairs that have it, and its lag.
inline constexpr std::size_t whiteness_sums_of_a_sensor = 3;
Numbers whiteness_sums(const Checklist& checklist, const std::vector<Whiteness>& whiteness);

}  // namespace kfleet
