#pragma once

// Running studies in memory.

#include <gmock/gmock.h>

#include <memory>
#include <string>
#include <vector>

#include "host/analysis/statistics/summary.hpp"
#include "host/engine/run/execute.hpp"
#include "host/input/study/by_name.hpp"

namespace kfleet::test {

inline constexpr const char* planar = "planar-localization";
inline constexpr double degree = pi / 180;

/// Each is KEY=VALUE, as after --set.
using Sets = std::vector<std::string>;

Sets operator+(Sets a, const Sets& b);

Study study_of(const std::string& source, const Sets& sets = {});
inline AnyKey key_in(const Study& study, const std::string& name) {
  return field_named(study.schema(), name)->id();
}
Plan plan_of(const std::string& source, const Sets& sets = {});
Backend best_cpu(const Plan& plan);
Backend stand_in_device(const Plan& plan);
std::vector<std::string> model_names();

inline std::string verdict_case(const std::string& name) {
  return KFLEET_SOURCE_DIR "/tests/cases/verdicts/" + name + ".toml";
}

/// Such as "answers/fast-lag".
inline std::string case_of(const std::string& name) {
  return KFLEET_SOURCE_DIR "/tests/cases/" + name + ".toml";
}

/// For the names of parameterized tests.
std::string identifier(std::string name);

struct Result {
  std::shared_ptr<const Plan> plan;
  Summary summary;
  Steps steps;
  Numbers trace;
  std::vector<std::string> warnings;

  int index(const std::string& state) const;
  const StateSummary& state(const std::string& name) const;

  /// The epoch at exactly this time.
  std::size_t epoch_at(double seconds) const;
  double variance(const std::string& state, double seconds) const;
  double rms_error(const std::string& state, double seconds) const;
};

Result run(Plan plan, const Backend& backend, int threads = 2);

/// On the best instruction set.
Result run(const std::string& source, const Sets& sets = {});

/// The message of the InputError that `work` throws.
template <class Work>
std::string refusal_of(const Work& work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(nothing was refused)";
}

}  // namespace kfleet::test

/// For a study that takes too long unoptimized, and runs no code that the short ones do not.
#ifdef KFLEET_SANITIZE
#define SKIP_IF_SANITIZED() GTEST_SKIP() << "too long under sanitizers"
#else
#define SKIP_IF_SANITIZED() static_cast<void>(0)
#endif
