#pragma once

#include <filesystem>
#include <istream>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace kfleet {

/// The files of a result, in a folder or in memory. Copies share them.
class ResultFiles {
 public:
  using Texts = std::map<std::string, std::string>;

  ResultFiles() = default;
  explicit ResultFiles(std::filesystem::path folder) : folder_(std::move(folder)) {}
  explicit ResultFiles(std::shared_ptr<const Texts> texts) : texts_(std::move(texts)) {}

  /// Empty for files in memory.
  const std::filesystem::path& folder() const { return folder_; }
  /// In a folder, only those that kfleet wrote.
  std::vector<std::string> names() const;
  bool has(const std::string& name) const;
  /// A file that is not there gives a stream that has failed. A small buffer suits one that is
  /// sampled at random.
  std::unique_ptr<std::istream> open(const std::string& name,
                                     std::streamsize buffer = 1 << 16) const;
  std::string text(const std::string& name) const;
  /// For a message.
  std::string place_of(const std::string& name) const { return folder_ / name; }

 private:
  std::filesystem::path folder_;
  std::shared_ptr<const Texts> texts_;
};

}  // namespace kfleet
