#include "host/output/results/output_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cmath>
#include <system_error>

namespace kfleet {

OutputFile::OutputFile(std::filesystem::path path, std::optional<std::uint64_t> kept)
    : path_(std::move(path)),
      descriptor_(
          ::open(path_.c_str(), O_WRONLY | O_CLOEXEC | (kept ? O_APPEND : O_CREAT | O_EXCL), 0666)),
      size_(kept.value_or(0)) {
  if (descriptor_.number() < 0) fail();
  if (kept && ::ftruncate(descriptor_.number(), static_cast<off_t>(*kept)) != 0) fail();
}

void OutputFile::write(std::string_view text) {
  constexpr std::size_t buffer_bytes = 1 << 16;
  pending_.append(text);
  if (pending_.size() > buffer_bytes) flush();
}

std::uint64_t OutputFile::finish() {
  flush();
  if (::fsync(descriptor_.number()) != 0) fail();
  return size_;
}

void OutputFile::flush() {
  for (std::size_t done = 0; done < pending_.size();) {
    const ssize_t written =
        ::write(descriptor_.number(), pending_.data() + done, pending_.size() - done);
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) done += written;
  }
  size_ += pending_.size();
  pending_.clear();
}

void OutputFile::fail() const {
  throw std::system_error(errno, std::generic_category(), "cannot write " + path_.string());
}

}  // namespace kfleet
