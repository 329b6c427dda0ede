#pragma once

#include <memory>

#include "host/input/bytes/byte_stream.hpp"

namespace kfleet {

enum class Packing { gzip, zlib, deflate, bzip2, lz4, zstd };

/// By the first bytes, for those that have a mark.
std::optional<Packing> packing_of(std::string_view start);

/// Throws Damaged if so few bytes claim so many that they can only be meant to fill the memory.
void check_unpacked_size(double packed, double unpacked);

/// Reads to the end of `packed`, and holds what it gives to check_unpacked_size().
std::unique_ptr<ByteStream> unpacked(ByteStream& packed, Packing packing);

/// A file's bytes, unpacked if the whole of it is compressed.
class InputFile {
 public:
  explicit InputFile(const std::filesystem::path& path);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile();

  const std::string& name() const { return name_; }
  ByteStream& bytes() { return unpacked_ ? *unpacked_ : file_; }
  /// The first bytes, as many as there are of a few thousand.
  const std::string& start() const { return start_; }
  /// The last bytes of a file that is not compressed, and otherwise none.
  std::string end(std::size_t count) const;

  /// For a library that reads only files. A compressed one is unpacked into a temporary file.
  const std::string& plain_path();

 private:
  std::string name_;
  FileStream file_;
  std::unique_ptr<ByteStream> unpacked_;
  std::string start_;
  std::string temporary_;
};

}  // namespace kfleet
