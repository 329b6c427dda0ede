#pragma once

// A time offset changes the timeline, which the candidates of a search share. So it is found first.

#include "host/input/study/study.hpp"
#include "host/support/errors.hpp"

namespace kfleet {

struct TunedClocks {
  struct Key {
    std::string name;
    double before;
    double after;
  };

  Study study;                 ///< With the offsets that were found
  std::vector<Varied> others;  ///< The other keys of tune.vary
  std::vector<Key> keys;
};

/// Those that tune.vary names. If it names no key at all, the one that fits far better, if any
/// does.
TunedClocks tune_clocks(const Study& study);

}  // namespace kfleet
