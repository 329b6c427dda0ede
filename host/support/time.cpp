#include "host/support/time.hpp"

#include <fmt/format.h>

#include "host/support/text.hpp"

namespace kfleet {

std::optional<Nanoseconds> parse_time(std::string_view text, int unit_exponent) {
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

std::string format_time(Nanoseconds time) {
  constexpr Nanoseconds second = 1'000'000'000;
  std::string text = fmt::format("{}{}.{:09}", time < 0 ? "-" : "", std::abs(time) / second,
                                 std::abs(time) % second);
  text.erase(text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.pop_back();
  return text;
}

}  // namespace kfleet
