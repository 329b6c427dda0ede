#pragma once

#include <array>

#include "host/analysis/statistics/sensor_rows.hpp"
#include "kernels/run/innovation_pairs.hpp"

namespace kfleet {

/// Whether a sensor's innovations forget the past, as those of an optimal filter do.
struct Whiteness {
  static constexpr int lags = PairSums::lags;
  static constexpr double tolerance = 0.1;

  std::string name;
  std::array<double, lags>
      autocorrelation;  ///< With the readings 1 to 5 before, of the same landmark
  double p_value;       ///< The p-value of Box and Pierce's test
  int first_channel;
  std::array<double, lags> independent_pairs;  ///< The runs of a replay share theirs.

  int strongest_lag() const;

  /// With enough readings the test finds any filter out, so a correlation must be large as well.
  bool is_white() const;
};

class WhitenessTally {
 public:
  /// The tally of the readings past the burn-in, and past `first_event`.
  explicit WhitenessTally(const Plan& plan, std::size_t first_event = 0);
  WhitenessTally(const WhitenessTally&) = delete;
  WhitenessTally& operator=(const WhitenessTally&) = delete;

  const PairPlan& pairs() const { return pairs_; }
  void add(const double* record);
  /// What a device has made of a record.
  void add(const PairSums* of_channels);
  void clear();
  std::vector<Whiteness> summarize() const;

 private:
  const Plan& plan_;
  std::vector<PairSource> sources_;
  PairPlan pairs_;
  std::vector<PairSums> sums_;  ///< By channel
  double runs_ = 0;
};

/// Points whose runs are followed, for their innovations.
struct Followed {
  const Launcher* launcher;
  PointRows points;
  std::uint32_t first_run = 0;
  std::size_t first_event = 0;
};

/// For each of their points in turn, in as many launches as memory asks. A point gets nothing if
/// even one record is too large.
std::vector<std::vector<Whiteness>> whiteness_of(std::span<const Followed> all,
                                                 const Resources& resources);

inline std::vector<std::vector<Whiteness>> whiteness_of(const Launcher& launcher, PointRows points,
                                                        std::uint32_t first_run,
                                                        const Resources& resources,
                                                        std::size_t first_event = 0) {
  const Followed one{&launcher, std::move(points), first_run, first_event};
  return whiteness_of({&one, 1}, resources);
}

}  // namespace kfleet
