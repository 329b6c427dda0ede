#pragma once

#include <array>
#include <string>
#include <vector>

#include "kernels/describe/model_info.hpp"

namespace kfleet {

inline constexpr int study_format = 1;
inline constexpr int most_runs = 1'000'000'000;
inline constexpr int most_points = 100'000'000;
inline constexpr int most_logs = 1'000'000;
inline constexpr int most_hypotheses = 1'000'000;
inline constexpr int most_landmarks = 1'000'000;
inline constexpr int most_mapped_landmarks = 20'000;

/// In the order of FilterKind.
inline constexpr std::array filter_kinds = {"extended", "iterated", "unscented", "invariant",
                                            "particle"};

inline Key integer_key(const std::string& name, int least, int most, const std::string& help) {
  return {.name = name, .type = KeyType::integer, .help = help, .least = least, .most = most};
}

/// A key, and how it gets its value when the study does not name it.
struct Field {
  Key key;
  std::string fallback;             ///< In TOML, for where the model's default study is silent too
  std::string follows;              ///< The world's key, of which this is the filter's belief
  std::vector<std::string> rivals;  ///< Keys that this one replaces
  bool shapes_simulation = false;   ///< A log does not inherit it from the default study.
};

/// Every key that a study of this model may have, in the order in which they are printed.
std::vector<Field> schema_of(const ModelInfo& model);

/// Null if there is none.
const Field* field_named(const std::vector<Field>& schema, const std::string& key);

}  // namespace kfleet
