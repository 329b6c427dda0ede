#pragma once

#include <filesystem>
#include <string>

namespace kfleet {

struct TextLimits {
  double bytes = 16e9;
  double lines = 5e7;
};

/// Of a study or a noise file.
inline constexpr TextLimits settings_limits{.bytes = 64e6};

/// A user's file as UTF-8 with \n for line ends. It may be UTF-8, UTF-16 or Windows-1252.
std::string read_text_file(const std::filesystem::path& path, const TextLimits& limits = {});

/// The same of bytes in memory. `name` is for an error.
std::string text_of_bytes(std::string bytes, const std::string& name);

}  // namespace kfleet
