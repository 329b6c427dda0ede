#pragma once

// The keys of the path, of the landmarks, and of the filter's map of them.

#include "host/input/study/schema.hpp"

namespace kfleet {

void add_path_fields(const Description& shape, std::vector<Field>& fields);
void add_landmark_fields(std::vector<Field>& fields);
void add_mapped_world_fields(std::vector<Field>& fields);
void add_map_fields(std::vector<Field>& fields);

}  // namespace kfleet
