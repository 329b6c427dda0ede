#include "host/output/results/table_text.hpp"

#include <fmt/compile.h>

#include <cmath>

namespace kfleet {

void TableText::cell(std::string_view text) {
  if (in_row_) pending_.push_back(',');
  in_row_ = true;
  pending_.append(text);
}

void TableText::cell(std::optional<double> number) {
  cell(std::string_view());
  if (number && std::isfinite(*number)) {
    fmt::format_to(fmt::appender(pending_), FMT_COMPILE("{}"), *number);
  }
}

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
