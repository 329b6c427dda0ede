#pragma once

#include <filesystem>
#include <string_view>

namespace kfleet {

/// The cores that this process may use.
int usable_cores();

/// The bytes that this process can still take: what is free, within its cgroups' and its own limit.
double usable_memory();

/// The least that the process's cgroup and each above it have left, of version 1 or 2. Slurm and
/// systemd put the limit on one in between. Files that are merely cached count as free.
double room_in_cgroups(const std::filesystem::path& root = "/");

/// The allocator keeps what was freed for later, which after reading a long log is a great deal.
void give_back_freed_memory();

/// For work that frees and takes a few megabytes again and again. The allocator would otherwise
/// hand them back each time, and fetch them anew page by page.
void keep_some_freed_memory();

/// Throws std::runtime_error, with `advice`, unless there is room for this many more bytes.
void require_memory(double bytes, std::string_view advice);

}  // namespace kfleet
