#include "host/studies/hypotheses/weights.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace kfleet {

Weights::Weights(std::size_t count)
    : logs_(count), shares_(count, 1 / static_cast<double>(count)) {}

bool Weights::weigh(const Numbers& costs) {
  for (std::size_t i = 0; i < logs_.size(); ++i)
    logs_[i] = std::isfinite(costs[i]) ? logs_[i] - costs[i] / 2 : -HUGE_VAL;
  const double largest = logs_[best()];
  if (!std::isfinite(largest)) return false;
  double total = 0;
  for (std::size_t i = 0; i < logs_.size(); ++i) {
    logs_[i] -= largest;
    shares_[i] = std::exp(logs_[i]);
    total += shares_[i];
  }
  for (double& share : shares_) share /= total;
  return true;
}

void Weights::descend_from(const std::vector<std::uint32_t>& ancestors, bool equal) {
  Weights next(logs_.size());
  for (std::size_t i = 0; !equal && i < ancestors.size(); ++i) {
    next.logs_[i] = logs_[ancestors[i]];
    next.shares_[i] = shares_[ancestors[i]];
  }
  *this = std::move(next);
}

std::uint32_t Weights::best() const {
  return std::max_element(logs_.begin(), logs_.end()) - logs_.begin();
}

double Weights::effective() const {
  return 1 / std::inner_product(shares_.begin(), shares_.end(), shares_.begin(), 0.0);
}

std::vector<std::uint32_t> Weights::draw_ancestors(double offset) const {
  std::vector<std::uint32_t> ancestors(shares_.size());
  const auto count = static_cast<std::uint32_t>(shares_.size());
  Numbers totals(count);
  std::partial_sum(shares_.begin(), shares_.end(), totals.begin());
  std::uint32_t ancestor = 0;
  for (std::uint32_t i = 0; i < count; ++i) {
    while (ancestor + 1 < count && totals[ancestor] <= (i + offset) / count * totals.back())
      ++ancestor;
    ancestors[i] = ancestor;
  }
  return ancestors;
}

}  // namespace kfleet
