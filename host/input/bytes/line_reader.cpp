#include "host/input/bytes/line_reader.hpp"

#include <utility>

#include "host/support/errors.hpp"
#include "host/support/text_file.hpp"

namespace kfleet {
namespace {

class Utf16Stream final : public ByteStream {
 public:
  Utf16Stream(ByteStream& units, const char* encoding) : units_(units), encoding_(encoding) {}

 private:
  std::size_t produce(char* to, std::size_t most) override {
    if (text_.empty()) {
      std::string_view next = units_.peek(4);
      if (next.empty()) return 0;
      if (next.size() == 1) throw CutOff();
      next.remove_suffix(next.size() % 2);
      const auto high =
          static_cast<unsigned char>(next[next.size() - (encoding_[6] == 'L' ? 1 : 2)]);
      if (next.size() > 2 && (high & 0xFCU) == 0xD8) next.remove_suffix(2);  // Half of a pair
      const auto text = to_utf8(next, encoding_);
      if (!text) throw Damaged(not_text);
      text_ = *text;
      units_.skip(next.size());
    }
    const std::size_t count = text_.copy(to, most);
    text_.erase(0, count);
    return count;
  }

  ByteStream& units_;
  const char* encoding_;
  std::string text_;
};

}  // namespace

LineReader::LineReader(ByteStream& bytes, std::string file)
    : bytes_(&bytes), file_(std::move(file)) {}

bool LineReader::read_line() {
  constexpr std::size_t longest_line = 16'000'000;
  if (number_ == 0 && !from_utf16_) {
    if (const char* const encoding = utf16_of(bytes_->peek(2))) {
      from_utf16_ = std::make_unique<Utf16Stream>(*bytes_, encoding);
      bytes_ = from_utf16_.get();
    }
  }
  line_.clear();
  if (std::exchange(follows_return_, false) && bytes_->peek().starts_with('\n')) bytes_->skip(1);
  for (std::string_view next; !(next = bytes_->peek()).empty();) {
    constexpr std::size_t searched_at_once = 512;  // A file may have no \n at all.
    next = next.substr(0, searched_at_once);
    std::string_view piece = next.substr(0, next.find('\n'));
    piece = piece.substr(0, piece.find('\r'));
    line_.append(piece);
    if (line_.size() > longest_line)
      refuse("{}:{}: found no end of the line after {} MB; expected a table", file_, number_ + 1,
             longest_line / 1'000'000);
    const bool ends = piece.size() < next.size();
    follows_return_ = ends && next[piece.size()] == '\r';
    bytes_->skip(piece.size() + (ends ? 1 : 0));
    if (ends) return true;
  }
  if (line_.ends_with('\x1A')) line_.pop_back();  // The end-of-file mark of DOS programs
  return !line_.empty();
}

std::optional<std::string_view> LineReader::next() {
  constexpr int most_lines = 50'000'000;
  try {
    if (was_cut_off_ || !read_line()) return std::nullopt;
  } catch (const CutOff&) {
    was_cut_off_ = true;
    return std::nullopt;
  } catch (const Damaged& damage) {
    refuse("{}: {}", file_, damage.what());
  }
  if (++number_ > most_lines)
    refuse("{}: found over {} lines; expected at most that many", file_, most_lines);
  if (is_ascii(line_) || takes_any_bytes_) return line_;
  const auto text = to_utf8(line_);
  if (!text) refuse("{}: {}", file_, not_text);
  line_ = *text;
  while (line_.starts_with(byte_order_mark)) line_.erase(0, byte_order_mark.size());
  return line_;
}

}  // namespace kfleet
