#pragma once

// The kinds of study. The commands, the C++ API and the Python package all come from this table.

#include <span>

#include "host/input/study/load.hpp"
#include "host/studies/publisher.hpp"

namespace kfleet {

/// It writes all of its files or none. On a rank but the first, the results are empty.
using RunStudy = StudyResults(Study&& study, const RunRequest& request, Warnings& warnings);

struct StudyKind {
  /// What it takes besides keys and a folder. One with a verdict is also shared out among ranks.
  enum Options : unsigned { threads = 1, stopping = 2, verdict = 4, noise = 8, backend = 16 };

  const char* name;
  const char* help;
  const char* folder_suffix;  ///< The ending of the command's default folder
  unsigned options;
  RunStudy* run;
  const char* source_help = "A TOML file, or the name of a built-in study";
  Study (*load)(const std::string& source, std::vector<Override> overrides) = nullptr;

  bool takes(Options option) const { return (options & option) != 0; }
  Study study_from(const std::string& source, const std::vector<Override>& overrides) const {
    return load != nullptr ? load(source, overrides) : load_study(source, overrides);
  }
};

std::span<const StudyKind> study_kinds();

/// Throws InputError if there is none.
const StudyKind& kind_named(const std::string& name);

}  // namespace kfleet
