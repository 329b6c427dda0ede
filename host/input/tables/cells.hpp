#pragma once

// Cutting a table's lines into cells.

#include <string>
#include <string_view>
#include <vector>

namespace kfleet {

/// As a delimiter, a blank stands for any run of blanks and tabs.
inline constexpr std::string_view delimiters = ";\t,| ";

/// The cells of a line, without their quotes and the blanks around them.
void split_cells(std::string_view line, char delimiter, std::vector<std::string_view>& cells);

struct Heading {
  std::string name;  ///< In lower case, with _ for blanks and hyphens
  std::string unit;  ///< From brackets or parentheses after the name
};

std::vector<Heading> split_headings(std::string_view line, char delimiter);
std::string heading_name(std::string_view text);

}  // namespace kfleet
