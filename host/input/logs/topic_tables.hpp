#pragma once

#include "host/input/logs/column_map.hpp"

namespace kfleet {

/// A table as its file has it, but for its units.
struct FoundTable {
  Table table;
  bool is_standard = false;  ///< Its message says what its axes are.
  bool points_down = false;
  bool is_utc = false;  ///< Whatever its heading says
  bool is_from_gps_time = false;
  bool is_above_geoid = false;
};

/// Reads the tables that these requests want of one file, which is a recording or a text.
std::vector<FoundTable> find_tables(const Study& study,
                                    const std::vector<const TableRequest*>& requests,
                                    Warnings& warnings);

}  // namespace kfleet
