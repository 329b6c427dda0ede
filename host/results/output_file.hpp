#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace kfleet {

/// Closes a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  int number() const { return number_; }

 private:
  int number_;
};

/// A new text file. Every write is checked, and throws std::system_error.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);

  void write(std::string_view text);

  /// The cells of a CSV row. A number has the digits that give it back exactly.
  void cell(std::string_view text);
  void cell(std::optional<double> number);
  void end_row();

  /// Once this returns, the file is on the disk.
  void finish();

 private:
  void flush();
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  Descriptor descriptor_;
  fmt::memory_buffer pending_;
  bool in_row_ = false;
};

}  // namespace kfleet
