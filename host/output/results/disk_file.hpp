#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <filesystem>
#include <future>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/output/results/result_sink.hpp"
#include "host/support/descriptor.hpp"

namespace kfleet {

/// Every write is checked, and throws std::system_error.
class DiskFile final : public OutputFile {
 public:
  /// A new file, or one that goes on after its first `kept` bytes.
  explicit DiskFile(std::filesystem::path path, std::optional<std::uint64_t> kept = std::nullopt);

  void write(std::string_view text) override;
  std::shared_future<void> write_later(std::vector<std::string> blocks) override;
  /// Once this returns, all that was written is on the disk. Returns its size.
  std::uint64_t finish();

  /// Lets all that was written be read.
  void flush();

 private:
  void write_pending();
  void write_at(std::uint64_t place, std::string_view text) const;
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  Descriptor descriptor_;
  std::uint64_t size_;
  std::vector<std::shared_future<void>> later_;
};

}  // namespace kfleet
