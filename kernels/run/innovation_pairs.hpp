#pragma once

// Walks a run's record, and pairs each innovation with the last ones of the same origin: the same
// source and landmark. The sums over the pairs give the autocorrelation.

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "kernels/run/layout.hpp"
#include "kernels/run/timeline.hpp"

namespace kfleet {

/// The products of one channel, with the readings 1 to `lags` before.
struct PairSums {
  static constexpr int lags = 5;

  double products[lags];
  double squares[lags];  ///< Half those of both factors
  double pairs[lags];
};

/// An origin that has been met, unless its kind is 0: where its last readings are in the record.
struct PairOrigin {
  std::uint32_t kind;
  std::uint32_t latest[PairSums::lags];
};

struct PairSource {
  int first_channel;
  int size;
  int rows;
};

struct PairPlan {
  const PairSource* sources;
  int recorded_readings;  ///< As Layout has it
  std::uint32_t first_event;
  std::uint32_t origins;  ///< The size of their hash table, which is more than there can be
};

template <class Real>
struct PairWalk {
  PairPlan plan;
  const Event* events;
  std::uint32_t event_count;
  const Real* record;
  PairOrigin* origins;  ///< They start at zero.
  PairSums* sums;       ///< By channel

  KFLEET_FN void add(std::uint32_t first, std::uint32_t end) const {
    for (std::uint32_t e = first < plan.first_event ? plan.first_event : first;
         e < end && e < event_count; ++e) {
      const Event& event = events[e];
      if (event.kind == Event::epoch || event.kind == Event::predict) continue;
      const PairSource& source = plan.sources[event.kind];
      std::uint32_t place = event.record + plan.recorded_readings;
      for (int n = 0; n < event.readings; ++n) {
        if (record[place + RecordedReading::used] != 0) add_reading(event.kind, source, place);
        place += RecordedReading::size(source.size, source.rows);
      }
    }
  }

 private:
  KFLEET_FN void add_reading(std::uint32_t kind, const PairSource& source,
                             std::uint32_t place) const {
    PairOrigin& origin = origin_of(kind, record + place);
    const Real* const innovations = record + RecordedReading::numbers + source.size;
    for (int m = 0; m < source.rows; ++m) {
      PairSums& of_channel = sums[source.first_channel + m];
      const double now = innovations[place + m];
      for (int lag = 0; lag < PairSums::lags && origin.latest[lag] != 0; ++lag) {
        const double before = innovations[origin.latest[lag] + m];
        if (now == 0 || before == 0) continue;  // One of them lacks this row.
        of_channel.products[lag] += now * before;
        of_channel.squares[lag] += (now * now + before * before) / 2;
        of_channel.pairs[lag] += 1;
      }
    }
    for (int lag = PairSums::lags - 1; lag > 0; --lag) origin.latest[lag] = origin.latest[lag - 1];
    origin.latest[0] = place;
    origin.kind = kind;
  }

  /// A mapped landmark is known by its number, and any other by its place.
  KFLEET_FN static Real name_of(const Real* reading, int part) {
    const Real born = reading[RecordedReading::born];
    if (part == 3) return born;
    return born >= 0 ? Real(0) : reading[RecordedReading::landmark + part];
  }

  KFLEET_FN PairOrigin& origin_of(std::uint32_t kind, const Real* reading) const {
    std::uint32_t hash = kind;
    for (int part = 0; part < 4; ++part) {
      const float number = static_cast<float>(name_of(reading, part)) + 0.0F;  // Never −0
      std::uint32_t bits = 0;
      memcpy(&bits, &number, sizeof(bits));
      hash = (hash ^ bits) * 0x9E3779B1U;
      hash ^= hash >> 15U;
    }
    PairOrigin* origin = origins;
    for (std::uint32_t tried = 0; tried < plan.origins; ++tried) {
      origin = origins + (std::size_t{hash} + tried) % plan.origins;
      bool is_it = origin->kind == kind;
      for (int part = 0; part < 4 && is_it; ++part)
        is_it = name_of(record + origin->latest[0], part) == name_of(reading, part);
      if (is_it || origin->kind == 0) break;
    }
    return *origin;
  }
};

}  // namespace kfleet
