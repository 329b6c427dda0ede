#include "host/results/output_file.hpp"

#include <fcntl.h>
#include <fmt/compile.h>
#include <unistd.h>

#include <cmath>
#include <system_error>

namespace kfleet {

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

OutputFile::OutputFile(std::filesystem::path path)
    : path_(std::move(path)),
      descriptor_(::open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) {
  if (descriptor_.number() < 0) fail();
}

void OutputFile::write(std::string_view text) {
  constexpr std::size_t buffer_bytes = 1 << 16;
  pending_.append(text);
  if (pending_.size() > buffer_bytes) flush();
}

void OutputFile::cell(std::string_view text) {
  if (in_row_) pending_.push_back(',');
  in_row_ = true;
  pending_.append(text);
}

void OutputFile::cell(std::optional<double> number) {
  cell(std::string_view());
  if (number && std::isfinite(*number)) {
    fmt::format_to(fmt::appender(pending_), FMT_COMPILE("{}"), *number);
  }
}

void OutputFile::end_row() {
  in_row_ = false;
  write("\n");
}

void OutputFile::finish() {
  flush();
  if (::fsync(descriptor_.number()) != 0) fail();
}

void OutputFile::flush() {
  for (std::size_t done = 0; done < pending_.size();) {
    const ssize_t written =
        ::write(descriptor_.number(), pending_.data() + done, pending_.size() - done);
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) done += written;
  }
  pending_.clear();
}

void OutputFile::fail() const {
  throw std::system_error(errno, std::generic_category(), "cannot write " + path_.string());
}

}  // namespace kfleet
