#include "host/statistics/verdict.hpp"

#include <algorithm>
#include <cmath>

#include "host/statistics/distributions.hpp"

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

std::optional<double> Ratio::half_width() const {
  if (count_ < 2 || mean_expected_ <= 0) return std::nullopt;
  const double ratio = value();
  const double residual =
      found_found_ - 2 * ratio * found_expected_ + ratio * ratio * expected_expected_;
  if (!std::isfinite(residual)) return std::nullopt;
  const double error = std::sqrt(std::max(0.0, residual) / (count_ - 1) / count_) / mean_expected_;
  // The points of a sweep ask for the same quantile, which takes microseconds.
  thread_local std::pair<double, double> last;
  if (last.first != count_) last = {count_, student_quantile(count_ - 1, 0.975)};
  return last.second * error;
}

}  // namespace kfleet
