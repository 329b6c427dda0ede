#include "host/input/bytes/byte_stream.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "host/support/errors.hpp"

namespace kfleet {

std::string_view ByteStream::peek(std::size_t least) {
  constexpr std::uint64_t usual_piece = 1 << 16;
  if (end_ - first_ < least) {
    std::memmove(buffer_.data(), buffer_.data() + first_, end_ - first_);
    end_ -= first_;
    first_ = 0;
    const std::size_t piece = std::min(usual_piece, size().value_or(usual_piece));
    buffer_.resize(std::max({buffer_.size(), least, piece}));
    for (std::size_t got = 1; end_ < least && got > 0; end_ += got)
      got = produce(buffer_.data() + end_, buffer_.size() - end_);
  }
  return {buffer_.data() + first_, end_ - first_};
}

std::size_t ByteStream::read_some(char* to, std::size_t most) {
  const std::size_t count = peek().copy(to, most);
  skip(count);
  return count;
}

void ByteStream::read(std::uint64_t count, std::string& to) {
  to.clear();
  while (to.size() < count) {
    const std::string_view next = peek().substr(0, count - to.size());
    if (next.empty()) throw CutOff();
    to.append(next);
    skip(next.size());
  }
}

std::string ByteStream::read(std::uint64_t count) {
  std::string bytes;
  read(count, bytes);
  return bytes;
}

void ByteStream::skip(std::uint64_t count) {
  while (count > end_ - first_) {
    count -= end_ - first_;
    position_ += end_ - first_;
    first_ = end_;
    if (jump(count)) {
      position_ += count;
      return;
    }
    if (at_end()) throw CutOff();
  }
  first_ += count;
  position_ += count;
}

FileStream::FileStream(const std::filesystem::path& path)
    : name_(path.string()), file_(::open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  struct stat status {};
  if (file_.number() < 0 || fstat(file_.number(), &status) != 0)
    refuse("{}: cannot be read: {}", name_, std::generic_category().message(errno));
  if (S_ISDIR(status.st_mode)) refuse("{}: found a folder; expected a file", name_);
  if (S_ISREG(status.st_mode)) size_ = status.st_size;
}

std::size_t FileStream::produce(char* to, std::size_t most) {
  constexpr std::uint64_t most_from_a_pipe = 64'000'000;  // It may never end.
  ssize_t count = 0;
  do {
    count = ::read(file_.number(), to, most);
  } while (count < 0 && errno == EINTR);
  if (count < 0) refuse("{}: cannot be read to its end", name_);
  produced_ += count;
  if (produced_ > size_.value_or(0) + most_from_a_pipe)
    refuse("{}: found no end after {} MB; expected a file", name_, produced_ / 1'000'000);
  return count;
}

bool FileStream::jump(std::uint64_t count) {
  if (!size_) return false;
  if (produced_ > *size_ || count > *size_ - produced_) throw CutOff();
  produced_ += count;
  return lseek(file_.number(), static_cast<off_t>(produced_), SEEK_SET) >= 0;
}

std::size_t MemoryStream::produce(char* to, std::size_t most) {
  const std::size_t count = rest_.copy(to, most);
  rest_.remove_prefix(count);
  return count;
}

std::size_t Stretch::produce(char* to, std::size_t most) {
  if (left_ == 0) return 0;
  const std::size_t count = whole_.read_some(to, std::min<std::uint64_t>(most, left_));
  if (count == 0) throw CutOff();
  left_ -= count;
  return count;
}

bool Stretch::jump(std::uint64_t count) {
  if (count > left_) throw Damaged("a record reaches past the end of its chunk");
  whole_.skip(count);
  left_ -= count;
  return true;
}

std::size_t Checksummed::produce(char* to, std::size_t most) {
  const std::size_t count = plain_.read_some(to, most);
  checksum_ = crc32_z(checksum_, reinterpret_cast<const Bytef*>(to), count);
  return count;
}

}  // namespace kfleet
