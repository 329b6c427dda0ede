#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "host/analysis/diagnosis/analysis.hpp"

namespace kfleet {

inline constexpr int results_format = 1;

using Json = nlohmann::ordered_json;

/// The effort of the filtering alone.
struct Effort {
  Backend backend;
  double seconds = 0;
  double steps = 0;
};

Json or_null(const std::optional<double>& number);
Json json_of(const std::optional<Consistency>& figure);
Json json_of(const std::optional<Observability>& found);
Json json_of(const std::vector<Check>& checks);

/// What every kind of study has.
Json summary_head(const Plan& plan, const Effort& effort, const Summary& summary);

Json summary_json(const Plan& plan, const Effort& effort, const Summary& summary,
                  const Analysis& analysis);

}  // namespace kfleet
