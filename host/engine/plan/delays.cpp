#include "host/engine/plan/delays.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace kfleet {
namespace {

/// Sensors that are read together share one timestamp, so one of them may give its delay.
double stated_delay(const Study& study, const Source& source, Side side) {
  std::optional<double> delay;
  for (const Sensor& sensor : source.sensors) {
    const NumberKey key = keys::sensor.delay.of(sensor, side);
    if (!study.has(key)) continue;
    if (delay && *delay != study[key])
      study.reject(key, fmt::format("the sensors of {} are read together; expected the same delay "
                                    "of {} s, or none",
                                    source.name, *delay));
    delay = study[key];
    if (std::abs(*delay) > longest_seconds) study.reject(key, "expected less than the duration");
  }
  return delay.value_or(0);
}

}  // namespace

Nanoseconds known_delay_of(const Study& study, const Source& source) {
  return to_nanoseconds(stated_delay(study, source, Side::filter));
}

Nanoseconds delay_of(const Study& study, const Source& source, const Readings& readings) {
  if (source.use == SourceUse::off) return 0;
  return to_nanoseconds(readings.simulated ? stated_delay(study, source, Side::truth) : 0) -
         known_delay_of(study, source);
}

void link_late_events(const std::vector<LateEvent>& late, Timeline& timeline) {
  std::map<int, std::ptrdiff_t> reached;  // By source
  for (const auto& [number, taken] : late) {
    const Event& event = timeline.events[number];
    const std::ptrdiff_t end =
        std::ranges::lower_bound(timeline.event_times, taken) - timeline.event_times.begin();
    double* const values = &timeline.values[event.values];
    const auto own = static_cast<double>(number);
    values[EventValues::first_missed] =
        static_cast<double>(std::exchange(reached[event.kind], end)) - own;
    values[EventValues::end_missed] = static_cast<double>(end) - own;
  }
}

}  // namespace kfleet
