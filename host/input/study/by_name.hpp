#pragma once

// Only host/input includes this. The rooms above it read a study through its declared keys.

#include "host/input/study/study.hpp"

namespace kfleet {

struct ByName {
  static const NamedKeys& of(const Study& study) { return study; }
  static NamedKeys& of(Study& study) { return study; }
};

inline const NamedKeys& by_name(const Study& study) { return ByName::of(study); }
inline NamedKeys& by_name(Study& study) { return ByName::of(study); }

}  // namespace kfleet
