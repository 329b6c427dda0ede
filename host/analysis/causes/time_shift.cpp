#include "host/analysis/causes/time_shift.hpp"

#include <algorithm>
#include <map>

#include "host/engine/world/loaded_log.hpp"

namespace kfleet {

double TimeShift::offset_in(const Study& study) const {
  const Entry* const stated = study.find(key());
  return std::round(((stated == nullptr ? 0 : stated->value.numbers[0]) + seconds) * 1000) / 1000;
}

std::vector<std::string> ShiftSearch::tables_of(const Study& study, const Plan& plan) {
  std::vector<std::string> tables;
  if (!plan.replays || !study.arrays().empty()) return tables;
  const std::vector<Source>& sources = plan.description.sources;
  for (std::size_t s = 1; s < sources.size(); ++s) {
    if (sources[s].use == SourceUse::measured && !plan.world.readings[s].simulated)
      tables.push_back(sources[s].name);
  }
  if (plan.world.truth != nullptr && !tables.empty()) tables.emplace_back("truth");
  // Against one other table, a shift of the inputs is the same as one of that.
  if (tables.size() > 1 && !plan.world.readings[0].simulated) tables.push_back(sources[0].name);
  return tables;
}

ShiftSearch::ShiftSearch(const Study& study, const Plan& plan, double seconds, Execution execution)
    : study_(study.unnoted()), tables_(tables_of(study, plan)), execution_(std::move(execution)) {
  constexpr double margin = 60;
  Warnings unheard;
  log_ = load_log(study_, plan.description, unheard);
  study_.set("duration", fmt::format("{}", seconds));
  study_.set("analysis.samples", "0");
  study_.set("filter.smooth", "false");
  const auto cut = [&](Table& table) {
    std::vector<bool> late(table.rows());
    for (std::size_t row = 0; row < table.rows(); ++row)
      late[row] = to_seconds(table.times[row] - plan.world.origin) > seconds + margin;
    if (!late.empty() && !late[0]) table.drop_rows(late);
  };
  for (auto& [name, table] : log_.readings) cut(table);
  if (log_.truth) cut(*log_.truth);
  execution_.ranks = nullptr;
  execution_.on_progress = nullptr;
}

ShiftSearch::Misfit ShiftSearch::misfit_at(const std::string& table, double shift,
                                           const Resources& resources) const {
  Log log = log_;
  for (Nanoseconds& time : (table == "truth" && log.truth ? *log.truth : log.readings[table]).times)
    time += to_nanoseconds(shift);
  try {
    Warnings unheard;
    const Plan plan = make_plan(study_.unnoted(), unheard, &log);
    const Batch batch = Launcher(plan, execution_.backend, plan.precision)
                            .run({.first_run = plan.first_run, .sums_steps = false}, resources);
    const auto sum = [&](RunSum column) { return batch.at(Layout::run(column), 0); };
    const double shut_out =
        sum(RunSum::gated) + (plan.description.maps() ? 0 : sum(RunSum::unmatched));
    const double readings = sum(RunSum::used) + shut_out;
    constexpr double nis_of_one_shut_out = 10;
    double ratio =
        sum(RunSum::nis) / sum(RunSum::nis_expected) + nis_of_one_shut_out * shut_out / readings;
    if (sum(RunSum::nees_dof) > 0) ratio = (ratio + sum(RunSum::nees) / sum(RunSum::nees_dof)) / 2;
    if (batch.status(plan.layout(), 0) != Status::ok || !std::isfinite(ratio)) return {};
    // What is shifted out of the replay cannot fit badly.
    const auto own = std::ranges::count_if(plan.timeline.events, [&](const Event& event) {
      if (event.kind == Event::score)
        return table == "truth" && (event.flags & Event::has_truth) != 0;
      return plan.description.sources[event.kind].name == table;
    });
    return {ratio, std::min(readings, static_cast<double>(own))};
  } catch (const InputError&) {
    return {};
  }
}

TimeShift ShiftSearch::best_of(const std::string& table, Numbers shifts,
                               bool always_refines) const {
  constexpr int rounds = 3;
  constexpr double far_better = 1.5;
  constexpr double far_off = 20;
  constexpr double least_readings = 10;
  std::map<double, Misfit> tried;
  TimeShift best{table};
  double most_readings = 0;
  for (int round = 0; round <= rounds; ++round) {
    std::vector<Misfit> misfits(shifts.size());
    run_each(shifts.size(), execution_, [&](std::uint64_t i, const Resources& resources) {
      misfits[i] = misfit_at(table, shifts[i], resources);
    });
    for (std::size_t i = 0; i < shifts.size(); ++i) {
      tried[shifts[i]] = misfits[i];
      most_readings = std::max(most_readings, misfits[i].readings);
    }
    const auto least = std::ranges::min_element(tried, {}, [&](const auto& each) {
      return each.second.readings >= 0.7 * most_readings ? each.second.ratio : HUGE_VAL;
    });
    best.seconds = least->first;
    best.misfit = least->second.ratio;
    best.misfit_without = tried.contains(0) ? tried[0].ratio : NAN;
    if (!always_refines && !(best.misfit < 0.9 * best.misfit_without)) break;
    shifts.clear();
    for (const auto neighbour : {least == tried.begin() ? least : std::prev(least),
                                 std::next(least) == tried.end() ? least : std::next(least)}) {
      for (const double share : {0.15, 0.5}) {
        if (neighbour != least) shifts.push_back(std::lerp(least->first, neighbour->first, share));
      }
    }
  }
  // Of a filter that is far off either way, some shift will always fit better.
  best.is_far_better =
      most_readings >= least_readings && best.misfit < far_off &&
      best.misfit_without > far_better * std::max({1.0, best.misfit, 2 * best.misfit - 2});
  return best;
}

std::optional<TimeShift> ShiftSearch::likeliest() const {
  Numbers shifts = {0};
  for (const double seconds : {0.03, 0.1, 0.3, 1.0, 3.0, 8.0, 18.0})
    shifts.insert(shifts.end(), {seconds, -seconds});
  std::optional<TimeShift> found;
  for (const std::string& table : tables_) {
    const TimeShift shift = best_of(table, shifts, false);
    if (shift.is_far_better && (!found || shift.misfit < 0.9 * found->misfit)) found = shift;
  }
  return found;
}

TimeShift ShiftSearch::best_between(const std::string& table, double from, double to) const {
  constexpr int steps = 24;
  Numbers shifts;
  for (int step = 0; step <= steps; ++step)
    shifts.push_back(std::lerp(from, to, 1.0 * step / steps));
  return best_of(table, shifts, true);
}

}  // namespace kfleet
