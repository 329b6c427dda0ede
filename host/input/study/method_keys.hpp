#pragma once

#include "host/input/study/schema.hpp"

namespace kfleet {

/// The keys that say how a study is judged and varied, which hardly depend on its model.
void add_method_fields(const Description& shape, std::vector<Field>& fields);

}  // namespace kfleet
