#include "host/studies/sweep/swept_unit.hpp"

#include "host/analysis/evaluate/evaluate.hpp"
#include "host/analysis/statistics/outages.hpp"
#include "host/analysis/statistics/rigid_fit.hpp"
#include "host/engine/plan/filter_type.hpp"
#include "host/support/parallel.hpp"

namespace kfleet {
namespace {

Variants variants_of(const Sweep& sweep, const SweptUnit& unit) {
  const Launcher& launcher = *unit.shared->launcher;
  return {.launcher = &launcher,
          .layout = &*unit.shared->layout,
          .points = &unit.points,
          .first_run = sweep.plan().first_run,
          .instances = unit.instances,
          .traced = launcher.plan().scenario.unaligned_truth != nullptr && unit.instances == 1};
}

/// Following costs as much as a few runs, so a large sweep leaves out the points that it knows not
/// to be consistent anyway.
bool is_worth_following(const Sweep& sweep, const Metrics& metrics) {
  constexpr std::uint64_t most_followed_points = 256;
  return sweep.design().points() <= most_followed_points || metrics.runs() < sweep.plan().runs ||
         metrics.has_right_mean();
}

/// `which` is 0 for the filter and 1 for the smoother. A unit with a trace has one run.
void put_fit(SweptUnit& unit, const MetricsLayout& layout, const Batch& batch, int which) {
  if (const auto fit = rigid_fit(layout.plan(), batch.trace))
    unit.sums[0][PointRow(*unit.shared).fitted + which] = std::pow(fit->position_rmse, 2);
}

void take(SweptUnit& unit, Evaluation found) {
  const MetricsLayout& layout = *unit.shared->layout;
  const PointRow places(*unit.shared);
  unit.sums.reserve(found.points.size());
  for (EvaluatedPoint& point : found.points) {
    Numbers& row = unit.sums.emplace_back(std::move(point.metrics).take_sums());
    row.resize(places.size);
    if (point.whiteness)
      std::ranges::copy(whiteness_sums(layout.checklist(), *point.whiteness),
                        row.data() + places.whiteness);
  }
  put_fit(unit, layout, found.batch, 0);
  unit.batch = std::move(found.batch);
}

void smooth(const Sweep& sweep, std::vector<SweptUnit>& units, const Resources& resources) {
  std::vector<PointRows> points;
  points.reserve(units.size());
  std::vector<Variants> all;
  for (const SweptUnit& unit : units) {
    const Sweep::Ready& group = *unit.shared;
    points.emplace_back(unit.points).parameters =
        rows_for(group.smoother->layout(), group.launcher->plan().layout(), unit.points.parameters);
    Variants& variants = all.emplace_back(variants_of(sweep, unit));
    variants.launcher = &*group.smoothing_launcher;
    variants.layout = &*group.smoothed_layout;
    variants.points = &points.back();
  }
  std::vector<Evaluation> found = evaluate(all, resources);
  for (std::size_t i = 0; i < units.size(); ++i) {
    const Sweep::Ready& group = *units[i].shared;
    for (std::size_t point = 0; point < found[i].points.size(); ++point)
      std::ranges::copy(std::move(found[i].points[point].metrics).take_sums(),
                        &units[i].sums[point][PointRow(group).smoothed]);
    put_fit(units[i], *group.smoothed_layout, found[i].batch, 1);
  }
}

/// Adds the drift at the end of each of these outages to the points' rows.
void add_drifts(SweptUnit& unit, std::size_t end, const Batch& stage) {
  const Plan& plan = unit.shared->launcher->plan();
  const std::size_t place = PointRow(*unit.shared).drift;
  for (const Outage& outage : plan.timeline.outages) {
    if (plan.timeline.epochs[outage.epoch].event + 1 != end) continue;
    for (std::uint32_t i = 0; i < stage.runs; ++i) {
      if (unit.batch.status(plan.layout(), i) != Status::ok) continue;
      const std::size_t point = unit.cuts().point_of(i);
      unit.sums[point][place] += squared_drift(plan, outage, stage.final_estimate(plan.layout(), i),
                                               unit.parameters(point)) /
                                 static_cast<double>(plan.timeline.outages.size());
    }
  }
}

/// The same runs again, with a stop at the end of each outage.
void follow_outages(const Sweep& sweep, std::vector<SweptUnit>& units, const Resources& resources) {
  std::vector<Order> orders;
  for (SweptUnit& unit : units) {
    const Timeline& timeline = unit.shared->launcher->plan().timeline;
    std::set<std::size_t> unique;
    for (const Outage& outage : timeline.outages)
      unique.insert(timeline.epochs[outage.epoch].event + 1);
    const std::vector<std::size_t> ends(unique.begin(), unique.end());
    const auto take = [&unit, ends](std::size_t stage, const Batch& batch) {
      add_drifts(unit, ends[stage], batch);
    };
    const BatchRequest request{.first_run = sweep.plan().first_run,
                               .runs = unit.instances,
                               .sums_steps = false,
                               .points = &unit.points};
    if (!ends.empty()) orders.push_back({&*unit.shared->launcher, request, ends, take});
  }
  run_together(orders, resources);
}

}  // namespace

PointRow::PointRow(const Sweep::Ready& group)
    : smoothed(group.layout->size()),
      whiteness(smoothed + (group.smoothed_layout ? group.smoothed_layout->size() : 0)),
      drift(whiteness + whiteness_sums_of_a_sensor * group.layout->checklist().sensors().size()),
      fitted(drift + 1),
      size(fitted + 2) {}

std::vector<SweptUnit> run_units(const Sweep& sweep, Units numbers, const Resources& resources) {
  std::vector<SweptUnit> units(numbers.size());
  std::vector<Variants> all(units.size());
  in_parallel(units.size(), resources.threads, [&](std::size_t i) {
    units[i] = {sweep.unit(numbers.first + i)};
    all[i] = variants_of(sweep, units[i]);
    all[i].followed_runs = sweep.followed_runs();
    all[i].is_followed = [&](const Metrics& metrics) { return is_worth_following(sweep, metrics); };
  });
  std::vector<Evaluation> found = evaluate(all, resources);
  in_parallel(units.size(), resources.threads,
              [&](std::size_t i) { take(units[i], std::move(found[i])); });
  if (sweep.plan().smooths) smooth(sweep, units, resources);
  if (!sweep.plan().timeline.outages.empty()) follow_outages(sweep, units, resources);
  return units;
}

}  // namespace kfleet
