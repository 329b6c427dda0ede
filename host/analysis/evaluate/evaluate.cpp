#include "host/analysis/evaluate/evaluate.hpp"

#include "host/support/parallel.hpp"

namespace kfleet {
namespace {

std::size_t row_size(const Variants& variants) {
  return variants.launcher->plan().layout().parameters();
}

Order order_for(const Variants& variants) {
  const PointRows& points = *variants.points;
  const auto rows = static_cast<std::uint32_t>(points.parameters.size() / row_size(variants));
  return variants.layout->order_for(
      *variants.launcher, {.first_run = variants.first_run,
                           .runs = variants.instances.value_or(rows * points.runs_per_point),
                           .traced = variants.traced,
                           .events = variants.events,
                           .sums_steps = variants.sums_steps,
                           .points = &points});
}

Evaluation evaluation_of(const Variants& variants, Batch batch) {
  const Numbers sums = std::exchange(batch.sums, {});
  const std::size_t terms = variants.layout->size();
  Evaluation found{.batch = std::move(batch)};
  found.points.reserve(sums.size() / terms);
  for (std::size_t point = 0; point < sums.size() / terms; ++point) {
    const double* const own = &sums[point * terms];
    found.points.push_back({{*variants.layout,
                             &variants.points->parameters[point * row_size(variants)],
                             {own, own + terms}}});
  }
  return found;
}

/// Marks the points to follow by an empty whiteness. One that an earlier part began is not among
/// them.
Followed choose_followed(const Variants& variants, Evaluation& found) {
  const PointRows& points = *variants.points;
  Followed followed{variants.launcher,
                    {{}, points.switches, std::min(variants.followed_runs, points.runs_per_point)},
                    variants.first_run,
                    variants.first_followed_event};
  if (variants.followed_runs == 0) return followed;
  for (std::size_t point = points.skipped > 0 ? 1 : 0; point < found.points.size(); ++point) {
    if (variants.is_followed && !variants.is_followed(found.points[point].metrics)) continue;
    found.points[point].whiteness.emplace();
    std::copy_n(&points.parameters[point * row_size(variants)], row_size(variants),
                std::back_inserter(followed.points.parameters));
  }
  return followed;
}

}  // namespace

Judgement EvaluatedPoint::judgement() const {
  if (!whiteness) return metrics.judgement();
  return metrics.judgement(whiteness_sums(metrics.layout().checklist(), *whiteness));
}

std::vector<Evaluation> evaluate(std::span<const Variants> all, const Resources& resources) {
  std::vector<Order> orders(all.size());
  std::ranges::transform(all, orders.begin(), order_for);
  std::vector<Batch> batches = run_together(orders, resources);
  std::vector<Evaluation> found(all.size());
  std::vector<Followed> followed(all.size());
  in_parallel(all.size(), resources.threads, [&](std::size_t i) {
    found[i] = evaluation_of(all[i], std::move(batches[i]));
    followed[i] = choose_followed(all[i], found[i]);
  });
  std::erase_if(followed, [](const Followed& each) { return each.points.parameters.empty(); });
  if (followed.empty()) return found;
  std::vector<std::vector<Whiteness>> whiteness = whiteness_of(followed, resources);
  auto next = whiteness.begin();
  for (Evaluation& each : found) {
    for (EvaluatedPoint& point : each.points) {
      if (point.whiteness) point.whiteness = std::move(*next++);
    }
  }
  return found;
}

Numbers costs_of(const Population& population,
                 const std::function<double(std::size_t, const Metrics&)>& cost,
                 Execution execution) {
  constexpr std::uint32_t widest_pack = 16;
  const Launcher& launcher = *population.launcher;
  const Plan& plan = launcher.plan();
  const MetricsLayout layout = MetricsLayout::for_costs(plan);
  std::uint32_t instances = unit_size(plan, launcher.backend(), population.size * population.runs);
  if (!launcher.backend().is_device()) instances = std::min(instances, widest_pack);
  const std::size_t in_unit = std::max(1U, instances / population.runs);

  const auto compute = [&](Units units, const Resources& resources) {
    std::vector<PointRows> rows(units.size());
    std::vector<Variants> all;
    for (std::size_t i = 0; i < units.size(); ++i) {
      const std::size_t first = (units.first + i) * in_unit;
      rows[i] = population.rows(first, std::min(in_unit, population.size - first));
      rows[i].runs_per_point = population.runs;
      all.push_back({&launcher, &layout, &rows[i], population.first_run, {}, population.events});
    }
    Numbers costs;
    for (const Evaluation& found : evaluate(all, resources)) {
      for (const EvaluatedPoint& point : found.points)
        costs.push_back(point.metrics.failed() > 0
                            ? NAN
                            : cost(units.first * in_unit + costs.size(), point.metrics));
    }
    ChunkResult chunk;
    chunk.put(std::move(costs));
    return chunk;
  };
  Numbers costs;
  const auto take = [&](ChunkResult& chunk) {
    std::ranges::copy(chunk.next(), std::back_inserter(costs));
  };
  execution.on_progress = nullptr;
  const UnitLoad load{
      &plan, in_unit * population.runs,
      8.0 * static_cast<double>(in_unit * population.runs) * plan.layout().run_columns()};
  run_in_order({(population.size + in_unit - 1) / in_unit, compute, take, load}, execution);
  return costs;
}

}  // namespace kfleet
