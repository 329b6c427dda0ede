#include "host/input/recordings/arrays.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

namespace kfleet {
namespace {

constexpr std::size_t most_array_columns = 4096;

void visit_together(const std::string& name, const std::vector<NumberArray>& arrays,
                    TopicVisitor& visitor) {
  if (!visitor.wants(name, "")) return;
  Topic topic{name};
  for (const NumberArray& array : arrays) {
    for (std::size_t c = 0; c < array.columns; ++c)
      topic.fields.push_back(
          {array.columns == 1 ? array.name : fmt::format("{}[{}]", array.name, c), array.unit});
  }
  const RowTaker taker = visitor.begin(topic);
  if (!taker.add) return;
  std::vector<std::shared_ptr<const char>> numbers;
  std::size_t first = 0;
  for (const NumberArray& array : arrays) {
    bool is_used = taker.uses.empty();
    for (std::size_t c = 0; c < array.columns; ++c) is_used = is_used || taker.uses[first + c];
    numbers.push_back(is_used ? array.load() : nullptr);
    first += array.columns;
  }
  std::vector<Cell> cells(topic.fields.size());
  for (std::size_t row = 0; row < arrays[0].rows; ++row) {
    Cell* cell = cells.data();
    for (std::size_t a = 0; a < arrays.size(); cell += arrays[a++].columns) {
      const NumberArray& array = arrays[a];
      for (std::size_t c = 0; c < array.columns && numbers[a]; ++c)
        cell[c] =
            array.type.cell_at(numbers[a].get() + row * array.row_stride + c * array.column_stride);
    }
    taker.add(cells, false);
  }
}

}  // namespace

void visit_arrays(std::vector<NumberArray> arrays, TopicVisitor& visitor) {
  std::map<std::string, std::map<std::size_t, int>> lengths;  // By group, how many have each
  for (const NumberArray& array : arrays)
    ++lengths[array.group][std::max(array.rows, array.columns)];
  for (NumberArray& array : arrays) {
    // Time runs along the longer side, unless other arrays have the length of its rows.
    if (array.columns > array.rows &&
        (array.rows == 1 || !lengths[array.group].contains(array.rows))) {
      std::swap(array.rows, array.columns);
      std::swap(array.row_stride, array.column_stride);
    }
  }
  std::erase_if(arrays, [](const NumberArray& array) {
    return array.rows < 2 || array.columns == 0 || array.columns > most_array_columns;
  });
  std::map<std::string, std::map<std::size_t, std::vector<NumberArray>>> groups;
  for (const NumberArray& array : arrays) groups[array.group][array.rows].push_back(array);
  for (const auto& [group, by_length] : groups) {
    for (const auto& [rows, together] : by_length) {
      std::vector<std::string> names;
      for (const NumberArray& array : together)
        names.push_back(group.empty() ? array.name : group + "." + array.name);
      const bool is_the_group = !group.empty() && rows == by_length.rbegin()->first;
      visit_together(is_the_group ? group : fmt::format("{}", fmt::join(names, ", ")), together,
                     visitor);
    }
  }
}

}  // namespace kfleet
