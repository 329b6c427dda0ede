#include "host/output/results/summary_json.hpp"

#include <nlohmann/json.hpp>

namespace kfleet {
namespace {

Json json_of(const std::optional<MapSummary>& map) {
  if (!map) return {};
  Json nees;
  if (map->nees) {
    nees = {{"dof", map->nees->dof},
            {"mean", map->nees->mean},
            {"low", map->nees->interval.low},
            {"high", map->nees->interval.high},
            {"verdict", name_of(map->nees->verdict)}};
  }
  return {{"rmse", or_null(map->rmse)},
          {"nees", nees},
          {"wrong_match_rate", or_null(map->wrong_match_rate)},
          {"false_landmark_rate", or_null(map->false_landmark_rate)},
          {"added", map->added},
          {"deleted", map->deleted},
          {"turned_away", map->turned_away},
          {"empty_scans", map->empty_scans},
          {"too_close", map->too_close}};
}

Json json_of(const std::optional<RigidFit>& fit) {
  if (!fit) return {};
  const Eigen::Quaterniond& q = fit->rotation;
  return {{"kind", "rigid"},
          {"rotation", {q.w(), q.x(), q.y(), q.z()}},
          {"translation", {fit->translation.x(), fit->translation.y(), fit->translation.z()}},
          {"scores", fit->epochs}};
}

Json json_of_the_step(const Plan& plan) {
  const std::optional<ThinnedStep>& step = plan.step;
  Json json = {{"jacobian", step ? "thinned" : "exact"}};
  if (step)
    json.update({{"order", step->order},
                 {"entries", step->entries},
                 {"exact_entries", step->exact_entries},
                 {"error", step->error}});
  json.update({{"substeps", plan.substeps()},
               {"noise_order", plan.numerics.noise_order},
               {"held_inputs", plan.numerics.held_inputs},
               {"integration_error", plan.numerics.error},
               {"covariance", plan.layout().filter_type.is_factored ? "factored" : "plain"}});
  return json;
}

void add_interval(const std::optional<Interval>& interval, Json& json) {
  json["low"] = interval ? Json(interval->low) : Json();
  json["high"] = interval ? Json(interval->high) : Json();
}

Json json_of(const std::vector<PartConsistency>& parts) {
  Json all = Json::object();
  for (const PartConsistency& part : parts) {
    Json& json = all[part.name] = {{"dof", part.dof},
                                   {"mean", part.mean},
                                   {"expected", part.expected},
                                   {"verdict", name_of(part.verdict)}};
    add_interval(part.interval, json);
  }
  return all;
}

Json json_of(const std::vector<Whiteness>& sensors) {
  Json all = Json::object();
  for (const Whiteness& sensor : sensors)
    all[sensor.name] = {{"autocorrelation", sensor.autocorrelation},
                        {"p_value", sensor.p_value},
                        {"white", sensor.is_white()}};
  return all;
}

Json json_of(const std::vector<StateSummary>& states, const Analysis& analysis) {
  Json all = Json::object();
  for (std::size_t i = 0; i < states.size(); ++i) {
    const StateSummary& state = states[i];
    const Convergence& convergence = analysis.convergence[i];
    Json& json = all[state.info.name] = {{"unit", state.info.unit},
                                         {"rmse", or_null(state.rmse)},
                                         {"final_estimate", state.final_estimate},
                                         {"final_sigma", state.final_sigma},
                                         {"final_error", or_null(state.final_error)},
                                         {"settle_time", or_null(state.settle_time)},
                                         {"time_constant", or_null(convergence.time_constant)},
                                         {"sigma_floor", or_null(convergence.sigma_floor)},
                                         {"bound", or_null(convergence.bound)}};
    if (const auto& found = analysis.per_block.states[state.index]) {
      json["mean_error"] = {{"mean", found->mean_error}};
      add_interval(found->interval, json["mean_error"]);
      json["coverage"] = found->coverage;
    }
    if (state.info.role) continue;
    json["found"] = state.found ? Json(*state.found) : Json();
    json["shrinks"] = convergence.shrinks;
  }
  return all;
}

Json divergence_of(const Summary& summary) {
  Json json = {{"first", or_null(summary.first_divergence)},
               {"median", or_null(summary.median_divergence)},
               {"percentiles", Json()}};
  for (std::size_t i = 0; i < summary.divergence_quantiles.size(); ++i)
    json["percentiles"][std::to_string(divergence_percentiles[i])] =
        summary.divergence_quantiles[i];
  return json;
}

Json json_of(const std::vector<WorstRun>& runs) {
  Json all = Json::array();
  for (const WorstRun& run : runs)
    all.push_back(
        {{"run", run.run}, {"ratio", run.ratio}, {"diverged_at", or_null(run.diverged_at)}});
  return all;
}

Json json_of(const std::vector<Cause>& causes) {
  Json all = Json::array();
  for (const Cause& cause : causes)
    all.push_back({{"key", cause.key.name()}, {"value", cause.value}, {"mends", cause.mends}});
  return all;
}

}  // namespace

Json json_of(const std::vector<Check>& checks) {
  Json all = Json::array();
  for (const Check& check : checks) {
    all.push_back({{"check", name_of(check.kind)},
                   {"of", check.name.empty() ? Json() : Json(check.name)},
                   {"outcome", name_of(check.outcome)},
                   {"finding", check.finding},
                   {"found", check.found},
                   {"expected", check.expected},
                   {"limit", check.limit}});
  }
  return all;
}

Json or_null(const std::optional<double>& number) { return number ? Json(*number) : Json(); }

Json json_of(const std::optional<Consistency>& figure) {
  if (!figure) return {};
  return {{"dof", figure->dof},
          {"mean", figure->mean},
          {"low", figure->interval ? Json(figure->interval->low) : Json()},
          {"high", figure->interval ? Json(figure->interval->high) : Json()},
          {"verdict", name_of(figure->verdict)},
          {"expected", figure->expected},
          {"in_band", figure->in_band}};
}

Json json_of(const std::optional<Observability>& found) {
  if (!found) return {};
  Json directions = Json::array();
  for (const Direction& direction : found->unobservable) {
    Json& weights = directions.emplace_back(Json::object());
    for (const auto& [state, weight] : direction) weights[state] = weight;
  }
  Json ranks = Json::object();
  for (const auto& [rank, runs] : found->along_estimates) ranks[std::to_string(rank)] = runs;
  return {{"dimension", found->dimension},
          {"rank", found->rank},
          {"frozen_rank", found->frozen_rank},
          {"unobservable", directions},
          {"stripped_rank", found->over_time.back().stripped_rank},
          {"controllability_rank", found->controllability_rank},
          {"singular_values", found->singular_values},
          {"along", found->along_truth ? "truth" : "estimates"},
          {"landmarks", found->landmarks},
          {"estimates",
           {{"runs", found->runs_above(-1)},
            {"ranks", ranks},
            {"above_truth", found->runs_above(found->rank)}}}};
}

Json summary_head(const Plan& plan, const Effort& effort, const Summary& summary) {
  return {{"format", results_format},
          {"version", KFLEET_VERSION},
          {"model", plan.model->info.name},
          {"backend", effort.backend.name},
          {"target", effort.backend.target},
          {"precision", name_of(plan.precision)},
          {"step", json_of_the_step(plan)},
          {"seed", plan.seed},
          {"runs", summary.runs},
          {"failed", summary.failed},
          {"diverged", summary.diverged},
          {"verdict", name_of(summary.verdict)},
          {"duration", to_seconds(plan.scenario.duration)},
          {"seconds", effort.seconds},
          {"steps_per_second", effort.steps / effort.seconds}};
}

Json summary_json(const Plan& plan, const Effort& effort, const Summary& summary,
                  const Analysis& analysis) {
  Json json = summary_head(plan, effort, summary);
  json.update(
      {{"checks", json_of(summary.checks)},
       {"diagnosis", analysis.diagnosis},
       {"causes", json_of(analysis.causes.ranked)},
       {"time_to_diverge", divergence_of(summary)},
       {"worst_runs", json_of(summary.worst_runs)},
       {"nees", json_of(summary.nees)},
       {"nis", json_of(summary.nis)},
       {"nees_by_block", json_of(analysis.per_block.blocks)},
       {"nis_by_sensor", json_of(analysis.per_block.sensors)},
       {"whiteness", json_of(analysis.whiteness)},
       {"position_rmse", or_null(summary.position_rmse)},
       {"attitude_rmse", or_null(summary.attitude_rmse)},
       {"alignment", json_of(summary.fit)},
       {"landmarks", summary.map ? Json(summary.map->landmarks) : Json()},
       {"map", json_of(summary.map)},
       {"states", json_of(summary.states, analysis)},
       {"bias_determinant_shrinks",
        analysis.bias_determinant_shrinks ? Json(*analysis.bias_determinant_shrinks) : Json()},
       {"observability", json_of(analysis.observability)},
       {"measurements",
        {{"used", summary.used}, {"gated", summary.gated}, {"unmatched", summary.unmatched}}}});
  if (const auto& place = plan.scenario.place)
    json["origin"] = {place->latitude, place->longitude, place->height};
  if (plan.scenario.skipped > 0) json["start"] = to_seconds(plan.scenario.skipped);
  if (const auto& particles = summary.particles) {
    json["particles"] = {{"count", particles->count},
                         {"effective", particles->effective},
                         {"collapsed_runs", particles->collapsed_runs}};
  }
  for (const ModeSummary& mode : summary.modes) {
    json["modes"].push_back({{"settings", mode.settings},
                             {"mean_probability", mode.mean_probability},
                             {"final_probability", mode.final_probability}});
  }
  return json;
}

}  // namespace kfleet
