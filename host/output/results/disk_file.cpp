#include "host/output/results/disk_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cmath>
#include <system_error>
#include <utility>

namespace kfleet {
namespace {

constexpr std::size_t buffer_bytes = 1 << 16;

}  // namespace

DiskFile::DiskFile(std::filesystem::path path, std::optional<std::uint64_t> kept)
    : path_(std::move(path)),
      descriptor_(
          ::open(path_.c_str(), O_WRONLY | O_CLOEXEC | (kept ? 0 : O_CREAT | O_EXCL), 0666)),
      size_(kept.value_or(0)) {
  if (descriptor_.number() < 0) fail();
  if (kept && ::ftruncate(descriptor_.number(), static_cast<off_t>(*kept)) != 0) fail();
}

void DiskFile::write(std::string_view text) {
  pending_.append(text);
  if (pending_.size() > buffer_bytes) write_pending();
}

std::shared_future<void> DiskFile::write_later(std::vector<std::string> blocks) {
  write_pending();
  std::erase_if(later_, [](const std::shared_future<void>& earlier) {
    if (earlier.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return false;
    earlier.get();  // An error must not be forgotten.
    return true;
  });
  const std::uint64_t first = size_;
  for (const std::string& block : blocks) size_ += block.size();
  const auto write_all = [this, first, end = size_](std::vector<std::string> own) {
    std::uint64_t place = first;
    std::string gathered;
    for (std::string& block : own) {
      gathered.empty() ? gathered.swap(block) : void(gathered += block);
      if (gathered.size() < buffer_bytes && &block != &own.back()) continue;
      write_at(std::exchange(place, place + gathered.size()), gathered);
      gathered.clear();
    }
    // The disk then works beside the runs, and leaves little for finish() to wait for.
    if (end - first >= buffer_bytes)
      ::sync_file_range(descriptor_.number(), static_cast<off_t>(first),
                        static_cast<off_t>(end - first), SYNC_FILE_RANGE_WRITE);
  };
  return later_.emplace_back(std::async(std::launch::deferred, write_all, std::move(blocks)));
}

std::uint64_t DiskFile::finish() {
  flush();
  if (::fsync(descriptor_.number()) != 0) fail();
  return size_;
}

void DiskFile::flush() {
  for (const std::shared_future<void>& block : later_) block.get();
  later_.clear();
  write_pending();
}

void DiskFile::write_pending() {
  write_at(size_, {pending_.data(), pending_.size()});
  size_ += pending_.size();
  pending_.clear();
}

void DiskFile::write_at(std::uint64_t place, std::string_view text) const {
  for (std::size_t done = 0; done < text.size();) {
    const ssize_t written = ::pwrite(descriptor_.number(), text.data() + done, text.size() - done,
                                     static_cast<off_t>(place + done));
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) done += written;
  }
}

void DiskFile::fail() const {
  throw std::system_error(errno, std::generic_category(), "cannot write " + path_.string());
}

}  // namespace kfleet
