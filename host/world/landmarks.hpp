#pragma once

#include <vector>

#include "host/logs/log.hpp"
#include "host/study/study.hpp"

namespace kfleet {

/// The map that the study's [landmarks] lists, names a file of, or has generated.
std::vector<Landmark> landmarks_of(const Study& study, Warnings& warnings);

}  // namespace kfleet
