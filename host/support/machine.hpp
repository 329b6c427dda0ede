#pragma once

#include <string_view>

namespace kfleet {

/// The cores that this process may use.
int usable_cores();

/// The bytes that this process can still take: what is free, within its cgroup's and its own limit.
double usable_memory();

/// Throws std::runtime_error, with `advice`, unless there is room for this many more bytes.
void require_memory(double bytes, std::string_view advice);

}  // namespace kfleet
