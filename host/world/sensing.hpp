#pragma once

#include "host/world/world.hpp"

namespace kfleet {

/// Refuses a study whose events or numbers would pass our limits or this machine's memory.
void require_room(const Study& study, const std::string& rate_key, double events, double numbers);

/// What a source would read along the world's truth, with its scale errors but no bias or noise.
Readings ideal_readings(const Study& study, const Description& description, int source,
                        const World& world);

/// The zeros of a constraint that nothing records.
Readings assumed_readings(const Study& study, const Source& source, Nanoseconds duration);

/// Which sightings are within the sensors' `max`.
class Reach {
 public:
  Reach(const Study& study, const Source& source, bool simulated);

  bool is_limited() const;
  bool holds(const double* reading) const;

 private:
  const Source& source_;
  Numbers largest_;
};

}  // namespace kfleet
