#pragma once

#include "host/engine/plan/timeline.hpp"

namespace kfleet {

/// What the filter takes off each of a measurement's timestamps.
Nanoseconds known_delay_of(const Study& study, const Source& source);

/// How much later than a measurement's readings were taken the filter uses them.
Nanoseconds delay_of(const Study& study, const Source& source, const Readings& readings);

/// A measurement event that senses a run's propagated truth, as it was at another time.
struct LateEvent {
  std::size_t event;
  Nanoseconds taken;
};

/// Tells each how far its source's propagated truth has to go on. They are in their order.
void link_late_events(const std::vector<LateEvent>& late, Timeline& timeline);

}  // namespace kfleet
