#include "host/input/tables/table_builder.hpp"

#include <algorithm>

#include "host/input/tables/clock.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

/// An infinite cell says that there was no reading, so the rest of its row counts for nothing.
void blank_infinite_rows(Table& table, const TableLayout& layout) {
  for (const TableLayout::Place& place : layout.places) {
    std::vector<double>& column = table.columns.at(place.name);
    // Without a single range, the sensor is one that reads none.
    if (place.is_range && std::ranges::none_of(column, [](double x) { return std::isfinite(x); }))
      std::ranges::fill(column, NAN);
  }
  for (const auto& [name, column] : table.columns) {
    for (std::size_t row = 0; row < column.size(); ++row) {
      if (!std::isinf(column[row])) continue;
      for (auto& [other, cells] : table.columns) cells[row] = NAN;
    }
  }
}

}  // namespace

void TableBuilder::use(TableLayout layout) {
  if (table_.rows() > 0 &&
      !std::ranges::equal(layout.places, layout_.places, {}, &TableLayout::Place::name,
                          &TableLayout::Place::name))
    refuse("{}: its fields change after row {}; expected the same in each", table_.file,
           table_.rows());
  layout_ = std::move(layout);
  columns_.clear();
  if (table_.rows() == 0) table_.columns.clear();
  for (const TableLayout::Place& place : layout_.places) {
    columns_.push_back(&table_.columns[place.name]);
    table_.found[place.name] = place.found;
  }
  if (layout_.time) table_.found["time"] = layout_.time->found;
  table_.headings = layout_.headings;
  values_.resize(columns_.size());
  has_value_.resize(columns_.size());
}

void TableBuilder::reserve(std::size_t rows) {
  table_.lines.reserve(rows);
  if (layout_.time) table_.times.reserve(rows);
  for (std::vector<double>* column : columns_) column->reserve(rows);
}

void TableBuilder::set(std::size_t place, double value, bool is_empty) {
  value *= layout_.places[place].factor;
  if (format_.keeps_failures && std::isinf(value)) value = NAN;
  if (layout_.places[place].is_range && std::isnan(value) && !is_empty) value = HUGE_VAL;
  values_[place] = value;
  has_value_[place] = !std::isnan(value) || (format_.keeps_failures && !is_empty) ? 1 : 0;
}

bool TableBuilder::has_values() const {
  return has_value_.empty() || std::ranges::count(has_value_, 1) > 0;
}

void TableBuilder::add(int line, Nanoseconds time, Nanoseconds rest) {
  constexpr std::size_t checked_every = 1 << 20;
  if (table_.rows() % checked_every == checked_every - 1)
    require_memory(24.0 * checked_every * static_cast<double>(2 + columns_.size()),
                   "cut " + table_.file + " into shorter logs");
  table_.lines.push_back(line);
  if (format_.rate > 0) row_numbers_.push_back(rows_seen_++);
  for (std::size_t i = 0; i < columns_.size(); ++i) columns_[i]->push_back(values_[i]);
  if (!layout_.time) return;
  const auto whole =
      format_.counts_weeks ? time_in_gps_week(static_cast<double>(time), rest) : time + rest;
  if (!whole || std::abs(to_seconds(*whole)) >= longest_seconds)
    refuse("{}:{}: found a time of {} s or more; expected {}", table_.file, line, longest_seconds,
           format_.counts_weeks ? "a week, and then seconds" : "seconds, and then nanoseconds");
  table_.times.push_back(*whole);
}

Table TableBuilder::finish(Warnings& warnings) {
  blank_infinite_rows(table_, layout_);
  settle_clock(table_, format_, layout_.time ? layout_.time->exponent : 0, row_numbers_, warnings);
  return std::move(table_);
}

}  // namespace kfleet
