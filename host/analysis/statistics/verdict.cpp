#include "host/analysis/statistics/verdict.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "host/support/distributions.hpp"

namespace kfleet {

const char* name_of(Verdict verdict) {
  switch (verdict) {
    case Verdict::consistent:
      return "consistent";
    case Verdict::overconfident:
      return "overconfident";
    case Verdict::underconfident:
      return "underconfident";
    default:
      return "inconclusive";
  }
}

Verdict verdict_of(const Interval& ratio, double tolerance) {
  if (ratio.low > 1 + tolerance) return Verdict::overconfident;
  if (ratio.high < 1 - tolerance) return Verdict::underconfident;
  const bool inside = ratio.low >= 1 - tolerance && ratio.high <= 1 + tolerance;
  return inside ? Verdict::consistent : Verdict::inconclusive;
}

Interval chi_square_interval(double mean, double dof) {
  // A quantile takes microseconds, so the points of a sweep share those of a fine ladder.
  constexpr double rungs_per_doubling = 16;
  thread_local std::map<double, Interval> known;
  const double rung = std::floor(rungs_per_doubling * std::log2(std::clamp(dof, 1.0, 1e15)));
  const auto [place, is_new] = known.try_emplace(rung);
  if (is_new) {
    const double rounded = std::exp2(rung / rungs_per_doubling);
    place->second = {rounded / chi_square_quantile(rounded, 0.975),
                     rounded / chi_square_quantile(rounded, 0.025)};
  }
  return {mean * place->second.low, mean * place->second.high};
}

Ratio::Ratio(const Sums& sums) : count_(sums.count) {
  if (count_ == 0) return;
  mean_found_ = sums.found / count_;
  mean_expected_ = sums.expected / count_;
  found_found_ = sums.found_found - sums.found * mean_found_;
  found_expected_ = sums.found_expected - sums.found * mean_expected_;
  expected_expected_ = sums.expected_expected - sums.expected * mean_expected_;
}

void Ratio::add(double found, double expected) {
  count_ += 1;
  const double found_off = found - mean_found_;
  const double expected_off = expected - mean_expected_;
  mean_found_ += found_off / count_;
  mean_expected_ += expected_off / count_;
  found_found_ += found_off * (found - mean_found_);
  found_expected_ += found_off * (expected - mean_expected_);
  expected_expected_ += expected_off * (expected - mean_expected_);
}

std::optional<double> Ratio::half_width(double quantile) const {
  if (count_ < 2 || mean_expected_ <= 0) return std::nullopt;
  const double ratio = value();
  const double residual =
      found_found_ - 2 * ratio * found_expected_ + ratio * ratio * expected_expected_;
  if (!std::isfinite(residual)) return std::nullopt;
  const double error = std::sqrt(std::max(0.0, residual) / (count_ - 1) / count_) / mean_expected_;
  return student_quantile(count_ - 1, quantile) * error;
}

double Ratio::dof(double quantile) const {
  const auto width = half_width(quantile);
  if (!width || value() == 0) return 0;
  return 2 * std::pow(normal_quantile(quantile) * value() / *width, 2);
}

}  // namespace kfleet
