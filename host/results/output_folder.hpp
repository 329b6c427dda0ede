#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "host/results/output_file.hpp"

namespace kfleet {

/// A folder whose files appear together or not at all, and in which nobody else's file is replaced.
///
/// Files are written to a hidden folder inside it and moved out by commit(). The hidden file
/// .kfleet lists the size and checksum of each, which is how kfleet later knows its own.
class OutputFolder {
 public:
  /// `kind` says what the files are; a folder of another kind is refused. The last of `names`
  /// is removed first and appears last, so that it vouches for the others.
  OutputFolder(std::filesystem::path folder, std::string kind, std::vector<std::string> names,
               double bytes);
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder() { clean_up(); }

  OutputFile& file(const std::string& name);
  void commit();

 private:
  void prepare(double bytes);
  void read_list();
  void write_list(const std::set<std::string>& entries);
  bool is_ours(const std::string& name) const;
  void refuse_foreign_files() const;
  void clean_up() noexcept;

  std::filesystem::path folder_;
  std::filesystem::path staging_;
  std::string kind_;
  std::vector<std::string> names_;
  std::vector<std::filesystem::path> created_;  ///< Folders, the innermost first
  std::unique_ptr<Descriptor> lock_;
  std::set<std::string> listed_;  ///< "name size checksum"
  std::map<std::string, OutputFile> files_;
};

}  // namespace kfleet
