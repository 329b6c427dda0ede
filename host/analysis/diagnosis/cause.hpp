#pragma once

#include <string>
#include <vector>

#include "host/input/keys/declaration.hpp"

namespace kfleet {

/// A change of one key that makes the checks come out better.
struct Cause {
  static constexpr double nearly_all = 0.9;

  AnyKey key;
  std::string value;  ///< In TOML
  double mends;       ///< The share of the checks' cost that it takes away; NaN if not known
};

struct Causes {
  std::vector<Cause> ranked;       ///< The likeliest first
  std::vector<std::string> lines;  ///< With which the diagnosis opens
};

}  // namespace kfleet
