#include "host/support/text_file.hpp"

#include <iconv.h>

#include <cerrno>
#include <fstream>
#include <iterator>
#include <memory>
#include <optional>
#include <system_error>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

void unify_line_ends(std::string& text) {
  if (text.find('\r') == std::string::npos) return;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && i + 1 < text.size() && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
}

/// Before the file is taken into memory.
void check_size(std::ifstream& file, double bytes, const TextLimits& limits,
                const std::string& name) {
  if (bytes > limits.bytes)
    refuse("{}: found {:.4g} MB; expected at most {:.0f} MB", name, bytes / 1e6,
           limits.bytes / 1e6);
  if (bytes < limits.lines) return;
  require_memory(4 * bytes, "cut " + name + " into shorter logs");
  std::vector<char> block(1 << 16);
  double lines = 0;
  while (file.read(block.data(), std::ssize(block)).gcount() > 0) {
    lines += static_cast<double>(std::count(block.begin(), block.begin() + file.gcount(), '\n'));
    if (lines > limits.lines)
      refuse("{}: found over {:.0f} lines; expected at most that many", name, limits.lines);
  }
  file.clear();
  file.seekg(0);
}

}  // namespace

std::optional<std::string> to_utf8(std::string_view bytes, const char* encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) return std::nullopt;
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text(3 * bytes.size(), '\0');
  char* from = const_cast<char*>(bytes.data());
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  if (iconv(converter.get(), &from, &unread, &to, &room) == static_cast<std::size_t>(-1)) {
    return std::nullopt;
  }
  text.resize(text.size() - room);
  return text;
}

const char* utf16_of(std::string_view start) {
  if (start.size() < 2) return nullptr;
  if (start.starts_with("\xFF\xFE") || start[1] == '\0') return "UTF-16LE";
  return start.starts_with("\xFE\xFF") || start[0] == '\0' ? "UTF-16BE" : nullptr;
}

bool is_ascii(std::string_view bytes) {
  unsigned char all = 0;
  for (const unsigned char byte : bytes) all |= byte;
  return all < 0x80;
}

std::optional<std::string> to_utf8(std::string_view bytes) {
  auto text = to_utf8(bytes, "UTF-8");
  return text ? text : to_utf8(bytes, "WINDOWS-1252");
}

std::string read_text_file(const std::filesystem::path& path, const TextLimits& limits) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error)) {
    refuse("{}: found a folder; expected a file", path.string());
  }
  std::ifstream file(path, std::ios::binary);
  if (!file)
    refuse("{}: cannot be read: {}", path.string(), std::generic_category().message(errno));
  std::string bytes;
  auto most =
      static_cast<std::size_t>(settings_limits.bytes);  // The limit of a pipe, which may never end
  if (const std::size_t size = file_size(path, error); !error) {
    check_size(file, static_cast<double>(size), limits, path.string());
    bytes.reserve(size);
    most += size;
  }
  std::vector<char> block(1 << 16);
  while (file.read(block.data(), std::ssize(block)).gcount() > 0) {
    bytes.append(block.data(), file.gcount());
    if (bytes.size() > most)
      refuse("{}: found no end after {} MB; expected a file", path.string(), most / 1'000'000);
  }
  if (file.bad()) refuse("{}: cannot be read to its end", path.string());
  return text_of_bytes(bytes, path.string());
}

std::string text_of_bytes(std::string_view bytes, const std::string& name) {
  const char* const utf16 = utf16_of(bytes);
  auto text = utf16 != nullptr ? to_utf8(bytes, utf16) : to_utf8(bytes);
  if (!text) refuse("{}: {}", name, not_text);
  while (text->starts_with(byte_order_mark)) text->erase(0, byte_order_mark.size());
  if (text->ends_with('\x1A')) text->pop_back();  // The end-of-file mark of DOS programs
  unify_line_ends(*text);
  return std::move(*text);
}

}  // namespace kfleet
