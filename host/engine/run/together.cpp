#include "host/engine/run/together.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include "host/engine/run/prepared.hpp"

namespace kfleet {
namespace {

void add_earlier_stages(const Layout& layout, const Batch& earlier, Batch& stage) {
  const auto add = [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first * stage.runs; i < end * stage.runs; ++i)
      stage.results[i] += earlier.results[i];
  };
  add(0, layout.run_sums());
  add(layout.cost(), layout.run_columns());
}

/// Leaves the stages' tables one after another, as a device does.
Batch run_with_pauses(const Order& order, const Resources& resources) {
  const Plan& plan = order.launcher->plan();
  BatchRequest request = order.request;
  Paused paused;
  request.paused = &paused;
  const std::size_t traced =
      request.traced ? plan.timeline.epochs.size() * plan.layout().trace_columns() : 0;
  Numbers tables;
  tables.reserve(order.ends.size() * request.runs * plan.layout().run_columns());
  Batch whole;
  for (std::size_t stage = 0; stage < order.ends.size(); ++stage) {
    request.events = order.ends[stage];
    Batch batch = order.launcher->run(request, resources);
    request.first_event = request.events;
    tables.insert(tables.end(), batch.results.begin(), batch.results.end());
    for (std::size_t i = 0; i < traced && stage > 0; ++i) batch.trace[i] += whole.trace[i];
    whole = std::move(batch);
  }
  whole.results = std::move(tables);
  return whole;
}

/// In an order that only `count` decides, with enough sums under way to fill a core.
double sum_of_products(const double* left, const double* right, std::size_t count) {
  constexpr std::size_t width = 8;
  double sum = 0;
  std::size_t i = 0;
  if (count >= width) {
    using Group = Eigen::Array<double, width, 1>;
    Group sums = Group::Zero();
    for (; i + width <= count; i += width) sums += Group::Map(left + i) * Group::Map(right + i);
    sum = sums.sum();
  }
  for (; i < count; ++i) sum += left[i] * right[i];
  return sum;
}

void join_stages(const Order& order, Batch& batch) {
  const std::size_t size = batch.results.size() / order.ends.size();
  Batch earlier;
  for (std::size_t stage = 0; stage < order.ends.size(); ++stage) {
    const double* const table = &batch.results[stage * size];
    Batch own{batch.first_run, batch.runs, Numbers(table, table + size)};
    order.on_stage(stage, own);
    if (stage > 0) add_earlier_stages(order.launcher->plan().layout(), earlier, own);
    earlier = std::move(own);
  }
  batch.results = std::move(earlier.results);
}

template <class Real>
std::vector<Batch> run_side_by_side(std::span<const Order> orders, const Resources& resources) {
  std::deque<Prepared<Real>> prepared;
  std::deque<std::vector<std::uint32_t>> breaks;
  std::vector<DeviceJob<Real>> jobs;
  for (const Order& order : orders) {
    BatchRequest request = order.request;
    std::vector<std::uint32_t>& own = breaks.emplace_back();
    for (std::size_t stage = 0; stage + 1 < order.ends.size(); ++stage)
      own.push_back(order.ends[stage] - request.first_event);
    if (!order.ends.empty()) request.events = order.ends.back();
    jobs.push_back(prepared.emplace_back(*order.launcher, request, own.size() + 1, order.reduction)
                       .job(resources));
    jobs.back().breaks = own;
  }
  const Backend& backend = orders[0].launcher->backend();
  orders[0]
      .launcher->kernels_for(orders[0].request)
      .of(Real())
      .on_device(jobs.data(), jobs.size(), backend.devices[backend.slot_of(resources)],
                 resources.progress);
  if (!resources.progress(0)) throw Interrupted();
  std::vector<Batch> batches(orders.size());
  for (std::size_t i = 0; i < orders.size(); ++i) {
    batches[i] = prepared[i].take(breaks[i]);
    if (!orders[i].ends.empty() && orders[i].reduction == nullptr)
      join_stages(orders[i], batches[i]);
  }
  return batches;
}

/// Only those with the same kernel can share a launch.
std::vector<Batch> run_kernel_by_kernel(const std::vector<Order>& orders,
                                        const Resources& resources) {
  const auto entry_of = [](const Order& order) {
    const Kernels kernels = order.launcher->kernels_for(order.request);
    return std::pair(kernels.f64.on_device, kernels.f32.on_device);
  };
  std::vector<Batch> batches;
  for (auto first = orders.begin(); first != orders.end();) {
    const Launcher& launcher = *first->launcher;
    const auto end = std::find_if(first, orders.end(), [&](const Order& order) {
      return entry_of(order) != entry_of(*first);
    });
    const auto run = launcher.is_single() ? run_side_by_side<float> : run_side_by_side<double>;
    std::ranges::move(run({std::exchange(first, end), end}, resources),
                      std::back_inserter(batches));
  }
  return batches;
}

}  // namespace

std::vector<Batch> run_together(const std::vector<Order>& orders, const Resources& resources) {
  if (!orders.empty() && orders[0].launcher->backend().is_device())
    return run_kernel_by_kernel(orders, resources);
  std::vector<Batch> batches;
  batches.reserve(orders.size());
  for (const Order& order : orders) {
    Batch& batch =
        batches.emplace_back(order.ends.empty() ? order.launcher->run(order.request, resources)
                                                : run_with_pauses(order, resources));
    if (order.reduction != nullptr) {
      reduce(*order.reduction, batch, order.request.points);
    } else if (!order.ends.empty()) {
      join_stages(order, batch);
    }
  }
  return batches;
}

void reduce(const Reduction& reduction, Batch& batch, const PointRows* points) {
  Numbers results = std::exchange(batch.results, {});
  Numbers derived(std::size_t{batch.runs} * reduction.derived_count);
  batch.figures.resize(batch.runs);
  batch.map_figures.resize(reduction.layout.landmark_dof > 0 ? batch.runs : 0);
  const RunTable table{reduction,
                       batch.runs,
                       results.data(),
                       derived.data(),
                       batch.figures.data(),
                       batch.map_figures.empty() ? nullptr : batch.map_figures.data()};
  for (std::size_t run = 0; run < batch.runs; ++run) table.complete(run);

  const PointCuts cuts = points == nullptr
                             ? PointCuts{0, batch.runs, batch.runs}
                             : PointCuts{points->skipped, points->runs_per_point, batch.runs};
  const std::uint64_t count = cuts.points();
  batch.sums.resize(count * reduction.term_count);
  for (int t = 0; t < reduction.term_count; ++t) {
    const double* const left = table.column(reduction.terms[t].left);
    const double* const right = table.column(reduction.terms[t].right);
    for (std::uint64_t point = 0, first = 0; point < count; ++point) {
      const std::uint64_t end = cuts.start(point + 1);
      batch.sums[point * reduction.term_count + t] =
          sum_of_products(left + first, right + first, end - first);
      first = end;
    }
  }
}

std::uint32_t pausable(const Plan& plan, std::uint32_t instances) {
  constexpr std::size_t most_numbers = std::size_t{1} << 26;
  while (instances > 1 && instances * Paused::numbers_for(plan) > most_numbers) instances /= 2;
  return instances;
}

}  // namespace kfleet
