#pragma once

#include <map>
#include <optional>

#include "host/analysis/statistics/verdict.hpp"
#include "host/engine/plan/plan.hpp"

namespace kfleet {

enum class Statistic { nees, nis };

/// One epoch's sums over runs, for NEES or NIS.
struct StepSums {
  double found = 0;
  double expected = 0;
  double dof = 0;
  double count = 0;  ///< The number of runs, or of used readings
};

struct BandedMean {
  double mean;
  Interval band;  ///< Holds 95 % of a consistent filter's means
};

/// The means over runs at each epoch.
class Steps {
 public:
  Steps(const Plan& plan, Numbers sums, std::uint32_t runs)
      : plan_(&plan), sums_(std::move(sums)), runs_(runs) {}

  std::size_t size() const { return plan_->timeline.epochs.size(); }
  double runs() const { return runs_; }

  StepSums sums(Statistic statistic, std::size_t epoch) const;
  std::optional<BandedMean> banded(Statistic statistic, std::size_t epoch) const;

  /// Empty where the truth is not known, or no run finished.
  std::optional<double> mean_error(int state, std::size_t epoch) const;
  std::optional<double> rms_error(int state, std::size_t epoch) const;
  std::optional<double> sigma(int state, std::size_t epoch) const;
  std::optional<double> probability(int mode, std::size_t epoch) const {
    if (runs_ == 0) return std::nullopt;
    return at(epoch, plan_->layout().step_mode(mode)) / runs_;
  }

 private:
  double runs_at(std::size_t epoch) const {
    return runs_ * plan_->timeline.epochs[epoch].share_of_runs;
  }
  double at(std::size_t epoch, int column) const {
    return sums_[epoch * plan_->layout().step_columns() + column];
  }
  bool is_scored(int state, std::size_t epoch) const;

  const Plan* plan_;
  Numbers sums_;
  double runs_;
  mutable std::map<double, Interval> bands_;  ///< By dof; a quantile takes microseconds.
};

}  // namespace kfleet
