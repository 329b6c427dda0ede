#pragma once

#include <filesystem>
#include <functional>

#include "host/engine/run/ranks.hpp"
#include "host/support/machine.hpp"

namespace kfleet {

struct EstimateArrays;

/// How a study is to be run, whatever its kind.
struct RunRequest {
  std::filesystem::path folder;  ///< If empty, the files stay in memory.
  std::string backend = "auto";
  int threads = 0;  ///< 0 for every core
  bool resumes = false;
  double save_every = 5;  ///< Seconds
  Ranks* ranks = nullptr;
  std::function<bool()> should_stop;  ///< Called from any thread
  std::function<void(double share, double seconds)> on_progress;
  /// Told at the start why a back end was chosen. Without it, the finding's text says so.
  std::function<void(const std::string&)> on_note;
  EstimateArrays* estimates = nullptr;  ///< Filled by a plain replay of the study's arrays

  int threads_or_cores() const { return threads > 0 ? threads : usable_cores(); }
};

}  // namespace kfleet
