#pragma once

#include <filesystem>
#include <functional>

#include "host/engine/run/ranks.hpp"
#include "host/input/study/study.hpp"
#include "host/support/errors.hpp"

namespace kfleet {

struct EstimateArrays;

struct RunRequest {
  std::filesystem::path folder;
  bool tunes = false;
  std::string backend = "auto";
  int threads = 0;  ///< 0 for every core
  bool resumes = false;
  double save_every = 5;  ///< Seconds
  Ranks* ranks = nullptr;
  std::function<bool()> should_stop;  ///< Called from any thread
  std::function<void(double share, double seconds)> on_progress;
  /// Told at the start why a back end was chosen. Without it, the answer's text says so.
  std::function<void(const std::string&)> on_note;
  bool scores = false;                  ///< A filter that ran elsewhere
  EstimateArrays* estimates = nullptr;  ///< Filled by a plain replay of the study's arrays
};

struct RunAnswer {
  std::string verdict;
  std::string text;        ///< For the terminal
  bool has_tuned = false;  ///< tuned.toml has other values than the study.
};

/// Runs a study of any kind and writes its results, all of them or none. On a rank but the first,
/// the answer is empty.
RunAnswer run_study(Study study, const RunRequest& request, Warnings& warnings);

}  // namespace kfleet
