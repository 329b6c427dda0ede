#include "host/plan/plan.hpp"

#include "host/plan/map_plan.hpp"

namespace kfleet {
namespace {

void choose_runs(const Study& study, Plan& plan) {
  plan.runs = study.integer("runs");
  if (!study.has("only_run")) return;
  plan.first_run = study.integer("only_run");
  if (plan.first_run >= plan.runs) {
    study.reject("only_run",
                 fmt::format("expected one of the study's runs, 0 to {}", plan.runs - 1));
  }
  plan.runs = 1;
}

void warn_if_not_standing(const Plan& plan, Warnings& warnings) {
  constexpr double creeping = 0.1;  // m/s; a recorded truth is never quite still.
  const Trajectory* const truth = plan.world.truth.get();
  if (truth == nullptr || !truth->known().velocity) return;
  for (std::size_t s = 0; s < plan.description.sources.size(); ++s) {
    if (!plan.description.sources[s].standing_time) continue;
    for (const Nanoseconds time : plan.world.readings[s].times) {
      const double speed = truth->at(to_seconds(time)).velocity.norm();
      if (speed <= creeping || !truth->covers(to_seconds(time))) continue;
      warnings.add(
          "the filter takes the vehicle for standing at {} s, where it moves at {:.3g} m/s; "
          "lower filter.alignment_time",
          format_time(time), speed);
      return;
    }
  }
}

void warn_of_idle_keys(const Study& study, Warnings& warnings) {
  for (const Field& field : study.schema()) {
    const Entry* const entry = study.find(field.key.name);
    if (entry == nullptr || entry->from != Entry::From::user || study.was_read(field.key.name))
      continue;
    warnings.add("{}: {} has no effect on this study", entry->origin, field.key.name);
  }
}

}  // namespace

Plan make_plan(const Study& study, Warnings& warnings) {
  const ModelInfo& model = study.model().info;
  Plan plan{&study.model(), model.description};
  if (model.configure != nullptr) model.configure(study, plan.description);
  choose_runs(study, plan);
  plan.seed = study.integer("seed");
  plan.precision = study.text("precision") == "f32" ? Precision::f32 : Precision::f64;
  plan.replays = study.replays();
  plan.tolerance = study.number("statistics.tolerance");

  plan.world = plan.replays ? replayed_world(study, plan.description, warnings)
                            : simulated_world(study, plan.description, warnings);
  plan.filter = make_filter_setup(study, plan.description, plan.world);
  plan.timeline = make_timeline(study, plan.description, plan.world);
  plan.simulates_sightings = plan.world.readings.back().simulated;
  if (plan.description.maps()) plan_maps(study, plan);
  warn_if_not_standing(plan, warnings);
  plan.world.readings.clear();
  warn_of_idle_keys(study, warnings);
  return plan;
}

}  // namespace kfleet
