#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace kfleet {

/// Times are whole numbers, so that equal stamps are equal and a Unix time keeps every digit.
using Nanoseconds = std::int64_t;

inline constexpr double longest_seconds = 4e9;

inline double to_seconds(Nanoseconds time) { return static_cast<double>(time) / 1e9; }
inline Nanoseconds to_nanoseconds(double seconds) { return std::llround(seconds * 1e9); }

/// The time of sample `number` at a rate in Hz.
inline Nanoseconds sample_time(std::int64_t number, double rate) {
  return to_nanoseconds(std::min(static_cast<double>(number) / rate, 2 * longest_seconds));
}

/// A decimal number of units of 10^`unit_exponent` ns, exactly. Empty if it is none, or too large.
std::optional<Nanoseconds> parse_time(std::string_view text, int unit_exponent);

/// Such as 2024-05-17T09:30:00.25+02:00, as a Unix time. Without a zone it is UTC. The date may
/// have slashes.
std::optional<Nanoseconds> parse_iso_time(std::string_view text);

/// 6 January 1980, from which GPS counts its weeks.
inline constexpr Nanoseconds gps_epoch = 315'964'800'000'000'000;

/// Still on GPS's clock. Empty unless it is a whole week and a time.
std::optional<Nanoseconds> time_in_gps_week(double week, std::optional<Nanoseconds> within);

/// Takes off the leap seconds by which GPS's calendar is ahead: 18 since 2017.
Nanoseconds utc_of_gps(Nanoseconds time);

/// In seconds, with every digit.
std::string format_time(Nanoseconds time);

}  // namespace kfleet
