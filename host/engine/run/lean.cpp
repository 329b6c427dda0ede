#include "host/engine/run/lean.hpp"

#include "host/engine/cache/kernels.hpp"
#include "host/engine/cache/recipe.hpp"

namespace kfleet {
namespace {

bool has_a_gate(const Plan& plan, const Numbers& rows) {
  const Layout& layout = plan.layout();
  for (std::size_t row = 0; row < rows.size(); row += layout.parameters()) {
    for (int s = 1; s < layout.sources; ++s) {
      if (plan.description.sources[s].use != SourceUse::off &&
          std::isfinite(rows[row + layout.source(s, SourceField::gate)]))
        return true;
    }
  }
  return false;
}

Usage usage_in(const Plan& plan) {
  Usage usage{.switches = plan.filter.switches,
              .gates = has_a_gate(plan, plan.filter.parameters),
              .traces = plan.description.maps(),
              .has_small_map = has_small_map(plan),
              .has_first_estimates = plan.map.first_estimates != 0,
              .truth_wanders = plan.map.truth_wanders != 0};
  for (const Event& event : plan.timeline.events) {
    usage.per_block = usage.per_block || (event.flags & Event::per_block) != 0;
    if (event.kind < plan.layout().sources)
      ((event.flags & Event::simulated) != 0 ? usage.simulated : usage.logged) |= std::uint64_t{1}
                                                                                  << event.kind;
  }
  return usage;
}

}  // namespace

bool has_small_map(const Plan& plan) {
  return plan.description.maps() && !plan.layout().filter_type.matches_jointly &&
         plan.map.capacity * plan.layout().landmark_dof <= most_small_map_states;
}

std::optional<KernelVariant> lean_variant(const Backend& backend, const Plan& plan,
                                          std::uint64_t instances, bool has_one_point) {
  if (!is_gpu(backend.code) || backend.lacks_compiler || instances < least_runs_for_a_lean_kernel ||
      !can_be_compiled(*plan.model) || plan.filter.switches.has_per_run_logs)
    return std::nullopt;
  KernelVariant variant{plan.layout().filter_type, plan.layout().readings,
                        plan.description.sparsity, usage_in(plan)};
  variant.usage->has_one_point = has_one_point;
  if (has_one_point) variant.usage->traces = plan.traces();
  return variant;
}

Backend with_lean_kernel(Backend backend, const Plan& plan, std::uint64_t instances,
                         bool has_one_point) {
  backend.lean.reset();
  const auto variant = lean_variant(backend, plan, instances, has_one_point);
  if (!variant) return backend;
  try {
    backend.lean = {*variant, kernels_of(*plan.model, backend.code,
                                         plan.precision == Precision::f32, *variant)};
  } catch (const std::runtime_error& error) {
    // A package's own kernels need no nvcc.
    if (!plan.layout().is_plain() || !is_ready_built(*plan.model, backend.code)) throw;
    fmt::print(stderr, "note: {}\nThe general kernel runs the study, which is slower.\n",
               error.what());
    backend.lacks_compiler = true;
  }
  return backend;
}

bool serves(const KernelVariant& lean, const Plan& plan) {
  const Usage& offered = *lean.usage;
  const Usage needed = usage_in(plan);
  return lean.filter_type == plan.layout().filter_type && lean.readings == plan.layout().readings &&
         lean.sparsity == plan.description.sparsity &&
         needed.switches.integrates_noise == offered.switches.integrates_noise &&
         (needed.simulated & ~offered.simulated) == 0 && (needed.logged & ~offered.logged) == 0 &&
         (offered.per_block || !needed.per_block) &&
         needed.has_small_map == offered.has_small_map &&
         needed.has_first_estimates == offered.has_first_estimates &&
         needed.truth_wanders == offered.truth_wanders;
}

bool serves(const Usage& usage, const Plan& plan, const PointRows& points) {
  const Switches& needed = points.switches;
  return either(needed, usage.switches) == usage.switches &&
         (usage.gates || !has_a_gate(plan, points.parameters));
}

}  // namespace kfleet
