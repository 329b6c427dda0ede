#pragma once

#include <functional>
#include <istream>
#include <nlohmann/json.hpp>

namespace kfleet {

/// To so many significant digits, which makes its text short.
double rounded(double value, int digits);

enum class Thinning {
  evenly,     ///< With the last row
  at_random,  ///< A stride would fall in step with a grid.
  first,
};

/// One of our own CSV files, cut down to about `cells`: { rows, shown, columns: { NAME: [...] } }.
/// Rows with a `weight` that counts are always kept. Null if the stream has failed. If it is known
/// to have far more rows, and is thinned at random, only those that are kept are read.
nlohmann::ordered_json thinned_table(std::istream& file, std::size_t cells, Thinning thinning,
                                     const std::function<bool(const std::string&)>& wanted = {},
                                     std::uint64_t known_rows = 0);

}  // namespace kfleet
