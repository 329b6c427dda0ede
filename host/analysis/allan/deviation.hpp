#pragma once

// The overlapping Allan deviation of one axis at rest, and the noise terms in it (IEEE Std 952).

#include <cstddef>
#include <vector>

namespace kfleet {

struct AllanPoint {
  double tau;  ///< The averaging time
  double deviation;
  double low;  ///< These hold at least 95 %.
  double high;
};

/// Ten points a decade, up to a quarter of the log. It works in the memory of `samples`.
std::vector<AllanPoint> allan_deviation(std::vector<double> samples, double rate);

struct NoiseTerm {
  double value = 0;
  bool is_seen = false;  ///< If not, the log is too short for it, and the value is an upper limit.
};

struct NoiseTerms {
  NoiseTerm density;
  NoiseTerm instability;  ///< The least deviation ÷ 0.664, as datasheets read it
  NoiseTerm walk;
  /// The fit of σ² = N²/τ + (0.664 B)² + K² τ/3, whose N is the density.
  double fitted_instability = 0;
  double fitted_walk = 0;
};

NoiseTerms noise_terms(const std::vector<AllanPoint>& curve, double duration);

}  // namespace kfleet
