#pragma once

#include "host/input/logs/table.hpp"
#include "host/input/study/file_keys.hpp"
#include "host/input/study/study.hpp"

namespace kfleet {

/// Reads a file as the keys under `table` map it. The result has our names, units and axes.
Table read_mapped(const Study& study, const std::string& table, const std::filesystem::path& path,
                  TableFormat format, const std::vector<ColumnGroup>& groups, Warnings& warnings);

}  // namespace kfleet
