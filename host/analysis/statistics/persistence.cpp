#include "host/analysis/statistics/persistence.hpp"

#include <algorithm>

#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

/// The variance of the mean of so many terms of variance 1, each so correlated with the next.
double variance_of_mean(std::size_t terms, double correlation) {
  auto sum = static_cast<double>(terms);
  double power = 1;
  for (std::size_t lag = 1; lag < terms; ++lag) {
    power *= correlation;
    sum += 2 * static_cast<double>(terms - lag) * power;
  }
  return sum / static_cast<double>(terms * terms);
}

}  // namespace

Persistence::Persistence(std::span<const double> sums)
    : states_((sums.size() / time_windows - first_state) / 2) {
  const std::size_t size = sums.size() / time_windows;
  for (std::size_t i = 0; i < states_.size(); ++i) {
    State& state = states_[i];
    state.squares.reserve(time_windows);
    double total = 0;
    double change = 0;
    double before = 0;
    for (std::size_t start = 0; start < sums.size(); start += size) {
      const double count = sums[start + instants];
      if (count == 0) continue;
      const double mean = sums[start + first_state + 2 * i] / count;
      if (!state.squares.empty()) change += (mean - before) * (mean - before);
      before = mean;
      state.mean.add(mean, 1);
      state.lasting += mean * mean;
      total += state.squares.emplace_back(sums[start + first_state + 2 * i + 1] / count);
    }
    if (!(total > 0 && std::isfinite(total))) {
      state.squares.clear();
      continue;
    }
    const auto count = static_cast<double>(state.squares.size());
    state.passing = std::max(0.0, total - state.lasting) / count;
    // A lasting error that came out small might have been as large as the filter's σ leaves room
    // for.
    constexpr double luck = 10;
    const double seen = state.lasting / count;
    state.lasting = std::max(seen, std::min(1 - state.passing, luck * seen));
    if (state.lasting > 0)
      state.correlation =
          std::max(0.0, 1 - change / (2 * std::max(1.0, count - 1) * state.lasting));
  }
}

Persistence Persistence::of(const Plan& plan, const Steps& steps) {
  const std::size_t size = window_size(plan.layout().dof);
  Numbers sums(time_windows * size);
  for (std::size_t epoch = 0; epoch < steps.size(); ++epoch) {
    const Epoch& now = plan.timeline.epochs[epoch];
    if (!now.has_truth || !now.past_burn_in) continue;
    double* const row = &sums[plan.timeline.events[now.event].time_window() * size];
    row[instants] += 1;
    for (int i = 0; i < plan.layout().dof; ++i) {
      const double sigma = steps.sigma(i, epoch).value_or(0);
      if (!(sigma > 0)) continue;
      row[first_state + 2 * i] += steps.mean_error(i, epoch).value_or(0) / sigma;
      row[first_state + 2 * i + 1] += std::pow(steps.rms_error(i, epoch).value_or(0) / sigma, 2);
    }
  }
  return Persistence(sums);
}

double Persistence::dof(int first, int count) const {
  double scored = 0;
  double variance = 0;  // The variance of the sum of their mean z², in units of that of one z²
  std::array<double, time_windows> squares{};
  std::size_t terms = 0;
  for (const State& state : std::span(states_).subspan(first, count)) {
    if (state.squares.empty()) continue;
    scored += 1;
    terms = state.squares.size();
    const double share = state.lasting / (state.lasting + state.passing);
    variance += share * share * variance_of_mean(terms, state.correlation * state.correlation) +
                share * (1 - share) / static_cast<double>(terms);
    for (std::size_t k = 0; k < terms; ++k) squares[k] += state.squares[k];
  }
  if (scored == 0) return 0;
  Ratio between_windows;
  for (std::size_t k = 0; k < terms; ++k) between_windows.add(squares[k], 1);
  return std::max(scored, std::min(scored * scored / variance, between_windows.dof()));
}

double Persistence::half_width_of_mean(int state, double quantile) const {
  const State& of = states_[state];
  const double variance =
      of.squares.size() < 2
          ? 1
          : std::min(1.0, of.lasting * variance_of_mean(of.squares.size(), of.correlation));
  return std::max(normal_quantile(quantile) * std::sqrt(variance),
                  of.mean.half_width(quantile).value_or(0));
}

}  // namespace kfleet
