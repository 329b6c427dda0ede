#pragma once

#include <filesystem>
#include <string>

namespace kfleet {

/// A user's file as UTF-8 with \n for line ends. It may be UTF-8, UTF-16 or Windows-1252.
std::string read_text_file(const std::filesystem::path& path);

}  // namespace kfleet
