#pragma once

#include <filesystem>

namespace kfleet {

/// The folder that has our share/kfleet and lib/kfleet: an installation's prefix, or the build's
/// folder. It is found from where this code lies, and is empty if they are not beside it.
const std::filesystem::path& installation();

}  // namespace kfleet
