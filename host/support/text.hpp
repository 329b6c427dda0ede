#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace kfleet {

std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);

/// The parts between any of the separators, but for empty ones.
std::vector<std::string> words_of(std::string_view text, std::string_view separators = " \t\n");

/// The whole text as a number, whatever the locale. "nan" and "inf" are numbers.
std::optional<double> parse_number(std::string_view text);

/// The candidate that `word` is most likely a slip for.
std::string nearest_match(std::string_view word, const std::vector<std::string>& candidates);

/// "a", "a and b", "a, b and c".
std::string listed(const std::vector<std::string>& names);

/// "1 row", "2 rows".
std::string counted(std::size_t count, std::string_view noun);

}  // namespace kfleet
