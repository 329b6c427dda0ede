#pragma once

#include "host/input/logs/column_map.hpp"
#include "host/input/logs/field_use.hpp"
#include "host/support/earth.hpp"

namespace kfleet {

struct MappedTables {
  std::vector<Table> tables;             ///< For each request
  std::optional<Geodetic> origin;        ///< If any of them had latitudes and longitudes
  std::vector<std::string> misreadings;  ///< As a Log has them
  std::vector<FieldUse> fields;
};

/// Reads files as the study's keys map them, each in one pass. The tables have our names, units and
/// axes.
MappedTables read_mapped(const Study& study, std::vector<TableRequest> requests,
                         Warnings& warnings);

/// One, whose keys are those under `table`.
Table read_mapped(const Study& study, const std::string& table, const std::filesystem::path& path,
                  TableFormat format, const std::vector<ColumnGroup>& groups, Warnings& warnings);

/// Adds `time_offset`, if the study has it under `keys`.
void apply_time_offset(const Study& study, const std::string& keys, Table& table);

}  // namespace kfleet
