#pragma once

#include <algorithm>
#include <span>

#include "kernels/run/timeline.hpp"

namespace kfleet {

/// Cuts a timeline into slices that each take a fraction of a second, by the time that the last one
/// took. A display's watchdog kills a kernel after about 2 s, and Ctrl-C is heard between two.
class Pace {
 public:
  /// `burden` is about how many times as long as a small filter alone the work takes. Under a
  /// watchdog no guess is safe, so the first slice is one event.
  Pace(bool has_watchdog, double burden)
      : seconds_(has_watchdog ? 0.1 : 0.25), allowed_(has_watchdog ? 0 : 50'000 / burden) {}

  /// The end of the slice from `first`, which is at most `most`. Past the events come a map's
  /// slots.
  std::uint32_t cut(std::span<const Event> events, std::uint32_t first, std::uint32_t most) {
    constexpr double slot_weight = 8;
    const auto weight_of = [&](std::uint32_t step) {
      if (step >= events.size()) return slot_weight;
      return events[step].kind == Event::predict ? 1 : 2 + 2.0 * events[step].readings;
    };
    std::uint32_t end = first;
    weight_ = weight_of(end++);
    while (end < most && weight_ + weight_of(end) <= allowed_) weight_ += weight_of(end++);
    return end;
  }

  /// How long that slice took.
  void note(double seconds) {
    constexpr double most_growth = 4;
    allowed_ = std::min(std::max(allowed_, most_growth * weight_),
                        weight_ * seconds_ / std::max(seconds, 1e-9));
  }

 private:
  double seconds_;
  double allowed_;
  double weight_ = 0;
};

}  // namespace kfleet
