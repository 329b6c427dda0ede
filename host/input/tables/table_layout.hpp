#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "host/input/tables/table.hpp"

namespace kfleet {

/// Where a file keeps the columns that are wanted of it.
struct TableLayout {
  struct Place {
    std::string name;
    std::size_t cell;
    Heading found;
    double factor = 1;
    bool is_range = false;
  };
  struct Time {
    std::size_t cell;
    Heading found;
    int exponent;  ///< It is in 10^this ns.
  };

  char delimiter = ',';
  std::size_t cells = 0;       ///< In a whole row
  std::size_t first_line = 0;  ///< The first that may hold data
  std::vector<Place> places;
  std::optional<Time> time;
  std::optional<Time> rest_of_time;
  std::vector<std::size_t> tags;  ///< The cell of each of the format's filters
  std::vector<std::string> headings;
};

inline constexpr std::size_t lines_searched = 200;

/// From the first lines of a text.
TableLayout find_layout(const std::vector<std::string_view>& lines, const TableFormat& format,
                        const std::string& file, Warnings& warnings);

/// `where` starts an error. Columns that are not there are left out, even required ones.
TableLayout layout_of_headings(const std::vector<Heading>& headings, const TableFormat& format,
                               const std::string& where, Warnings& warnings);

/// The first that the format requires, or that its filters do, and that these headings lack.
const Column* lacking_column(const std::vector<Heading>& headings, const TableFormat& format);

/// Whether the format's filters could pass these cells, whatever the headings are.
bool may_pass(const std::vector<std::string_view>& cells, const TableFormat& format);

/// Whether a row has no cell that looks like a number.
bool is_wordy(const std::vector<Heading>& row);

inline bool is_comment(std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t\"");
  return first != std::string_view::npos && (line[first] == '#' || line[first] == '%');
}

}  // namespace kfleet
