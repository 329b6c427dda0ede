#include "host/studies/causes/time_shift.hpp"

#include <algorithm>
#include <map>

#include "host/analysis/evaluate/line_search.hpp"

namespace kfleet {
namespace {

using Part = LogReplays::Part;

/// A fit to a part gives up at once where no shift gains.
TimeShift best_of(const LogReplays& replays, const std::string& table, Numbers shifts, Part part) {
  constexpr int rounds = 4;
  const auto [earliest, latest] = std::ranges::minmax(shifts);
  std::map<double, LogReplays::Costs> tried;
  TimeShift best{table};
  double most_readings = 0;
  for (int round = 0; round <= rounds; ++round) {
    std::vector<LogChange> changes;
    for (const double shift : shifts) changes.push_back({.table = table, .shift = shift});
    const auto costs = replays.costs_of(changes, part);
    for (std::size_t i = 0; i < shifts.size(); ++i) {
      tried[shifts[i]] = costs[i];
      most_readings = std::max(most_readings, costs[i].readings);
    }
    // A shift that leaves few readings in the replay cannot be judged.
    LineSearch search;
    for (const auto& [shift, found] : tried)
      search.learn(shift, found.readings >= 0.7 * most_readings ? found.ratio : HUGE_VAL);
    best.seconds = search.best_place();
    best.cost = search.least_cost();
    best.cost_without = tried.contains(0) ? tried[0].ratio : NAN;
    if (part == Part::fitted && !(best.cost < 0.9 * best.cost_without)) break;
    shifts = search.next_places(true);
    std::erase_if(shifts, [from = earliest, to = latest](double shift) {
      return shift < from || shift > to;
    });
  }
  return best;
}

}  // namespace

double TimeShift::offset_in(const Study& study) const {
  return std::round((study.peek(key()).value_or(0) + seconds) * 1000) / 1000;
}

std::vector<std::string> tables_to_shift(const Study& study, const Plan& plan) {
  std::vector<std::string> tables;
  if (!plan.replays || !study.arrays().empty()) return tables;
  const std::vector<Source>& sources = plan.description.sources;
  for (std::size_t s = 1; s < sources.size(); ++s) {
    if (sources[s].use == SourceUse::measured && !plan.scenario.readings[s].simulated)
      tables.push_back(sources[s].name);
  }
  if (plan.scenario.truth != nullptr && !tables.empty()) tables.emplace_back("truth");
  // Against one other table, a shift of the inputs is the same as one of that.
  if (tables.size() > 1 && !plan.scenario.readings[0].simulated) tables.push_back(sources[0].name);
  return tables;
}

std::optional<TimeShift> likeliest_shift(const LogReplays& replays,
                                         const std::vector<std::string>& tables,
                                         const std::vector<LogChange>& rivals) {
  constexpr double least_readings = 5;
  constexpr double least_lead = 0.3;
  constexpr double most_error = 0.7;
  Numbers shifts = {0};
  for (const double seconds : {0.03, 0.1, 0.3, 1.0, 3.0, 8.0, 18.0})
    shifts.insert(shifts.end(), {seconds, -seconds});
  std::optional<TimeShift> found;
  for (const std::string& table : tables) {
    const TimeShift shift = best_of(replays, table, shifts, Part::fitted);
    if (shift.cost < 0.9 * (found ? found->cost : shift.cost_without)) found = shift;
  }
  if (!found) return found;
  const LogChange shifted{.table = found->table, .shift = found->seconds};
  const auto own = replays.costs_of({shifted, {}}, Part::held_out);
  found->cost = own[0].ratio;
  found->cost_without = own[1].ratio;
  if (own[0].readings < least_readings || !is_far_better(own[0].ratio, own[1].ratio))
    return std::nullopt;
  // A rival may be right as well, so the shift is tried alone and on top of it.
  std::vector<LogChange> both = rivals;
  for (LogChange rival : rivals) {
    rival.table = shifted.table;
    rival.shift = shifted.shift;
    both.push_back(rival);
  }
  const auto others = replays.costs_of(both, Part::held_out);
  for (std::size_t r = 0; r < rivals.size(); ++r) {
    const LogReplays::Costs& on_top = others[rivals.size() + r];
    // On a steady course a filter absorbs a shift, and only the truth shows that it lags.
    const bool wins =
        std::min(own[0].likelihood, on_top.likelihood) < others[r].likelihood - least_lead ||
        std::min(own[0].error, on_top.error) < most_error * others[r].error;
    if (!wins) return std::nullopt;
  }
  return found;
}

TimeShift best_shift_between(const LogReplays& replays, const std::string& table, double from,
                             double to) {
  constexpr int steps = 24;
  Numbers shifts;
  for (int step = 0; step <= steps; ++step)
    shifts.push_back(std::lerp(from, to, 1.0 * step / steps));
  return best_of(replays, table, shifts, Part::whole);
}

}  // namespace kfleet
