#include "host/output/results/output_folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>
#include <zlib.h>

#include <fstream>

#include "host/support/errors.hpp"
#include "host/support/parallel.hpp"

namespace kfleet {
namespace {

namespace fs = std::filesystem;

constexpr const char* list_name = ".kfleet";
constexpr const char* staging_name = ".kfleet-unfinished";
constexpr const char* spared_name = ".kfleet-earlier";
constexpr const char* progress_name = "progress";
constexpr std::string_view list_title = "kfleet wrote these files as ";

/// A table of millions of runs takes one thread a second, so all have a stretch of it.
std::string entry_of(const fs::path& path, int threads) {
  constexpr std::uint64_t stretch = 1 << 22;
  const std::uint64_t size = file_size(path);
  const auto length_of = [&](std::size_t part) { return std::min(stretch, size - part * stretch); };
  std::vector<uLong> checksums((size + stretch - 1) / stretch);
  in_parallel(checksums.size(), threads, [&](std::size_t part) {
    std::ifstream file(path, std::ios::binary);
    file.seekg(static_cast<std::streamoff>(part * stretch));
    std::vector<char> block(1 << 16);
    for (std::uint64_t done = 0; done < length_of(part) && file; done += block.size()) {
      file.read(block.data(), std::ssize(block));
      checksums[part] =
          crc32_z(checksums[part], reinterpret_cast<const Bytef*>(block.data()), file.gcount());
    }
  });
  uLong checksum = 0;
  for (std::size_t part = 0; part < checksums.size(); ++part)
    checksum = crc32_combine(checksum, checksums[part], static_cast<z_off_t>(length_of(part)));
  return fmt::format("{} {} {:08x}", path.filename().string(), size, checksum);
}

}  // namespace

OutputFolder::OutputFolder(fs::path folder, std::string kind, std::vector<std::string> names,
                           int threads)
    : folder_(std::move(folder)),
      kind_(std::move(kind)),
      names_(std::move(names)),
      threads_(threads) {
  try {
    prepare();
  } catch (const fs::filesystem_error& error) {
    clean_up();
    throw std::system_error(error.code(), "cannot write to " + folder_.string());
  } catch (...) {
    clean_up();
    throw;
  }
}

void OutputFolder::prepare() {
  if (exists(folder_) && !is_directory(folder_)) {
    refuse("--out: found a file at {}; expected a folder", folder_.string());
  }
  for (fs::path part = folder_; !part.empty() && !exists(symlink_status(part));
       part = part.parent_path()) {
    created_.push_back(part);
  }
  create_directories(folder_);

  lock_ = std::make_unique<Descriptor>(::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (::flock(lock_->number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    created_.clear();
    throw std::runtime_error(
        fmt::format("another kfleet is writing to {}; choose another --out", folder_.string()));
  }
  read_list();
  refuse_foreign_files();

  staging_ = folder_ / staging_name;
  spared_ = folder_ / spared_name;
  has_progress_ = exists(staging_ / progress_name);
  if (has_progress_) return;
  remove_all(staging_);  // Left by a process that was killed
  if (exists(spared_)) rename(spared_, staging_);
  has_progress_ = exists(staging_ / progress_name);
  if (::access(folder_.c_str(), W_OK) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot write to " + folder_.string());
}

std::vector<std::string> OutputFolder::own_files_in(const fs::path& folder) {
  std::set<std::string> listed;
  std::ifstream list(folder / list_name);
  for (std::string line; std::getline(list, line);) listed.insert(line.substr(0, line.find(' ')));
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    if (entry.is_regular_file() && (listed.empty() || listed.contains(name))) names.push_back(name);
  }
  std::ranges::sort(names);
  return names;
}

std::optional<std::string> OutputFolder::progress_in(const fs::path& folder) {
  for (const char* hidden : {staging_name, spared_name}) {
    if (std::ifstream file(folder / hidden / progress_name, std::ios::binary); file)
      return std::string(std::istreambuf_iterator<char>(file), {});
  }
  return std::nullopt;
}

void OutputFolder::go_on(const Sizes& sizes) {
  for (const std::string& name : names_) {
    const auto size = sizes.find(name);
    if (size == sizes.end()) {
      remove(staging_ / name);
    } else if (exists(staging_ / name) && file_size(staging_ / name) >= size->second) {
      files_.try_emplace(name, staging_ / name, size->second);
    } else {
      refuse("the saved progress in {} has lost part of {}; run without --resume", folder_.string(),
             name);
    }
  }
}

OutputFolder::Sizes OutputFolder::sync() {
  Sizes sizes;
  for (auto& [name, file] : files_) sizes[name] = file.finish();
  return sizes;
}

ResultFiles OutputFolder::so_far() {
  for (auto& [name, file] : files_) file.flush();
  return ResultFiles(staging_);
}

void OutputFolder::save_progress(const std::string& bytes) {
  const fs::path next = staging_ / "next-progress";
  remove(next);
  DiskFile file(next);
  file.write(bytes);
  file.finish();
  rename(next, staging_ / progress_name);
  has_progress_ = true;
  remove_all(spared_);
}

void OutputFolder::begin(double bytes) {
  const auto available = static_cast<double>(space(folder_).available);
  if (bytes > available) {
    throw std::runtime_error(fmt::format("the {} take about {:.0f} MB, and {} has {:.0f} MB free",
                                         kind_, bytes / 1e6, folder_.string(), available / 1e6));
  }
  try {
    if (has_progress_) {
      remove_all(spared_);
      rename(staging_, spared_);
      has_progress_ = false;
    }
    create_directory(staging_);
  } catch (const fs::filesystem_error& error) {
    throw std::system_error(error.code(), "cannot write to " + folder_.string());
  }
}

void OutputFolder::read_list() {
  if (!exists(symlink_status(folder_ / list_name))) return;
  std::ifstream list(folder_ / list_name);
  std::string line;
  if (!std::getline(list, line) || !line.starts_with(list_title)) {
    refuse("{} was not written by kfleet; choose another --out", (folder_ / list_name).string());
  }
  const std::string kind = line.substr(list_title.size());
  while (std::getline(list, line)) {
    const std::string name = line.substr(0, line.find(' '));
    if (name.find('/') != std::string::npos || !exists(folder_ / name)) continue;
    if (kind != kind_) {
      refuse("{} holds {}, which {} would replace; choose another --out", folder_.string(), kind,
             kind_);
    }
    listed_.insert(line);
  }
}

void OutputFolder::write_list(const std::set<std::string>& entries) {
  remove(staging_ / list_name);
  DiskFile list(staging_ / list_name);
  list.write(fmt::format("{}{}\n{}\n", list_title, kind_, fmt::join(entries, "\n")));
  list.finish();
  rename(staging_ / list_name, folder_ / list_name);
}

bool OutputFolder::is_ours(const std::string& name) const {
  return is_regular_file(symlink_status(folder_ / name)) &&
         listed_.contains(entry_of(folder_ / name, threads_));
}

void OutputFolder::refuse_foreign_files() const {
  for (const std::string& name : names_) {
    if (!exists(symlink_status(folder_ / name)) || is_ours(name)) continue;
    refuse("{} was not written by kfleet, or was changed since; move it, or choose another --out",
           (folder_ / name).string());
  }
}

DiskFile& OutputFolder::file(const std::string& name) {
  return files_.try_emplace(name, staging_ / name).first->second;
}

ResultFiles OutputFolder::commit() {
  std::set<std::string> entries;
  for (const std::string& name : names_) {
    files_.at(name).finish();
    entries.insert(entry_of(staging_ / name, threads_));
  }
  refuse_foreign_files();

  // While files are moved the list has the old and the new, so a crash orphans neither.
  std::set<std::string> both = listed_;
  both.insert(entries.begin(), entries.end());
  write_list(both);
  remove(folder_ / names_.back());
  for (const std::string& entry : listed_) {
    const std::string name = entry.substr(0, entry.find(' '));
    if (!files_.contains(name) && is_ours(name)) remove(folder_ / name);
  }
  for (const std::string& name : names_) rename(staging_ / name, folder_ / name);
  write_list(entries);
  created_.clear();
  has_progress_ = false;
  remove_all(spared_);
  return ResultFiles(folder_);
}

void OutputFolder::clean_up() noexcept {
  files_.clear();
  std::error_code ignored;
  if (has_progress_) return;
  if (!staging_.empty()) {
    remove_all(staging_, ignored);
    rename(spared_, staging_, ignored);
  }
  for (const fs::path& folder : created_) remove(folder, ignored);
}

}  // namespace kfleet
