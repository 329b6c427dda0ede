#pragma once

#include "host/input/bytes/unpack.hpp"
#include "host/input/recordings/topic.hpp"

namespace kfleet {

/// A table whose columns nobody has named, as one topic. Without a header its fields are 1, 2, ...
void visit_text(InputFile& file, TopicVisitor& visitor);

}  // namespace kfleet
