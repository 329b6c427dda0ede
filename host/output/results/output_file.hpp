#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "host/output/results/table_text.hpp"
#include "host/support/descriptor.hpp"

namespace kfleet {

/// Every write is checked, and throws std::system_error.
class OutputFile final : public TableText {
 public:
  /// A new file, or one that goes on after its first `kept` bytes.
  explicit OutputFile(std::filesystem::path path, std::optional<std::uint64_t> kept = std::nullopt);

  void write(std::string_view text) override;
  /// Once this returns, all that was written is on the disk. Returns its size.
  std::uint64_t finish();

  void flush();

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  Descriptor descriptor_;
  std::uint64_t size_;
};

}  // namespace kfleet
