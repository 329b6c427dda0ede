#include "host/analysis/statistics/steps.hpp"

#include "host/support/distributions.hpp"

namespace kfleet {

StepSums Steps::sums(Statistic statistic, std::size_t epoch) const {
  const auto sum = [&](StepColumn column) { return at(epoch, Layout::step(column)); };
  if (statistic == Statistic::nis) {
    return {sum(StepColumn::nis), sum(StepColumn::nis_expected), sum(StepColumn::nis_dof),
            sum(StepColumn::used)};
  }
  const double dof = sum(StepColumn::nees_dof);
  return {sum(StepColumn::nees), dof, dof,
          plan_->timeline.epochs[epoch].has_truth ? runs_at(epoch) : 0};
}

std::optional<BandedMean> Steps::banded(Statistic statistic, std::size_t epoch) const {
  const StepSums total = sums(statistic, epoch);
  if (total.dof == 0) return std::nullopt;
  const auto [band, is_new] = bands_.try_emplace(total.dof);
  if (is_new) {
    band->second = {chi_square_quantile(total.dof, 0.025), chi_square_quantile(total.dof, 0.975)};
  }
  const double scale = total.expected / total.dof / total.count;
  return BandedMean{total.found / total.count,
                    {scale * band->second.low, scale * band->second.high}};
}

bool Steps::is_scored(int state, std::size_t epoch) const {
  return runs_ > 0 && plan_->filter.states[state].scored && plan_->timeline.epochs[epoch].has_truth;
}

std::optional<double> Steps::mean_error(int state, std::size_t epoch) const {
  if (!is_scored(state, epoch)) return std::nullopt;
  return at(epoch, Layout::step(state, StepStateColumn::error)) / runs_at(epoch);
}

std::optional<double> Steps::rms_error(int state, std::size_t epoch) const {
  if (!is_scored(state, epoch)) return std::nullopt;
  return std::sqrt(at(epoch, Layout::step(state, StepStateColumn::squared_error)) / runs_at(epoch));
}

std::optional<double> Steps::sigma(int state, std::size_t epoch) const {
  if (runs_ == 0) return std::nullopt;
  return std::sqrt(at(epoch, Layout::step(state, StepStateColumn::variance)) / runs_at(epoch));
}

}  // namespace kfleet
