#pragma once

// The manual's tables of keys, in Markdown.

#include "host/input/study/study.hpp"

namespace kfleet {

/// Those that kfleet declares, under a heading for each table.
std::string keys_reference();

/// Those that the study's model adds, with the study's values.
std::string keys_reference(const Study& study);

}  // namespace kfleet
