#include "host/analysis/statistics/consistency.hpp"

#include <algorithm>

namespace kfleet {

double dof_over_time(Statistic statistic, const Consistency& figure, const Ratio& of_times,
                     const Persistence& persistence, int states) {
  if (statistic == Statistic::nis) return dof_of_innovations(of_times);
  return std::max(figure.dof, std::min(of_times.dof(), persistence.dof(0, states)));
}

double dof_of_innovations(const Ratio& of_times) {
  return std::min(of_times.total_expected(), std::max<double>(time_windows, of_times.dof()));
}

std::optional<Interval> interval_of(double ratio, const Ratio& of_runs, std::optional<double> dof) {
  const auto half_width = of_runs.half_width();
  if (!half_width && !dof) return std::nullopt;
  const Interval between{std::max(0.0, ratio - half_width.value_or(0)),
                         ratio + half_width.value_or(0)};
  if (!dof) return between;
  const Interval in_time = chi_square_interval(ratio, *dof);
  return Interval{std::min(between.low, in_time.low), std::max(between.high, in_time.high)};
}

void judge(Consistency& figure, const Ratio& of_runs, std::optional<double> dof, double tolerance,
           bool runs_failed) {
  const auto ratios = interval_of(figure.mean / figure.expected, of_runs, dof);
  if (!ratios) return;
  figure.interval = {ratios->low * figure.expected, ratios->high * figure.expected};
  figure.verdict = verdict_of(*ratios, tolerance);
  if (figure.verdict == Verdict::consistent && runs_failed) figure.verdict = Verdict::inconclusive;
}

}  // namespace kfleet
