#pragma once

#include <array>

#include "host/analysis/statistics/sensor_rows.hpp"

namespace kfleet {

/// Whether a sensor's innovations forget the past, as those of an optimal filter do.
struct Whiteness {
  static constexpr int lags = 5;
  static constexpr double tolerance = 0.1;

  std::string name;
  std::array<double, lags>
      autocorrelation;  ///< With the readings 1 to 5 before, of the same landmark
  double p_value;       ///< Of Box and Pierce's test
  int first_channel;
  std::array<double, lags> independent_pairs;  ///< The runs of a replay share theirs.

  int strongest_lag() const;

  /// With enough readings the test finds any filter out, so a correlation must be large as well.
  bool is_white() const;
};

class WhitenessTally {
 public:
  explicit WhitenessTally(const Plan& plan);

  void add(const double* record, std::size_t first_event = 0);
  std::vector<Whiteness> summarize() const;

 private:
  struct Sums {
    std::array<double, Whiteness::lags> products{};
    std::array<double, Whiteness::lags> squares{};  ///< Half those of both factors
    std::array<double, Whiteness::lags> pairs{};
  };

  const Plan& plan_;
  std::vector<Sums> sums_;  ///< By channel
  double runs_ = 0;
};

/// Follows the runs of each point, in as many launches as memory asks. A point gets nothing if even
/// one record is too large.
std::vector<std::vector<Whiteness>> whiteness_of(const Launcher& launcher, PointRows points,
                                                 std::uint32_t first_run,
                                                 const Resources& resources,
                                                 std::size_t first_event = 0);

}  // namespace kfleet
