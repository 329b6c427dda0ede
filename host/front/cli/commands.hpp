#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "host/input/study/load.hpp"
#include "host/studies/kinds.hpp"

namespace kfleet {

enum class Exit { done = 0, could_not_run = 1, bad_input = 2, requirement_failed = 3 };

struct Console {
  std::ostream& out;
  std::ostream& errors;
  bool errors_are_on_terminal = false;
  Ranks* ranks = nullptr;
};

struct StudyOptions {
  std::string study;
  std::vector<Override> overrides;
  std::string out;
  RunRequest request;
  bool require_consistent = false;
  std::uint32_t logs = 0;  ///< For `simulate`; 0 for one, in the folder itself
};

struct InspectOptions {
  std::string file;
  bool as_json = false;
  bool only_the_study = false;
};

Exit study_command(const StudyKind& kind, const StudyOptions& options, const Console& console);
Exit simulate_command(const StudyOptions& options, const Console& console);
Exit compare_command(const std::vector<std::string>& folders, const std::string& out,
                     const Console& console);
Exit inspect_command(const InspectOptions& options, const Console& console);
Exit init_command(const std::string& model, bool has_every_key, const Console& console);
/// Prints those that all models have, or with `model` its own.
Exit keys_command(const std::string& model, const Console& console);
Exit list_command(const Console& console);

/// Checks every model, if `model` is empty.
Exit check_command(const std::string& model, const Console& console);

}  // namespace kfleet
