#include "host/support/time.hpp"

#include <fmt/format.h>

#include <array>
#include <chrono>

#include "host/support/text.hpp"

namespace kfleet {

namespace {

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// The common case, quickly: digits with a point, and none finer than a nanosecond.
std::optional<Nanoseconds> parse_plain_time(std::string_view text, int unit_exponent) {
  constexpr auto limit = static_cast<std::uint64_t>(longest_seconds * 1e9);
  std::uint64_t time = 0;
  bool past_point = false;
  for (const char letter : text) {
    if (letter == '.' && !past_point && text.size() > 1) {
      past_point = true;
      continue;
    }
    if (!is_digit(letter) || time >= limit / 10 || (past_point && --unit_exponent < 0))
      return std::nullopt;
    time = 10 * time + (letter - '0');
  }
  for (; unit_exponent > 0 && time < limit / 10; --unit_exponent) time *= 10;
  return unit_exponent == 0 && !text.empty() ? std::optional<Nanoseconds>(time) : std::nullopt;
}

/// Reads fields of a fixed width, and remembers whether one was wrong.
struct Fields {
  std::string_view rest;
  bool right = true;

  int number(std::size_t width, int most) {
    int value = 0;
    for (std::size_t i = 0; right && i < width; ++i) {
      right = i < rest.size() && is_digit(rest[i]);
      if (right) value = 10 * value + (rest[i] - '0');
    }
    right = right && value <= most;
    rest.remove_prefix(std::min(width, rest.size()));
    return value;
  }
  bool skip(std::string_view any_of) {
    if (rest.empty() || any_of.find(rest[0]) == std::string_view::npos) return false;
    rest.remove_prefix(1);
    return true;
  }
};

}  // namespace

std::optional<Nanoseconds> parse_iso_time(std::string_view text) {
  Fields fields{text};
  const std::chrono::year year(fields.number(4, 9999));
  const bool has_dashes = fields.skip("-/");
  const std::chrono::month month(fields.number(2, 12));
  fields.skip("-/");
  const std::chrono::year_month_day date(year, month, std::chrono::day(fields.number(2, 31)));
  if (has_dashes && fields.rest.empty()) fields.rest = "T00:00";
  if (!fields.skip("Tt ") || !date.ok()) return std::nullopt;
  std::int64_t seconds = std::int64_t{24} * std::chrono::sys_days(date).time_since_epoch().count() +
                         fields.number(2, 23);
  for (int part = 0; part < 2; ++part) {
    const bool lacks_seconds =
        !fields.skip(":") && part == 1 && (fields.rest.empty() || !is_digit(fields.rest[0]));
    seconds = 60 * seconds + (lacks_seconds && has_dashes ? 0 : fields.number(2, 59));
  }
  std::optional<Nanoseconds> fraction = 0;
  if (fields.rest.starts_with('.')) {
    const std::size_t end =
        std::min(fields.rest.find_first_not_of("0123456789", 1), fields.rest.size());
    fraction = parse_time(fields.rest.substr(0, end), 9);
    fields.rest.remove_prefix(end);
  }
  if (const std::int64_t sign = fields.rest.starts_with('-') ? -1 : 1; fields.skip("+-")) {
    seconds -= sign * 3600 * fields.number(2, 23);
    if (fields.skip(":") || !fields.rest.empty()) seconds -= sign * 60 * fields.number(2, 59);
  } else {
    fields.skip("Zz");
  }
  if (!fields.right || !fields.rest.empty() || !fraction ||
      std::abs(static_cast<double>(seconds)) >= longest_seconds - 1)
    return std::nullopt;
  return seconds * 1'000'000'000 + *fraction;
}

std::optional<Nanoseconds> parse_time(std::string_view text, int unit_exponent) {
  if (const auto plain = parse_plain_time(text, unit_exponent)) return plain;
  const auto rough = parse_number(text);
  if (!rough || !(std::abs(*rough) * std::pow(10.0, unit_exponent - 9) < longest_seconds)) {
    return std::nullopt;
  }
  if (*rough == 0) return 0;

  const std::size_t mark = text.find_first_of("eE");
  int whole_digits = unit_exponent;
  if (mark != std::string_view::npos) {
    whole_digits += static_cast<int>(parse_number(text.substr(mark + 1)).value_or(0));
  }
  std::string digits;
  bool past_point = false;
  for (const char letter : text.substr(0, mark)) {
    past_point = past_point || letter == '.';
    if (letter < '0' || letter > '9') continue;
    digits += letter;
    if (!past_point) ++whole_digits;
  }
  if (whole_digits < 0) return 0;
  digits.resize(whole_digits + 1, '0');
  Nanoseconds time = 0;
  for (int i = 0; i < whole_digits; ++i) time = 10 * time + (digits[i] - '0');
  if (digits.back() >= '5') ++time;
  return *rough < 0 ? -time : time;
}

std::optional<Nanoseconds> time_in_gps_week(double week, std::optional<Nanoseconds> within) {
  constexpr Nanoseconds one_week = 604'800'000'000'000;
  constexpr double last_week = 6000;
  if (!within || !(week >= 0 && week < last_week) || week != std::floor(week)) return std::nullopt;
  return gps_epoch + static_cast<Nanoseconds>(week) * one_week + *within;
}

Nanoseconds utc_of_gps(Nanoseconds time) {
  // The months that began after a leap second, by the bulletins of the IERS
  constexpr std::pair<int, unsigned> months[] = {
      {1981, 7}, {1982, 7}, {1983, 7}, {1985, 7}, {1988, 1}, {1990, 1},
      {1991, 1}, {1992, 7}, {1993, 7}, {1994, 7}, {1996, 1}, {1997, 7},
      {1999, 1}, {2006, 1}, {2009, 1}, {2012, 7}, {2015, 7}, {2017, 1}};
  for (const auto& [year, month] : months) {
    const std::chrono::sys_days first(std::chrono::year(year) / std::chrono::month(month) / 1);
    if (time - 1'000'000'000 >= std::chrono::nanoseconds(first.time_since_epoch()).count())
      time -= 1'000'000'000;
  }
  return time;
}

std::string format_time(Nanoseconds time) {
  constexpr Nanoseconds second = 1'000'000'000;
  std::string text = fmt::format("{}{}.{:09}", time < 0 ? "-" : "", std::abs(time) / second,
                                 std::abs(time) % second);
  text.erase(text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.pop_back();
  return text;
}

}  // namespace kfleet
