#include "host/input/logs/array_log.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "host/input/study/by_name.hpp"
#include "host/input/tables/clock.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

std::string name_of(const NamedArray& array) {
  const std::string table =
      array.table == "truth" ? "truth" : fmt::format("readings['{:.64}']", array.table);
  return array.name.empty() ? table : fmt::format("{}['{:.64}']", table, array.name);
}

/// Empty for a name that means nothing, since a data frame may hold much else.
std::vector<std::string> columns_named(const std::string& name,
                                       const std::vector<ColumnGroup>& groups) {
  if (const std::string word = lower_case(name);
      word == "time" || word == "t" || word == "timestamp")
    return {"time"};
  std::vector<std::string> all;
  for (const ColumnGroup& group : groups) {
    if (!name.empty() && group.name == name) return group.columns;
    for (const std::string& column : group.columns) {
      if (lower_case(column) == lower_case(name)) return {column};
      if (name.empty() && column != "time" && !group.name.empty()) all.push_back(column);
    }
  }
  return all;
}

std::vector<ColumnGroup> groups_with_biases(const Description& description) {
  std::vector<ColumnGroup> groups = groups_of_truth(description);
  for (const Column& column : truth_format(description).columns)
    groups.push_back({"", column.unit, {column.name}});
  return groups;
}

void set_times(const ArrayLog::Column& column, std::size_t logs, const std::string& name,
               ArrayLog::Table& table) {
  constexpr double exact_to_a_nanosecond = 1e6;
  table.times.resize(table.rows);
  for (std::size_t row = 0; row < table.rows; ++row) {
    const double seconds = column.at(0, row);
    if (!(std::abs(seconds) < longest_seconds))
      refuse("{}: found the time {} in row {}; expected seconds", name, seconds, row);
    // By its shortest digits, as a file would have them.
    table.times[row] = std::abs(seconds) < exact_to_a_nanosecond
                           ? to_nanoseconds(seconds)
                           : parse_time(fmt::format("{}", seconds), 9).value_or(0);
    for (std::size_t log = 1; log < logs; ++log) {
      if (column.at(log, row) != seconds)
        refuse(
            "{}: log {} has other timestamps than the first; expected the same for all, with NaN "
            "for a reading that one lacks",
            name, log);
    }
  }
  if (std::ranges::is_sorted(table.times)) return;
  Table sorted{name, std::vector<int>(table.rows), table.times};
  std::iota(sorted.lines.begin(), sorted.lines.end(), 0);
  sort_rows(sorted);
  table.times = std::move(sorted.times);
  table.order = std::move(sorted.lines);
}

/// One log for each set of columns that logs have in this row, other than none.
std::vector<std::size_t> logs_by_pattern(const ArrayLog::Table& table, std::size_t row) {
  std::vector<std::size_t> logs;
  std::set<std::string> seen = {std::string(table.columns.size(), '-')};
  std::string pattern;
  std::string last;
  for (std::size_t log = 0; log < table.logs; ++log) {
    pattern.clear();
    for (const auto& [heading, column] : table.columns)
      pattern += std::isnan(column.at(log, row)) ? '-' : '+';
    if (pattern != last && seen.insert(pattern).second) logs.push_back(log);
    last.swap(pattern);
  }
  return logs;
}

}  // namespace

ArrayLog::ArrayLog(const Study& study, const Description& description) {
  std::map<std::string, std::vector<ColumnGroup>> groups = {
      {"truth", groups_with_biases(description)}};
  std::vector<std::string> names;
  for (const Source& source : description.sources) {
    if (source.use != SourceUse::off)
      groups[names.emplace_back(source.name)] = groups_of_readings(source);
  }
  const TableFormat of_truth = truth_format(description);
  for (NamedArray array : study.arrays()) {
    for (const kfleet::Column& column : of_truth.columns) {
      if (array.table == "truth" && std::ranges::count(column.other_headings, array.name) > 0)
        array.name = column.name;
    }
    if (!groups.contains(array.table))
      refuse("{}: the model has no such readings; did you mean '{}'? It has {}", name_of(array),
             nearest_match(array.table, names), listed(names));
    add(array, groups.at(array.table));
  }
  set_default_times(study, description);
  if (logs_ == 1) return;
  if (std::ranges::any_of(description.sources, &Source::sights_landmarks))
    refuse("readings: found {} logs; a model that observes landmarks takes one at a time", logs_);
  if (tables_.contains("truth") && tables_.at("truth").logs > 1 &&
      !description.layout.propagates_truth)
    refuse(
        "truth: found one for each log; for a model that follows a path, expected one that all "
        "logs share");
}

void ArrayLog::add(const NamedArray& array, const std::vector<ColumnGroup>& groups) {
  Table& table = tables_[array.table];
  std::vector<std::string> columns = columns_named(array.name, groups);
  if (columns.empty()) return;
  std::vector<std::size_t> shape = array.shape;
  const bool may_have_time = array.name.empty();
  if (columns.size() == 1 &&
      (shape.size() == 1 || (shape.size() == 2 && shape[1] > (may_have_time ? 2 : 1))))
    shape.push_back(1);
  if (shape.size() == 2) shape.insert(shape.begin(), 1);
  if (may_have_time && shape.size() == 3 && shape[2] == columns.size() + 1)
    columns.insert(columns.begin(), "time");
  if (shape.size() != 3 || shape[2] != columns.size() || shape[0] * shape[1] == 0) {
    refuse("{0}: found the shape ({1}); expected (rows, {2}) or (logs, rows, {2}), for {3}{4}",
           name_of(array), fmt::join(array.shape, ", "), columns.size(), listed(columns),
           may_have_time ? ", or the time in a column before them" : "");
  }
  if (table.rows > 0 && table.rows != shape[1])
    refuse("{}: found {} rows; expected {}, as beside it", name_of(array), shape[1], table.rows);
  if (logs_ > 1 && shape[0] > 1 && shape[0] != logs_)
    refuse("{}: found {} logs; expected {}, as in the other arrays", name_of(array), shape[0],
           logs_);
  if (shape[0] > most_runs)
    refuse("{}: found {} logs; expected at most {}", name_of(array), shape[0], most_runs);
  table.rows = shape[1];
  table.logs = std::max(table.logs, shape[0]);
  logs_ = std::max(logs_, shape[0]);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const Column column{array.numbers + c, shape[0] == 1 ? 0 : shape[1] * shape[2], shape[2]};
    if (columns[c] != "time") table.columns[columns[c]] = column;
    if (columns[c] == "time") set_times(column, shape[0], name_of(array), table);
  }
}

/// As in a simulation, an input holds from the start of its step, and a reading follows a step.
void ArrayLog::set_default_times(const Study& study, const Description& description) {
  const Table* last_read = nullptr;
  for (const Source& source : description.sources) {
    if (source.use == SourceUse::off || !tables_.contains(source.name)) continue;
    Table& table = tables_.at(source.name);
    const bool is_input = &source == description.sources.data();
    if (!is_input && (last_read == nullptr ||
                      (tables_.contains("truth") && tables_.at("truth").rows == table.rows)))
      last_read = &table;
    has_stamps_ = has_stamps_ || !table.times.empty();
    if (!table.times.empty()) continue;
    const double rate = by_name(study).number("rates." + source.name);
    for (std::size_t row = 0; row < table.rows; ++row)
      table.times.push_back(sample_time(static_cast<std::int64_t>(row) + (is_input ? 0 : 1), rate));
    if (is_input) end_of_inputs_ = sample_time(static_cast<std::int64_t>(table.rows), rate);
  }
  if (!tables_.contains("truth") || !tables_.at("truth").times.empty()) return;
  Table& truth = tables_.at("truth");
  if (last_read == nullptr || last_read->rows != truth.rows)
    refuse(
        "truth: found {} rows and no time; expected a row for each of a measurement's, or "
        "timestamps",
        truth.rows);
  truth.times = last_read->times;
  truth.order = last_read->order;
}

kfleet::Table ArrayLog::table_of_first(const std::string& name, bool is_measurement) const {
  const Table& given = tables_.at(name);
  kfleet::Table table{name_of({name})};
  std::vector<std::size_t> from;  // The log of each row
  for (std::size_t place = 0; place < given.rows; ++place) {
    std::size_t count = 1;
    if (is_measurement && given.logs > 1) {
      const std::vector<std::size_t> logs = logs_by_pattern(given, given.row_at(place));
      from.insert(from.end(), logs.begin(), logs.end());
      count = std::max(count, logs.size());
    }
    table.lines.insert(table.lines.end(), count, given.row_at(place));
    table.times.insert(table.times.end(), count, given.times[place]);
    from.resize(table.rows());
  }
  for (const auto& [heading, column] : given.columns) {
    Numbers& cells = table.columns[heading];
    cells.reserve(table.rows());
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const double cell = column.at(from[row], table.lines[row]);
      if (logs_ == 1 && std::isinf(cell))
        refuse("{}: found {} for {} in row {}; expected a number, or NaN for none", table.file,
               cell, heading, table.lines[row]);
      const bool fills = logs_ > 1 && (is_measurement ? std::isinf(cell) : !std::isfinite(cell));
      cells.push_back(!fills                       ? cell
                      : heading == "qw"            ? 1
                      : row > 0 && !is_measurement ? cells.back()
                                                   : 0);
    }
  }
  return table;
}

Log ArrayLog::first_log(const LogRequest& request) const {
  Log log;
  if (!has_stamps_) log.start = 0;
  for (const Source* source : request.sources) {
    if (!tables_.contains(source->name))
      refuse("readings: found none for '{}'; expected an array or a table under that name",
             source->name);
    kfleet::Table& table = log.readings[source->name] =
        table_of_first(source->name, source != request.description.sources.data());
    const bool may_be_stated = source == request.description.sources.data() &&
                               request.description.layout.propagates_truth &&
                               !table.columns.empty();
    for (const kfleet::Column& column : readings_format(*source).columns) {
      if (column.required && column.name != "time" && !table.has(column.name) && !may_be_stated)
        refuse(
            "{}: found no column '{}'; expected each sensor by its name, or by those of its "
            "columns",
            table.file, column.name);
    }
    if (source != request.description.sources.data() || !end_of_inputs_) continue;
    table.lines.push_back(table.lines.back());  // A replay ends at the last input.
    table.times.push_back(*end_of_inputs_);
    for (auto& [heading, cells] : table.columns) cells.push_back(cells.back());
  }
  if (tables_.contains("truth")) log.truth = table_of_first("truth", false);
  return log;
}

}  // namespace kfleet
