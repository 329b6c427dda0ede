#pragma once

#include <string>
#include <utility>
#include <vector>

#include "host/analysis/observability/rank.hpp"

namespace kfleet {

/// States that can change together, by these amounts in SI, without changing any reading.
using Direction = std::vector<std::pair<std::string, double>>;

/// The directions past `rank`, combined so that each names few states. `names` are those of the
/// first columns; the others are not in use.
std::vector<Direction> unobservable_directions(const Spectrum& spectrum, int rank,
                                               const std::vector<std::string>& names);

/// As in "position and range_bias cannot be told apart".
std::string in_words(const Direction& direction);

}  // namespace kfleet
