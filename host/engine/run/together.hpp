#pragma once

#include <functional>

#include "host/engine/run/launcher.hpp"

namespace kfleet {

/// A request, perhaps in stages.
struct Order {
  const Launcher* launcher;
  BatchRequest request;
  /// If given, the events after epochs at which the stages end. It then has no step sums or
  /// records.
  std::vector<std::size_t> ends;
  /// Gets the results of each stage alone. The order's batch has the sums of all.
  std::function<void(std::size_t stage, const Batch&)> on_stage;
  /// If given, it takes the stages, and the batch has its figures and sums in place of results.
  const Reduction* reduction = nullptr;
};

/// The launchers have the same model, back end and precision. A CPU runs one order after another,
/// and a device all of them side by side, whatever their timelines.
std::vector<Batch> run_together(const std::vector<Order>& orders, const Resources& resources);

/// As an order's reduction does, for results that are on the host. They have a table for each
/// stage.
void reduce(const Reduction& reduction, Batch& batch, const PointRows* points = nullptr);

/// As many of `instances` as may be paused at once.
std::uint32_t pausable(const Plan& plan, std::uint32_t instances);

}  // namespace kfleet
