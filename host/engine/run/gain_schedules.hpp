#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <vector>

#include "kernels/run/launch.hpp"

namespace kfleet {

/// With fewer runs, a point gains less than its gain schedule costs.
inline constexpr std::uint32_t least_runs_for_a_schedule = 256;

/// The covariances that the runs of a point share, as kernels/cpu/schedule_head.hpp explains. A
/// point's runs take many launches, so the latest gain schedules are kept. All must be of one
/// timeline.
template <class Real>
class GainSchedules {
 public:
  using SharedSchedule = std::shared_ptr<const GainSchedule<Real>>;

  /// That of the launch's first point. Null if it cannot use one. It waits for a thread that is
  /// writing it, so that no run's path hangs on timing.
  SharedSchedule of(const Launch<Real>& launch, const Layout& layout, const Entries<Real>& kernel);

 private:
  struct Kept {
    std::vector<Real> parameters;
    Switches switches{};
    std::unique_ptr<Real[]> numbers;
    GainSchedule<Real> gain_schedule;
    std::once_flag written;

    void write(const Launch<Real>& launch, const Layout& layout, const Entries<Real>& kernel);
  };

  std::mutex mutex_;
  std::deque<std::shared_ptr<Kept>> kept_;
};

}  // namespace kfleet
