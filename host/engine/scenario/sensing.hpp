#pragma once

#include "host/engine/scenario/scenario.hpp"

namespace kfleet {

/// Refuses a study whose events or numbers would pass our limits or this machine's memory.
void require_room(const Study& study, const AnyKey& rate_key, double events, double numbers);

/// What a source would read along the scenario's truth, with its scale errors but no bias or noise.
Readings ideal_readings(const Study& study, const Description& description, int source,
                        const Scenario& scenario);

/// The zeros of a constraint that nothing records.
Readings assumed_readings(const Study& study, const Source& source, Nanoseconds duration);

/// Which observations are within the sensors' `max`.
class Reach {
 public:
  Reach(const Study& study, const Source& source, bool simulated);

  bool is_limited() const;
  bool holds(const double* reading) const;
  /// For each sensor its `max` or, without one, the largest of these readings.
  Numbers limits_or_largest(const Numbers& readings) const;

 private:
  double size_of(std::size_t index, const double* reading) const;

  const Source& source_;
  Numbers largest_;
};

}  // namespace kfleet
