#pragma once

// A study's TOML as it was written, before any key has a meaning.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace kfleet {

struct Written {
  /// The text of `tables` is TOML already, with its headings. The items of `pairs` are a name and
  /// its value in turn.
  enum class Kind { flag, integer, number, text, list, empty_table, tables, pairs, other };

  Kind kind = Kind::other;
  std::int64_t integer = 0;  ///< Also of a flag
  double number = 0;         ///< Also of an integer
  std::string text;
  std::vector<Written> items;

  static Written of_text(std::string text) { return {.kind = Kind::text, .text = std::move(text)}; }
  static Written of_numbers(const std::vector<double>& numbers);
  static Written of_toml(std::string_view toml);

  std::string toml() const;
};

struct Assignment {
  std::string key;  ///< With its tables, joined by dots
  Written value;
  std::string origin;  ///< The file and line, or the option
  int line = 0;        ///< Where its value starts
  int column = 0;
  int last_line = 0;  ///< 0 unless it is in a file
};

std::vector<Assignment> parse_toml(std::string_view text, const std::string& file);

/// A value from the command line. What is not TOML is text, so that `2 deg` needs no quotes.
std::vector<Assignment> parse_override(const std::string& key, std::string_view value,
                                       const std::string& origin);

}  // namespace kfleet
