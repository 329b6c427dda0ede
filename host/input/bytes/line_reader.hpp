#pragma once

#include <memory>

#include "host/input/bytes/byte_stream.hpp"

namespace kfleet {

/// The lines of a text as UTF-8. It may be UTF-8, UTF-16 or Windows-1252, with any line ends.
class LineReader {
 public:
  LineReader(ByteStream& bytes, std::string file);

  /// It holds until the next call. Throws InputError for what is no text.
  std::optional<std::string_view> next();
  /// The number of the last line, from 1.
  int number() const { return number_; }
  /// Whether a compressed file ended too soon. Its last, unfinished line is left out.
  bool was_cut_off() const { return was_cut_off_; }

  /// For a text that may have any bytes between its lines, which then come as they are.
  void take_any_bytes() { takes_any_bytes_ = true; }

 private:
  bool read_line();

  std::unique_ptr<ByteStream> from_utf16_;
  ByteStream* bytes_;
  std::string file_;
  std::string line_;
  int number_ = 0;
  bool follows_return_ = false;
  bool was_cut_off_ = false;
  bool takes_any_bytes_ = false;
};

}  // namespace kfleet
