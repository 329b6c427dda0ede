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

Batch run_with_pauses(const Order& order, const Resources& resources) {
  const Plan& plan = order.launcher->plan();
  BatchRequest request = order.request;
  Paused paused;
  request.paused = &paused;
  const std::size_t traced =
      request.traced ? plan.timeline.scores.size() * plan.layout().trace_columns() : 0;
  Batch whole;
  for (std::size_t stage = 0; stage < order.ends.size(); ++stage) {
    request.events = order.ends[stage];
    Batch batch = order.launcher->run(request, resources);
    request.first_event = request.events;
    order.on_stage(stage, batch);
    if (stage > 0) add_earlier_stages(plan.layout(), whole, batch);
    for (std::size_t i = 0; i < traced && stage > 0; ++i) batch.trace[i] += whole.trace[i];
    whole = std::move(batch);
  }
  return whole;
}

/// A device has left the stages' tables one after another.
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
    jobs.push_back(prepared.emplace_back(*order.launcher, request, own.size() + 1).job(resources));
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
    if (!orders[i].ends.empty()) join_stages(orders[i], batches[i]);
  }
  return batches;
}

/// Only those with the same kernel can share a launch.
std::vector<Batch> run_kernel_by_kernel(const std::vector<Order>& orders,
                                        const Resources& resources) {
  const auto entry_of = [](const Order& order) {
    const Kernels& kernels = order.launcher->kernels_for(order.request);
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
    batches.push_back(order.ends.empty() ? order.launcher->run(order.request, resources)
                                         : run_with_pauses(order, resources));
  }
  return batches;
}

std::uint32_t pausable(const Plan& plan, std::uint32_t instances) {
  constexpr std::size_t most_numbers = std::size_t{1} << 26;
  while (instances > 1 && instances * Paused::numbers_for(plan) > most_numbers) instances /= 2;
  return instances;
}

}  // namespace kfleet
