#pragma once

#include <istream>
#include <nlohmann/json.hpp>

namespace kfleet {

/// As thinned_table(), for a table of numbers over time. Each span of rows becomes two, which hold
/// every column's least and greatest value in the order in which they came. So no peak is lost, nor
/// a sensor that only some rows have. The last row stays as it is.
nlohmann::ordered_json envelope_of(std::istream& file, std::size_t cells);

}  // namespace kfleet
