#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "host/output/results/disk_file.hpp"

namespace kfleet {

/// A folder whose files appear together or not at all, and in which nobody else's file is replaced.
///
/// Files are written to a hidden folder inside it and moved out by commit(). The hidden file
/// .kfleet lists the size and checksum of each, which is how kfleet later knows its own. If
/// progress was saved, the hidden folder outlives a study that does not finish.
class OutputFolder final : public ResultSink {
 public:
  /// `kind` says what the files are; a folder of another kind is refused. The last of `names`
  /// is removed first and appears last, so that it vouches for the others.
  OutputFolder(std::filesystem::path folder, std::string kind, std::vector<std::string> names,
               int threads = 1);
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder() override { clean_up(); }

  using Sizes = std::map<std::string, std::uint64_t>;

  /// The folder may hold other files too. If a copy of it has lost the hidden list, all count.
  static std::vector<std::string> own_files_in(const std::filesystem::path& folder);
  /// What an unfinished study left.
  static std::optional<std::string> progress_in(const std::filesystem::path& folder);
  /// Starts afresh. Progress that was there is spared until there is new progress or a result.
  void begin(double bytes) override;
  /// In place of begin(): goes on with the unfinished files, as sync() saw them.
  void go_on(const Sizes& sizes);
  Sizes sync();

  void save_progress(const std::string& bytes);
  bool has_progress() const { return has_progress_; }

  DiskFile& file(const std::string& name) override;
  ResultFiles so_far() override;
  ResultFiles commit() override;

 private:
  void prepare();
  void read_list();
  void write_list(const std::set<std::string>& entries);
  bool is_ours(const std::string& name) const;
  void refuse_foreign_files() const;
  void clean_up() noexcept;

  std::filesystem::path folder_;
  std::filesystem::path staging_;
  std::filesystem::path spared_;
  bool has_progress_ = false;
  std::string kind_;
  std::vector<std::string> names_;
  int threads_;                                 ///< For the checksums
  std::vector<std::filesystem::path> created_;  ///< Folders, the innermost first
  std::unique_ptr<Descriptor> lock_;
  std::set<std::string> listed_;  ///< "name size checksum"
  std::map<std::string, DiskFile> files_;
};

}  // namespace kfleet
