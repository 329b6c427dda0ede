#pragma once

#include <vector>

#include "host/input/logs/log.hpp"
#include "host/input/study/study.hpp"

namespace kfleet {

/// The map that the study's [landmarks] lists, names a file of, or has generated.
std::vector<Landmark> landmarks_of(const Study& study, Warnings& warnings);

}  // namespace kfleet
