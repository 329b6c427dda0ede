#pragma once

#include <cstdint>
#include <optional>

namespace kfleet {

enum class Verdict { consistent, overconfident, underconfident, inconclusive };

const char* name_of(Verdict verdict);

inline bool is_wrong(Verdict verdict) {
  return verdict == Verdict::overconfident || verdict == Verdict::underconfident;
}

struct Interval {
  double low;
  double high;
};

/// From the interval of found ÷ expected: inside 1 ± tolerance, wholly above, wholly below or
/// across.
Verdict verdict_of(const Interval& ratio, double tolerance);

/// The 95 % interval of a mean of squares that is worth so many degrees of freedom.
Interval chi_square_interval(double mean, double dof);

/// Σ found ÷ Σ expected over independent samples, which are runs or time windows.
class Ratio {
 public:
  /// Σ found, Σ expected and the sums of their products, over so many samples.
  struct Sums {
    double count;
    double found;
    double expected;
    double found_found;
    double found_expected;
    double expected_expected;
  };

  Ratio() = default;
  explicit Ratio(const Sums& sums);

  void add(double found, double expected);

  double value() const { return mean_found_ / mean_expected_; }
  double mean_expected() const { return mean_expected_; }

  double total_expected() const { return mean_expected_ * count_; }

  /// From the value up to this quantile, by Student's t. It takes two samples.
  std::optional<double> half_width(double quantile = 0.975) const;

  /// The degrees of freedom of a χ² that is as wide at this quantile; 0 without two samples.
  double dof(double quantile = 0.975) const;

 private:
  // The sums of products are about the means.
  double count_ = 0;
  double mean_found_ = 0;
  double mean_expected_ = 0;
  double found_found_ = 0;
  double found_expected_ = 0;
  double expected_expected_ = 0;
};

}  // namespace kfleet
