#pragma once

#include <cstdint>
#include <optional>

#include "host/support/archive.hpp"

namespace kfleet {

enum class Verdict { consistent, overconfident, underconfident, inconclusive };

const char* name_of(Verdict verdict);

struct Interval {
  double low;
  double high;
};

/// From the interval of found ÷ expected: inside 1 ± tolerance, wholly above, wholly below or
/// across.
Verdict verdict_of(const Interval& ratio, double tolerance);

/// Σ found ÷ Σ expected over independent samples, which are runs or blocks of time.
class Ratio {
 public:
  void add(double found, double expected);

  double value() const { return mean_found_ / mean_expected_; }
  double mean_expected() const { return mean_expected_; }

  /// Half the 95 % interval, by Student's t. It takes two samples.
  std::optional<double> half_width() const;

  void keep(Archive& archive, const std::string& name) {
    archive(name, count_, mean_found_, mean_expected_, found_found_, found_expected_,
            expected_expected_);
  }

 private:
  // Welford's sums of products about the means, which a billion runs do not cancel away.
  double count_ = 0;
  double mean_found_ = 0;
  double mean_expected_ = 0;
  double found_found_ = 0;
  double found_expected_ = 0;
  double expected_expected_ = 0;
};

}  // namespace kfleet
