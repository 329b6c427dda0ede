#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace kfleet {

/// Rows of a CSV file.
class TableText {
 public:
  virtual ~TableText() = default;

  /// Our own text, which may be several cells.
  void cell(std::string_view text);
  /// A number has the digits that give it back exactly. One that is not finite is left out.
  void cell(std::optional<double> number);
  /// Likewise, of one that holds no more than an f32 does.
  void single_cell(float number);
  void count_cell(std::uint64_t count);
  /// A user's text, which no spreadsheet will take for a formula or for several cells.
  void text_cell(std::string_view text);
  void end_row();
  virtual void write(std::string_view text) { pending_.append(text); }

  std::string text() const { return fmt::to_string(pending_); }

 protected:
  fmt::memory_buffer pending_;

 private:
  template <class Number>
  void add_number(Number number);

  bool in_row_ = false;
};

}  // namespace kfleet
