#pragma once

#include <string_view>
#include <vector>

#include "host/input/logs/table.hpp"

namespace kfleet {

/// Where a file keeps the columns that are wanted of it.
struct TableLayout {
  struct Place {
    std::string name;
    std::size_t cell;
    double factor = 1;
  };

  char delimiter = ',';
  std::size_t cells = 0;       ///< In a whole row
  std::size_t first_line = 0;  ///< The first that may hold data
  std::vector<Place> places;
  int time_exponent = 9;
};

TableLayout find_layout(const std::vector<std::string_view>& lines, const TableFormat& format,
                        const std::string& file, Warnings& warnings);

inline bool is_comment(std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t\"");
  return first != std::string_view::npos && line[first] == '#';
}

}  // namespace kfleet
