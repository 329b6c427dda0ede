#pragma once

#include "host/output/results/summary_json.hpp"

namespace kfleet {

/// What a study has found, besides its tables.
struct Finding {
  Json summary;
  std::string text;  ///< For the terminal
  /// What the report shows beside the summary. If it is null, that is taken from the tables.
  Json page;
  std::string next_step;  ///< For the terminal, once the files are in a folder
  bool fails = false;     ///< The command exits with 3.
};

}  // namespace kfleet
