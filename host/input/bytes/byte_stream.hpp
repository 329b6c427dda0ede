#pragma once

// Bytes that come a piece at a time, so that no file is ever in memory as a whole.

#include <cstdint>
#include <cstring>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "host/support/descriptor.hpp"

namespace kfleet {

/// The bytes have ended within something that should be whole.
struct CutOff : std::runtime_error {
  CutOff() : std::runtime_error("it ends too soon") {}
};

/// They are not what their format says. Whoever catches this adds the file's name.
struct Damaged : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Bytes in memory, taken from the front. Numbers are little-endian, as on every supported machine.
struct ByteCursor {
  std::string_view rest;

  std::string_view take(std::uint64_t count) {
    if (count > rest.size()) throw Damaged("a field reaches past the end of its record");
    const std::string_view taken = rest.substr(0, count);
    rest.remove_prefix(count);
    return taken;
  }
  template <class Number>
  Number number() {
    Number value;
    std::memcpy(&value, take(sizeof(value)).data(), sizeof(value));
    return value;
  }
  /// Bytes after their count of 32 bits.
  std::string_view counted() { return take(number<std::uint32_t>()); }
};

class ByteStream {
 public:
  ByteStream() = default;
  ByteStream(const ByteStream&) = delete;
  ByteStream& operator=(const ByteStream&) = delete;
  virtual ~ByteStream() = default;

  /// What comes next, which is `least` bytes or more unless the stream ends. It stays there.
  std::string_view peek(std::size_t least = 1);
  bool at_end() { return peek().empty(); }
  std::uint64_t position() const { return position_; }
  /// The size of the whole stream, where that is known before it is read.
  virtual std::optional<std::uint64_t> size() const { return std::nullopt; }

  /// 0 at the end.
  std::size_t read_some(char* to, std::size_t most);

  // These throw CutOff. Memory is taken as the bytes come, whatever count a file claims.
  void read(std::uint64_t count, std::string& to);
  std::string read(std::uint64_t count);
  void skip(std::uint64_t count);
  template <class Number>
  Number number() {
    const std::string_view next = peek(sizeof(Number));
    if (next.size() < sizeof(Number)) throw CutOff();
    const auto value = ByteCursor{next}.number<Number>();
    skip(sizeof(Number));
    return value;
  }

 protected:
  virtual std::size_t produce(char* to, std::size_t most) = 0;
  /// Returns false if the bytes have to be produced to get past them.
  virtual bool jump(std::uint64_t /*count*/) { return false; }

 private:
  std::string buffer_;
  std::size_t first_ = 0;
  std::size_t end_ = 0;
  std::uint64_t position_ = 0;
};

class FileStream final : public ByteStream {
 public:
  /// Throws InputError if it cannot be read.
  explicit FileStream(const std::filesystem::path& path);

  std::optional<std::uint64_t> size() const override { return size_; }

 private:
  std::size_t produce(char* to, std::size_t most) override;
  bool jump(std::uint64_t count) override;

  std::string name_;
  Descriptor file_;
  std::optional<std::uint64_t> size_;
  std::uint64_t produced_ = 0;
};

class MemoryStream final : public ByteStream {
 public:
  explicit MemoryStream(std::string_view bytes) : rest_(bytes), size_(bytes.size()) {}

  std::optional<std::uint64_t> size() const override { return size_; }

 private:
  std::size_t produce(char* to, std::size_t most) override;

  std::string_view rest_;
  std::uint64_t size_;
};

/// The next bytes of another stream. If that ends first, this gives what there is and then throws
/// CutOff.
class Stretch final : public ByteStream {
 public:
  Stretch(ByteStream& whole, std::uint64_t size) : whole_(whole), size_(size), left_(size) {}

  std::optional<std::uint64_t> size() const override { return size_; }
  void skip_the_rest() { skip(size_ - position()); }

 private:
  std::size_t produce(char* to, std::size_t most) override;
  bool jump(std::uint64_t count) override;

  ByteStream& whole_;
  std::uint64_t size_;
  std::uint64_t left_;
};

/// Passes another stream on, and takes its CRC-32.
class Checksummed final : public ByteStream {
 public:
  explicit Checksummed(ByteStream& plain) : plain_(plain) {}

  std::uint32_t checksum() const { return checksum_; }

 private:
  std::size_t produce(char* to, std::size_t most) override;

  ByteStream& plain_;
  std::uint32_t checksum_ = 0;
};

}  // namespace kfleet
