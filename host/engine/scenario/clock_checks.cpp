#include "host/engine/scenario/clock_checks.hpp"

#include <algorithm>

#include "host/input/logs/column_map.hpp"
#include "host/input/logs/plausibility.hpp"
#include "host/input/tables/clock.hpp"
#include "host/support/text.hpp"

namespace kfleet {

/// A vehicle's inputs come many times a second. Those of other systems may well be slow.
void check_the_unit_of_time(const Study& study, const Description& description, const Table& clock,
                            Warnings& warnings) {
  constexpr std::size_t telling_rows = 10;
  const Source& inputs = description.sources[0];
  const bool has_an_imu = std::ranges::any_of(groups_of_readings(inputs), [](const auto& group) {
    return quantity_of(group) == Quantity::angular_rate;
  });
  const double rate = median_rate(clock.times);
  const Entry* const stated = study.find(keys::rates.source.of(inputs));
  const bool has_a_unit = clock.found.contains("time") && !clock.found.at("time").unit.empty();
  if (rate > (has_an_imu ? 0.6 : 0.21) || has_a_unit ||
      study.has(keys::file.rate.of(log_table(inputs.name))) ||
      (stated != nullptr && stated->value.numbers[0] <= 2 * rate))
    return;
  const std::string warning = fmt::format(
      "{}: its rows are {:.4g} s apart, as if its time were in ms. Say which in its heading, as "
      "[ms] or [s], or in log.{}.units.time",
      clock.file, 1 / rate, inputs.name);
  if (study.arrays().empty() && clock.rows() >= telling_rows &&
      (has_an_imu || !description.layout.propagates_truth))
    throw InputError(warning);
  warnings.add("{}", warning);
}

/// If both ends of a table are off by about the same, its clock is likely another.
std::string offset_hint(const Study& study, const std::string& name, const Table& table,
                        Nanoseconds from, Nanoseconds to) {
  constexpr double leap_seconds = 18;
  const double early = to_seconds(from - table.times.front());
  const double late = to_seconds(to - table.times.back());
  const double slack = 2 / median_rate(table.times);
  const bool overlaps = table.times.front() < to && table.times.back() > from;
  if (!study.arrays().empty() ||
      (overlaps && (std::abs(early - late) > slack || std::abs(early) < 2 * slack)))
    return "";
  if (std::abs(early + leap_seconds) < slack)
    return fmt::format(R"(. If it is in GPS time, 18 s ahead of UTC, set log.{}.clock = "gps")",
                       name);
  // Two loggers are often started and stopped a few seconds apart.
  if (overlaps && std::abs(early) < 0.01 * to_seconds(to - from)) return "";
  return fmt::format(". If it has a clock of its own, add about {:.3f} to log.{}.time_offset",
                     early, name);
}

std::string clocks_apart(const Study& study, const std::string& name, const Table& a,
                         const Table& b) {
  return fmt::format(
      "{} runs from {} to {} s, and {} from {} to {} s; expected their clocks to overlap{}", a.file,
      format_time(a.times.front()), format_time(a.times.back()), b.file,
      format_time(b.times.front()), format_time(b.times.back()),
      offset_hint(study, name, a, b.times.front(), b.times.back()));
}

}  // namespace kfleet
