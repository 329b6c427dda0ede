#include "host/studies/hypotheses/weighing.hpp"

#include <algorithm>
#include <numeric>

#include "host/engine/run/prepared.hpp"
#include "host/studies/hypotheses/weights.hpp"
#include "kernels/random/normals.hpp"

namespace kfleet {
namespace {

/// The hypotheses as they stand between two launches.
struct Population {
  PointRows rows;
  Weights weights;
  std::vector<std::uint32_t> origins;
  Paused paused;

  void descend_from(const std::vector<std::uint32_t>& ancestors, bool equal) {
    const std::size_t size = rows.parameters.size() / origins.size();
    const Numbers parameters = rows.parameters;
    const std::vector<std::uint32_t> before = origins;
    for (std::size_t h = 0; h < ancestors.size(); ++h) {
      std::copy_n(&parameters[ancestors[h] * size], size, &rows.parameters[h * size]);
      origins[h] = before[ancestors[h]];
    }
    weights.descend_from(ancestors, equal);
    paused.descend_from(ancestors);
  }

  /// A launch gives the map of its first instance alone.
  void put_best_first() {
    std::vector<std::uint32_t> order(origins.size());
    std::iota(order.begin(), order.end(), 0);
    std::swap(order[0], order[weights.best()]);
    descend_from(order, false);
  }
};

void add_moments(const Plan& plan, const Batch& stage, const Population& all, Numbers& row) {
  const Layout& layout = plan.layout();
  const BankRow places{layout};
  const Numbers best = stage.final_estimate(layout, all.weights.best());
  std::copy(best.begin(), best.end(), &row[BankRow::best_estimate(0)]);
  double* const mean = &row[places.mean_step(0)];
  double* const second = &row[places.second_moment(0)];
  for (std::uint32_t h = 0; h < stage.runs; ++h) {
    const double share = all.weights.shares()[h];
    if (share < BankRow::negligible_share) continue;
    const Numbers step = plan.functions().minus(stage.final_estimate(layout, h), best);
    for (int i = 0; i < layout.dof; ++i) {
      mean[i] += share * step[i];
      for (int j = 0; j <= i; ++j)
        second[triangle_index(i, j)] +=
            share * (all.paused.covariance(h, i, j) + step[i] * step[j]);
    }
  }
}

void add_columns(const Layout& layout, const Batch& stage, int time_window, const Numbers& before,
                 const Numbers& after, Numbers& row) {
  const BankRow places{layout};
  for (int index = 0; index < places.weighed_columns(); ++index) {
    if (!places.matters_in(index, time_window)) continue;
    const Numbers& shares = BankRow::takes_new_weights(index) ? after : before;
    const int column = places.column(index);
    double sum = 0;
    for (std::uint32_t h = 0; h < stage.runs; ++h) {
      if (shares[h] > 0 && stage.status(layout, h) == Status::ok)
        sum += shares[h] * stage.at(column, h);
    }
    row[places.weighed(index)] = sum;
  }
}

/// Weighs the hypotheses by the stage that ends at this epoch, and returns their BankRow.
Numbers weigh(const Plan& plan, std::size_t epoch, const Batch& stage, Population& all) {
  const Layout& layout = plan.layout();
  const BankRow places{layout};
  Numbers row(places.size());
  Numbers costs(stage.runs);
  for (std::uint32_t h = 0; h < stage.runs; ++h) {
    costs[h] = stage.status(layout, h) == Status::ok ? stage.at(layout.cost(), h) : NAN;
    row[places.failed()] += std::isfinite(costs[h]) ? 0 : 1;
  }
  for (int i = 0; i < places.map_results(); ++i)
    row[places.map_result(i)] = stage.at(layout.run(MapResult{}) + i, 0);
  const Numbers before = all.weights.shares();
  if (!all.weights.weigh(costs)) return row;
  const Numbers& shares = all.weights.shares();
  row[BankRow::best_share] = shares[all.weights.best()];
  row[places.squared_share()] =
      std::inner_product(shares.begin(), shares.end(), shares.begin(), 0.0);
  add_moments(plan, stage, all, row);
  add_columns(layout, stage, plan.timeline.events[plan.timeline.epochs[epoch].event].time_window(),
              before, shares, row);
  return row;
}

Numbers weigh_on_host(const Launcher& launcher, const BankOrder& order, std::size_t bank,
                      const Resources& resources) {
  const Plan& plan = launcher.plan();
  const std::vector<Epoch>& epochs = plan.timeline.epochs;
  const auto count =
      static_cast<std::uint32_t>(order.rows.parameters.size() / plan.layout().parameters());
  Population all{order.rows, Weights(count), std::vector<std::uint32_t>(count)};
  std::iota(all.origins.begin(), all.origins.end(), 0);
  BatchRequest request{.first_run = order.runs[bank],
                       .runs = count,
                       .sums_steps = false,
                       .points = &all.rows,
                       .paused = &all.paused};
  Batch stage;
  for (std::size_t epoch = 0; epoch < epochs.size(); ++epoch) {
    const bool is_last = epoch + 1 == epochs.size();
    if (all.weights.effective() < order.resample_below * count) {
      const double offset = RunNormals(plan.seed, request.first_run).ticket(epoch, UINT32_MAX);
      all.descend_from(all.weights.draw_ancestors(offset), true);
    }
    request.traced = plan.description.maps() && is_last;
    if (request.traced) all.put_best_first();
    request.events = epochs[epoch].event + 1;
    stage = launcher.run(request, resources);
    request.first_event = request.events;

    const Numbers row = weigh(plan, epoch, stage, all);
    const bool tells = is_last || (bank == 0 && order.tells_every_share);
    order.take({bank, epoch, row.data(), tells ? all.weights.shares().data() : nullptr,
                all.origins.data()});
    if (row[BankRow::best_share] == 0) break;
  }
  return std::move(stage.trace);
}

/// Empty if one bank is too large for the device.
template <class Real>
std::optional<Numbers> weigh_on_device(const Launcher& launcher, const BankOrder& order,
                                       const Resources& resources) {
  const Plan& plan = launcher.plan();
  const Backend& backend = launcher.backend();
  const auto count =
      static_cast<std::uint32_t>(order.rows.parameters.size() / plan.layout().parameters());
  Prepared<Real> prepared(launcher,
                          {.runs = count,
                           .traced = plan.description.maps(),
                           .sums_steps = false,
                           .points = &order.rows},
                          0);
  const auto take = [&](BankEpoch told) {
    Numbers row;
    if (const auto& anchors = launcher.anchors()) {
      row.assign(told.row, told.row + BankRow{plan.layout()}.size());
      anchors->restore(plan.timeline.epochs[told.epoch].event, &row[BankRow::best_estimate(0)]);
      told.row = row.data();
    }
    order.take(told);
  };
  BankJob<Real> job{prepared.job(resources), order.runs, order.resample_below,
                    order.tells_every_share, take};
  job.bank.launch.paused = {nullptr, Paused::numbers_for(plan), count};
  if (!backend.kernels->of(Real()).banks(job, backend.devices[backend.slot_of(resources)],
                                         resources.progress))
    return std::nullopt;
  if (!resources.progress(0)) throw Interrupted();
  return prepared.take().trace;
}

}  // namespace

Numbers weigh_banks(const Launcher& launcher, const BankOrder& order, const Resources& resources) {
  if (launcher.backend().is_device()) {
    const auto on_device = launcher.is_single() ? weigh_on_device<float> : weigh_on_device<double>;
    if (const auto trace = on_device(launcher, order, resources)) return *trace;
  }
  Numbers trace = weigh_on_host(launcher, order, 0, resources);
  for (std::size_t bank = 1; bank < order.runs.size(); ++bank)
    weigh_on_host(launcher, order, bank, resources);
  return trace;
}

}  // namespace kfleet
