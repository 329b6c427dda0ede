#include "host/output/results/table_text.hpp"

#include <fmt/compile.h>

#include <cmath>
#include <utility>

namespace kfleet {

void TableText::cell(std::string_view text) {
  if (in_row_) pending_.push_back(',');
  in_row_ = true;
  pending_.append(text);
}

template <class Number>
void TableText::add_number(Number number) {
  char text[32];
  char* end = text;
  if (std::exchange(in_row_, true)) *end++ = ',';
  if (std::isfinite(number)) end = fmt::format_to(end, FMT_COMPILE("{}"), number);
  pending_.append(text, end);
}

void TableText::cell(std::optional<double> number) { add_number(number.value_or(NAN)); }

void TableText::single_cell(float number) { add_number(number); }

void TableText::count_cell(std::uint64_t count) { add_number(count); }

void TableText::text_cell(std::string_view text) {
  std::string safe = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char letter : text) safe.append(letter == '"' ? 2 : 1, letter);
  cell(text.find_first_of(",;\"\r\n") == std::string_view::npos ? safe : '"' + safe + '"');
}

void TableText::end_row() {
  in_row_ = false;
  write("\n");
}

}  // namespace kfleet
