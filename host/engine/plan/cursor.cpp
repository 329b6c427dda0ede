#include "host/engine/plan/cursor.hpp"

#include "host/engine/plan/delays.hpp"
#include "host/engine/scenario/fix_track.hpp"

namespace kfleet {
namespace {

/// `seconds` count as an outage's do.
std::ptrdiff_t first_row_from(double seconds, const Scenario& scenario, const Readings& readings) {
  const Nanoseconds time = to_nanoseconds(std::clamp(seconds, -1.0, 2 * longest_seconds));
  return std::ranges::lower_bound(readings.times, time - scenario.skipped) - readings.times.begin();
}

/// Takes out the readings that fall into an outage of any of the source's sensors. The others keep
/// their numbers, and with them their noise.
std::vector<std::uint32_t> rows_outside_outages(const Study& study, const Source& source,
                                                const Scenario& scenario,
                                                const Readings& readings) {
  std::vector<bool> lost(readings.times.size());
  for (const auto& [from, to] : outages_of(study, source)) {
    std::fill(lost.begin() + first_row_from(from, scenario, readings),
              lost.begin() + first_row_from(to, scenario, readings), true);
    if (&readings == scenario.readings.data() && lost[0])
      refuse("{}: an outage of {} begins at {} s, but the filter needs the first input to start",
             study.name(), source.name, from);
  }
  std::vector<std::uint32_t> rows;
  for (std::uint32_t row = 0; row < lost.size(); ++row) {
    if (!lost[row]) rows.push_back(row);
  }
  return rows;
}

/// Readings that would come before the start or after the end are left out.
void delay(const Study& study, const Description& description, const Scenario& scenario,
           const Source& source, Cursor& cursor) {
  cursor.delay = delay_of(study, source, cursor.readings);
  if (cursor.delay == 0) return;
  std::erase_if(cursor.rows, [&](std::uint32_t row) {
    const Nanoseconds time = cursor.readings.times[row] + cursor.delay;
    return time < 0 || time > scenario.duration;
  });
  if (cursor.rows.empty())
    refuse("{}: the delay of {} puts all its readings outside the run", study.name(), source.name);
  if (description.truth_wanders)
    refuse(
        "{}: {} can have no delay while each run's truth wanders; expected path.jerk_density = 0",
        study.name(), source.name);
}

}  // namespace

Cursor cursor_of(const Study& study, const Description& description, const Scenario& scenario,
                 std::size_t source) {
  const Source& own = description.sources[source];
  Cursor cursor{scenario.readings[source]};
  if (own.use == SourceUse::off) return cursor;
  cursor.rows = rows_outside_outages(study, own, scenario, cursor.readings);
  if (source > 0) delay(study, description, scenario, own, cursor);
  return cursor;
}

std::vector<Outage> withheld_fixes(const Study& study, const Source& source,
                                   const Scenario& scenario, const Cursor& cursor) {
  std::vector<Outage> outages;
  const Readings& fixes = cursor.readings;
  for (const auto& [from, to] : outages_of(study, source)) {
    Outage outage{from, to};
    for (auto row = first_row_from(from, scenario, fixes);
         row < first_row_from(to, scenario, fixes); ++row) {
      const Nanoseconds time = fixes.times[row] + cursor.delay;
      const bool is_absent =
          !fixes.sigmas.empty() && fixes.sigmas[row * source.dof] == absent_sigma;
      if (time <= 0 || time > scenario.duration || is_absent) continue;
      outage.times.push_back(time);
      const double* const reading = &fixes.values[row * source.size];
      outage.readings.emplace_back(reading, reading + source.size);
    }
    if (!outage.times.empty()) outages.push_back(std::move(outage));
  }
  return outages;
}

}  // namespace kfleet
