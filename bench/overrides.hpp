#pragma once

#include <span>

#include "host/input/study/load.hpp"

namespace kfleet::bench {

/// Takes words such as KEY=VALUE.
inline std::vector<Override> overrides_in(std::span<const std::string> words) {
  std::vector<Override> overrides;
  for (const std::string& word : words)
    overrides.push_back({word.substr(0, word.find('=')), word.substr(word.find('=') + 1)});
  return overrides;
}

}  // namespace kfleet::bench
