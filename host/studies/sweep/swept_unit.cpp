#include "host/studies/sweep/swept_unit.hpp"

#include "host/analysis/statistics/outages.hpp"
#include "host/analysis/statistics/rigid_fit.hpp"
#include "host/engine/plan/form.hpp"
#include "host/support/parallel.hpp"

namespace kfleet {
namespace {

BatchRequest request_for(const Sweep& sweep, const SweptUnit& unit) {
  return {.first_run = sweep.plan().first_run,
          .runs = unit.instances,
          .traced =
              unit.shared->launcher->plan().world.unaligned_truth != nullptr && unit.instances == 1,
          .sums_steps = false,
          .points = &unit.points};
}

/// Copies each point's terms into its row, from this place on.
void put_sums(SweptUnit& unit, const Numbers& sums, std::size_t place) {
  const std::size_t terms = sums.size() / unit.sums.size();
  for (std::size_t point = 0; point < unit.sums.size(); ++point)
    std::copy_n(&sums[point * terms], terms, &unit.sums[point][place]);
}

/// `which` is 0 for the filter and 1 for the smoother. A unit with a trace has one run.
void put_fit(SweptUnit& unit, const MetricsLayout& layout, const Batch& batch, int which) {
  if (const auto fit = rigid_fit(layout.plan(), batch.trace))
    unit.sums[0][PointRow(*unit.shared).fitted + which] = std::pow(fit->position_rmse, 2);
}

void take_batch(SweptUnit& unit, Batch batch) {
  const MetricsLayout& layout = *unit.shared->layout;
  unit.sums.assign(unit.cuts().points(), Numbers(PointRow(*unit.shared).size));
  put_sums(unit, std::exchange(batch.sums, {}), 0);
  put_fit(unit, layout, batch, 0);
  unit.batch = std::move(batch);
}

/// The points whose first run is among the unit's. Following costs as much as a few runs, so a
/// large sweep leaves out the points that it knows not to be consistent anyway.
std::vector<std::size_t> points_to_follow(const Sweep& sweep, const SweptUnit& unit) {
  constexpr std::uint64_t most_followed_points = 256;
  std::vector<std::size_t> points;
  if (sweep.followed_runs() == 0) return points;
  for (std::size_t point = unit.points.skipped > 0 ? 1 : 0; point < unit.sums.size(); ++point) {
    const Metrics metrics(*unit.shared->layout, unit.parameters(point), unit.sums[point]);
    if (sweep.design().points() <= most_followed_points || metrics.runs() < sweep.plan().runs ||
        metrics.has_right_mean())
      points.push_back(point);
  }
  return points;
}

void follow_innovations(const Sweep& sweep, std::vector<SweptUnit>& units,
                        const Resources& resources) {
  std::vector<std::vector<std::size_t>> chosen(units.size());
  std::vector<Followed> followed(units.size());
  in_parallel(units.size(), resources.threads, [&](std::size_t i) {
    const Launcher& launcher = *units[i].shared->launcher;
    followed[i] = {
        &launcher, {{}, units[i].points.switches, sweep.followed_runs()}, sweep.plan().first_run};
    chosen[i] = points_to_follow(sweep, units[i]);
    for (const std::size_t point : chosen[i])
      std::copy_n(units[i].parameters(point), launcher.plan().layout().parameters(),
                  std::back_inserter(followed[i].points.parameters));
  });
  const auto found = whiteness_of(followed, resources);
  auto next = found.begin();
  for (std::size_t i = 0; i < units.size(); ++i) {
    const Sweep::Ready& group = *units[i].shared;
    for (const std::size_t point : chosen[i])
      std::ranges::copy(whiteness_sums(group.layout->checklist(), *next++),
                        units[i].sums[point].data() + PointRow(group).whiteness);
  }
}

void smooth(const Sweep& sweep, std::vector<SweptUnit>& units, const Resources& resources) {
  std::vector<PointRows> points;
  points.reserve(units.size());
  std::vector<Order> orders;
  for (const SweptUnit& unit : units) {
    const Sweep::Ready& group = *unit.shared;
    points.emplace_back(unit.points).parameters =
        rows_for(group.smoother->layout(), group.launcher->plan().layout(), unit.points.parameters);
    orders.push_back(
        group.smoothed_layout->order_for(*group.smoothing_launcher, request_for(sweep, unit)));
    orders.back().request.points = &points.back();
  }
  const std::vector<Batch> batches = run_together(orders, resources);
  for (std::size_t i = 0; i < units.size(); ++i) {
    const Sweep::Ready& group = *units[i].shared;
    put_sums(units[i], batches[i].sums, PointRow(group).smoothed);
    put_fit(units[i], *group.smoothed_layout, batches[i], 1);
  }
}

/// Adds the drift at the end of each of these outages to the points' rows.
void add_drifts(SweptUnit& unit, std::size_t end, const Batch& stage) {
  const Plan& plan = unit.shared->launcher->plan();
  const std::size_t place = PointRow(*unit.shared).drift;
  for (const Outage& outage : plan.timeline.outages) {
    if (plan.timeline.scores[outage.score].event + 1 != end) continue;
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
      unique.insert(timeline.scores[outage.score].event + 1);
    const std::vector<std::size_t> ends(unique.begin(), unique.end());
    const auto take = [&unit, ends](std::size_t stage, const Batch& batch) {
      add_drifts(unit, ends[stage], batch);
    };
    if (!ends.empty())
      orders.push_back({&*unit.shared->launcher, request_for(sweep, unit), ends, take});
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
  std::vector<Order> orders(units.size());
  in_parallel(units.size(), resources.threads, [&](std::size_t i) {
    SweptUnit& unit = units[i] = {sweep.unit(numbers.first + i)};
    orders[i] = unit.shared->layout->order_for(*unit.shared->launcher, request_for(sweep, unit));
  });
  std::vector<Batch> batches = run_together(orders, resources);
  in_parallel(units.size(), resources.threads,
              [&](std::size_t i) { take_batch(units[i], std::move(batches[i])); });
  follow_innovations(sweep, units, resources);
  if (sweep.plan().smooths) smooth(sweep, units, resources);
  if (!sweep.plan().timeline.outages.empty()) follow_outages(sweep, units, resources);
  return units;
}

}  // namespace kfleet
