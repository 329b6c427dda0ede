#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace kfleet {

struct TextLimits {
  double bytes = 16e9;
  double lines = 5e7;
};

/// The limits of a study or a noise file.
inline constexpr TextLimits settings_limits{.bytes = 64e6};

/// A user's file as UTF-8 with \n for line ends. It may be UTF-8, UTF-16 or Windows-1252.
std::string read_text_file(const std::filesystem::path& path, const TextLimits& limits = {});

/// The same of bytes in memory. `name` is for an error.
std::string text_of_bytes(std::string_view bytes, const std::string& name);

inline constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
inline constexpr const char* not_text = "is not text; expected UTF-8, UTF-16 or Windows-1252";

bool is_ascii(std::string_view bytes);
/// The encoding of a text that starts so, or null unless that is a kind of UTF-16.
const char* utf16_of(std::string_view start);
/// Empty if the bytes are not of that encoding.
std::optional<std::string> to_utf8(std::string_view bytes, const char* encoding);

/// From UTF-8, or else from Windows-1252. A library's guess would read "m/s²" as another code page.
std::optional<std::string> to_utf8(std::string_view bytes);

}  // namespace kfleet
