#include "host/studies/causes/log_replays.hpp"

#include <algorithm>

#include "host/analysis/evaluate/costs.hpp"
#include "host/engine/scenario/loaded_log.hpp"
#include "host/input/study/file_keys.hpp"

namespace kfleet {
namespace {

/// Reading the log again with another mounting would take longer than the replay.
void turn(const Source& source, double yaw, Table& table) {
  for (const ColumnGroup& group : groups_of_readings(source)) {
    if (!group.is_in_body() || group.columns.size() != 3 || !table.has(group.columns[0]) ||
        !table.has(group.columns[1]))
      continue;
    Numbers& x = table.columns.at(group.columns[0]);
    Numbers& y = table.columns.at(group.columns[1]);
    for (std::size_t row = 0; row < table.rows(); ++row)
      y[row] =
          std::sin(yaw) * std::exchange(x[row], std::cos(yaw) * x[row] - std::sin(yaw) * y[row]) +
          std::cos(yaw) * y[row];
  }
}

}  // namespace

LogReplays::LogReplays(const Study& study, const Plan& plan, double seconds, Execution execution)
    : study_(study.copy()), execution_(std::move(execution)) {
  constexpr double margin = 60;
  Warnings unheard;
  study_.settle(plan.numerics);
  log_ = load_log(study_, plan.description, unheard);
  const auto start = plan.timeline.values.begin() + plan.layout().initial_estimate();
  log_.likely_start.assign(start, start + plan.description.core_size);
  study_.set(keys::study.duration, seconds);
  study_.set(keys::analysis.samples, 0);
  study_.set(keys::filter.smooth, false);
  execution_.ranks = nullptr;
  execution_.on_progress = nullptr;
  const auto cut = [&](Table& table) {
    std::vector<bool> late(table.rows());
    for (std::size_t row = 0; row < table.rows(); ++row)
      late[row] = to_seconds(table.times[row] - plan.scenario.origin) > seconds + margin;
    if (!late.empty() && !late[0]) table.drop_rows(late);
  };
  for (auto& [name, table] : log_.readings) cut(table);
  if (log_.truth) cut(*log_.truth);
}

LogReplays::Costs LogReplays::cost_of(const LogChange& change, Part part,
                                      const Resources& resources) const {
  constexpr double share_fitted = 0.6;

  Study study = study_.copy();
  Log log = log_;
  if (!change.turned.empty()) log.likely_start.clear();
  if (change.key && change.turned.empty())
    study.set_written(change.key, Written::of_toml(change.value));
  for (const Source& source : study.model().info.description.sources) {
    if (source.name == change.turned) turn(source, change.yaw, log.readings[source.name]);
  }
  if (change.shift != 0) {
    for (Nanoseconds& time :
         (change.table == "truth" && log.truth ? *log.truth : log.readings[change.table]).times)
      time += to_nanoseconds(change.shift);
  }
  Warnings unheard;
  Plan plan = make_plan(study, unheard, &log);
  plan.filter.switches.weighs = true;
  const auto& epochs = plan.timeline.epochs;
  const auto last_fitted =
      static_cast<std::size_t>(share_fitted * static_cast<double>(epochs.size() - 1));
  const std::size_t split = epochs[last_fitted].event + 1;
  const std::size_t from = part == Part::held_out ? split : 0;
  const std::size_t to = part == Part::fitted ? split : plan.timeline.events.size();
  const Launcher launcher(plan, execution_.backend, plan.precision);
  const MetricsLayout layout(
      plan,
      from == 0 ? MetricsLayout::Stages() : MetricsLayout::Stages{{from, to}, 1, last_fitted + 1},
      {});
  const PointRows point{plan.filter.parameters, plan.filter.switches};
  const Evaluation found =
      evaluate({&launcher, &layout, &point, plan.first_run, {}, to}, resources);
  const Metrics& metrics = found.points[0].metrics;
  const double ratio = ratio_cost(metrics);
  if (metrics.failed() > 0 || !std::isfinite(ratio)) return {};
  // What is shifted out of the replay cannot fit badly.
  const auto own = std::ranges::count_if(
      std::span(plan.timeline.events).subspan(from, to - from), [&](const Event& event) {
        if (event.kind == Event::epoch)
          return change.table == "truth" && (event.flags & Event::has_truth) != 0;
        return plan.description.sources[event.kind].name == change.table;
      });
  double logs = 0;
  int scored = 0;
  for (int i = 0; i < plan.description.core_dof; ++i) {
    const double squares = metrics.of_column(Layout::run_squared_error(i));
    if (!plan.filter.states[i].scored || !(squares > 0)) continue;
    logs += std::log(squares) / 2;
    ++scored;
  }
  return {ratio, likelihood_cost(metrics) / metrics.readings(),
          scored > 0 ? std::exp(logs / scored) : HUGE_VAL,
          std::min(metrics.readings(), static_cast<double>(own))};
}

std::vector<LogReplays::Costs> LogReplays::costs_of(const std::vector<LogChange>& changes,
                                                    Part part) const {
  std::vector<Costs> costs(changes.size());
  run_each(changes.size(), execution_, [&](std::uint64_t i, const Resources& resources) {
    try {
      costs[i] = cost_of(changes[i], part, resources);
    } catch (const InputError&) {
      costs[i] = {};  // A change that makes no valid study fits nothing.
    }
  });
  return costs;
}

bool is_far_better(double ratio, double ratio_without) {
  constexpr double far_better = 1.5;
  constexpr double far_off = 20;
  return ratio < far_off && ratio_without > far_better * std::max({1.0, ratio, 2 * ratio - 2});
}

}  // namespace kfleet
