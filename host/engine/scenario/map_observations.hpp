#pragma once

// What a mapping model's scans hold besides their readings.

#include "host/engine/scenario/scenario.hpp"

namespace kfleet {

/// Adds the misses, the clutter and each landmark's noise to the ideal observations of scans at
/// these times. A scan that sees nothing gets a row that is never there.
Readings with_detection(const Study& study, const Source& source, const Readings& ideal,
                        const std::vector<Nanoseconds>& scan_times);

/// The same for recorded observations, which are all there. `identities` has −1 for none.
Readings with_identities(const Source& source, const Readings& recorded, const Numbers& identities,
                         std::vector<Nanoseconds> scan_times);

}  // namespace kfleet
