#include "host/input/logs/field_use.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace kfleet {

std::string fields_text(const std::vector<FieldUse>& uses, const std::string& prefix) {
  std::string text;
  const FieldUse* last = nullptr;
  const auto add = [&](std::string line) {
    // A heading or a file's name must not end a comment.
    std::ranges::replace_if(
        line, [](unsigned char letter) { return letter < ' ' || letter == 0x7F; }, ' ');
    text += prefix + line + "\n";
  };
  for (const FieldUse& use : uses) {
    if (last == nullptr || last->table != use.table)
      add(fmt::format("{} is read from {}:", use.table, use.file));
    add(fmt::format("  {} = {}{}{}{}", use.sensor, fmt::join(use.fields, ", "),
                    use.unit.empty() ? "" : " in " + use.unit,
                    use.axes.empty() ? "" : "; " + use.axes,
                    use.quantity.empty() ? "" : "; taken as " + use.quantity));
    last = &use;
  }
  return text;
}

}  // namespace kfleet
