#pragma once

#include "host/output/results/summary_json.hpp"

namespace kfleet {

/// What a study has found, besides its tables.
struct Finding {
  Json summary;
  std::string text;  ///< For the terminal
  /// What the report plots beside the summary. A report that knows none of it shows `text`.
  Json page = Json::object();
  std::string next_step;    ///< For the terminal, once the files are in a folder
  bool fails = false;       ///< The command exits with 3.
  bool is_of_runs = false;  ///< Its report is made from its tables, and takes no `page`.
};

}  // namespace kfleet
