#pragma once

#include "host/engine/cache/entry.hpp"
#include "host/engine/cache/recipe.hpp"

namespace kfleet {

/// From the cache, or compiled now with a line on standard error. Throws InputError with the
/// compiler's words if the source is at fault.
Module module_of(const Recipe& recipe);

/// Empty unless it is in the cache.
std::optional<Module> cached_module(const Recipe& recipe);

}  // namespace kfleet
