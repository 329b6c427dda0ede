#include "host/analysis/allan/movement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/input/logs/plausibility.hpp"

namespace kfleet {

std::optional<std::size_t> first_movement(const std::vector<double>& samples, double rate,
                                          MovementLimits limits) {
  constexpr std::size_t in_a_minute = 240;
  const auto width = static_cast<std::size_t>(std::max(1.0, std::round(rate / 4)));
  std::vector<double> means(samples.size() / width);
  for (std::size_t i = 0; i < means.size(); ++i)
    means[i] = std::accumulate(&samples[i * width], &samples[i * width] + width, 0.0) /
               static_cast<double>(width);
  std::vector<double> steps;
  for (std::size_t i = 1; i < means.size(); ++i) steps.push_back(std::abs(means[i] - means[i - 1]));
  // A median step is 0.95 σ. An IMU that is shaken all the time must not pass for a noisy one.
  const double sudden = std::clamp(8 * quantile_of(steps, 0.5), limits.sudden, 10 * limits.sudden);
  const double overall = quantile_of(means, 0.5);
  for (std::size_t first = 0; first < means.size(); first += in_a_minute) {
    const std::vector<double> minute(&means[first],
                                     means.data() + std::min(first + in_a_minute, means.size()));
    const double usual = quantile_of(minute, 0.5);
    for (std::size_t i = 0; i < minute.size(); ++i) {
      if (std::abs(minute[i] - usual) > sudden || std::abs(usual - overall) > limits.slow)
        return (first + i) * width;
    }
  }
  return std::nullopt;
}

}  // namespace kfleet
