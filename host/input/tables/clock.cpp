#include "host/input/tables/clock.hpp"

#include <algorithm>
#include <numeric>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

std::size_t steps_back_in(const std::vector<Nanoseconds>& times) {
  std::size_t count = 0;
  for (std::size_t row = 1; row < times.size(); ++row) count += times[row] < times[row - 1] ? 1 : 0;
  return count;
}

/// The period of a clock that wraps, if a step back by so much is one. Such a clock never reads
/// more than its period. `tick` is in ns.
std::optional<Nanoseconds> wrap_of(double back, double latest, double period, double tick,
                                   bool is_counter) {
  constexpr double periods_lost = 10;
  std::vector<double> lengths;
  for (const int bits : {8, 16, 24, 31, 32}) {
    // A count of milliseconds or microseconds may have been written as seconds.
    for (const double unit : is_counter ? std::vector{tick} : std::vector{tick, 1e6, 1e3}) {
      if (bits > 8 || is_counter) lengths.push_back(std::ldexp(unit, bits));
    }
  }
  if (!is_counter) lengths.insert(lengths.end(), {86'400e9, 604'800e9});
  for (const double length : lengths) {
    if (length > std::max(back, latest) && length - back <= periods_lost * period &&
        back > 20 * period && length < 1e17)
      return static_cast<Nanoseconds>(length);
  }
  return std::nullopt;
}

void unwrap_clock(Table& table, double tick, bool is_counter, Warnings& warnings) {
  const auto period = static_cast<double>(median_period(table.times));
  const auto latest = static_cast<double>(std::ranges::max(table.times));
  if (steps_back_in(table.times) > 1 + table.rows() / 20) return;  // Its rows are shuffled.
  Nanoseconds added = 0;
  for (std::size_t row = 1; row < table.rows(); ++row) {
    Nanoseconds& time = table.times[row];
    time += added;
    if (time >= table.times[row - 1] || to_seconds(table.times[row - 1]) > longest_seconds)
      continue;
    // One row that is out of its place, and is followed by the old times, is no wrap.
    if (row + 1 < table.rows() && table.times[row + 1] + added >= table.times[row - 1]) continue;
    const auto wrap =
        wrap_of(static_cast<double>(table.times[row - 1] - time), latest, period, tick, is_counter);
    if (!wrap || to_seconds(added + *wrap) > longest_seconds / 10) continue;
    if (added == 0 && !is_counter)
      warnings.add("{}:{}: its clock wraps here, as it does every {} s, and was unwrapped",
                   table.file, table.lines[row], format_time(*wrap));
    added += *wrap;
    time += *wrap;
  }
}

/// A slow sensor may have every tenth row of a fast one's file, and state its own rate.
double rate_of_rows(const TableFormat& format, const std::vector<std::int64_t>& row_numbers) {
  const auto apart = static_cast<double>(median_period(row_numbers));
  return apart > 1 && std::abs(apart * format.rate / format.fastest_rate - 1) < 0.3
             ? format.fastest_rate
             : format.rate;
}

void times_from_counts(Table& table, const TableFormat& format,
                       const std::vector<std::int64_t>& row_numbers) {
  const auto is_whole = [](Nanoseconds count) { return count % 1000 == 0; };
  const auto time = std::ranges::find(format.columns, "time", &Column::name);
  // A column that merely happens to be called time is a counter only if it looks like one.
  const bool has_counter =
      !table.times.empty() &&
      (time->required || (std::ranges::all_of(table.times, is_whole) &&
                          std::ranges::adjacent_find(table.times) == table.times.end()));
  const double rate = has_counter ? format.rate : rate_of_rows(format, row_numbers);
  table.times.resize(table.rows());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double count = has_counter ? static_cast<double>(table.times[row]) / 1000
                                     : static_cast<double>(row_numbers[row]);
    if (!(std::abs(count / rate) < longest_seconds))
      refuse("{}:{}: sample {} at {} Hz is later than {} s", table.file, table.lines[row], count,
             rate, longest_seconds);
    table.times[row] = to_nanoseconds(count / rate);
  }
}

/// After a restart, the rows go on in order, over times that earlier rows have taken or far before
/// them. Rows that came late fill a gap, and shuffled ones are never in order for long.
void refuse_a_restart(const Table& table) {
  constexpr std::ptrdiff_t least_rows = 5;
  const Nanoseconds far = std::max<Nanoseconds>(
      1'000'000'000, 10 * std::min<Nanoseconds>(median_period(table.times), INT64_MAX / 20));
  const auto& times = table.times;
  if (steps_back_in(times) > std::max<std::size_t>(1, times.size() / 10)) return;
  for (auto start = times.begin(), jump = start; jump != times.end(); start = jump) {
    jump = std::is_sorted_until(start, times.end());
    const std::size_t row = jump - times.begin();
    if (times.end() - jump < least_rows || row < least_rows || jump[-1] - *jump < far) continue;
    const auto end =
        std::find_if(jump, times.end(), [&](Nanoseconds time) { return time >= jump[-2]; });
    if (end - jump < least_rows) continue;
    // Observations may be listed landmark by landmark.
    if (table.has("landmark") && table.at("landmark", row) == table.at("landmark", row + 2) &&
        table.at("landmark", row - 1) != table.at("landmark", row) &&
        table.at("landmark", row - 1) == table.at("landmark", row - 3))
      return;
    const Nanoseconds last = *std::max_element(jump, end);
    const auto shared = std::count_if(
        times.begin(), jump, [&](Nanoseconds time) { return time >= *jump && time <= last; });
    // Rows that came late may lie between others, where they make up the usual rate.
    const double room =
        to_seconds(last - *jump) * median_rate(times) + 1 - static_cast<double>(shared);
    if (shared >= least_rows && std::abs(room / static_cast<double>(end - jump) - 1) < 0.1)
      continue;
    if (shared >= least_rows || last + far < *std::min_element(times.begin(), jump))
      refuse(
          "{}:{}: its clock restarts here, from {} to {} s; expected one stretch of time. Cut the "
          "file at this row, or if it holds several sensors or runs, choose one with `where`",
          table.file, table.lines[row], format_time(jump[-1]), format_time(*jump));
  }
}

void warn_of_the_order(const Table& table, Warnings& warnings) {
  const auto first_early = std::is_sorted_until(table.times.begin(), table.times.end());
  const std::size_t early = steps_back_in(table.times);
  warnings.add("{}:{}: time goes back here, and at {} in all, so the rows were sorted", table.file,
               table.lines[first_early - table.times.begin()], counted(early, "row"));
}

}  // namespace

void sort_rows(Table& table) {
  refuse_a_restart(table);
  std::vector<std::size_t> order(table.rows());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return table.times[a] < table.times[b]; });
  table.keep_rows(order);
}

Nanoseconds median_period(const std::vector<Nanoseconds>& times) {
  std::vector<Nanoseconds> periods;
  periods.reserve(times.size());
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (times[i] > times[i - 1]) periods.push_back(times[i] - times[i - 1]);
  }
  if (periods.empty()) return 0;
  const auto middle = periods.begin() + std::ssize(periods) / 2;
  std::nth_element(periods.begin(), middle, periods.end());
  return *middle;
}

double median_rate(const std::vector<Nanoseconds>& times) {
  const Nanoseconds period = median_period(times);
  return period == 0 ? 1 : 1 / to_seconds(period);
}

void settle_clock(Table& table, const TableFormat& format, int exponent,
                  const std::vector<std::int64_t>& row_numbers, Warnings& warnings) {
  if (!std::ranges::is_sorted(table.times))
    unwrap_clock(table, std::pow(10.0, exponent), format.rate > 0, warnings);
  if (format.rate > 0) times_from_counts(table, format, row_numbers);
  if (std::ranges::is_sorted(table.times)) return;
  Warnings of_order;
  warn_of_the_order(table, of_order);
  sort_rows(table);
  warnings.add("{}", of_order.all()[0]);
}

}  // namespace kfleet
