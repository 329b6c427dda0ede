#pragma once

#include "host/front/api/kfleet/kfleet.hpp"
#include "host/studies/kinds.hpp"
#include "host/support/errors.hpp"

namespace kfleet {

/// With the options' keys set, once the other options are found to be right.
inline Study study_with(const std::string& source, const Options& options,
                        const StudyKind& kind = study_kinds()[0]) {
  const std::string& backend = options.backend;
  if (backend != "auto" && backend != "cuda" && backend != "cpu" && backend != "reference")
    refuse("backend: found '{}'; expected auto, cuda, cpu or reference", backend);
  if (options.threads < 0 || options.threads > 4096)
    refuse("threads: found {}; expected 0 to 4096", options.threads);
  std::vector<Override> overrides;
  overrides.reserve(options.set.size());
  for (const auto& [key, value] : options.set) overrides.push_back({key, value});
  return kind.study_from(source, overrides);
}

inline namespace v1 {

struct Results::Inside {
  Json summary;
  ResultFiles files;
  std::string summary_text = summary.dump(-1, ' ', false, Json::error_handler_t::replace);
};

}  // namespace v1
}  // namespace kfleet
