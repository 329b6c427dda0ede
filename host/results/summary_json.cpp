#include "host/results/summary_json.hpp"

#include <nlohmann/json.hpp>

namespace kfleet {
namespace {

using Json = nlohmann::ordered_json;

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
          {"scores", fit->scores}};
}

Json json_of(const std::vector<StateSummary>& states) {
  Json all = Json::object();
  for (const StateSummary& state : states) {
    all[state.info.name] = {{"unit", state.info.unit},
                            {"rmse", or_null(state.rmse)},
                            {"final_estimate", state.final_estimate},
                            {"final_sigma", state.final_sigma},
                            {"final_error", or_null(state.final_error)},
                            {"settle_time", or_null(state.settle_time)}};
    if (!state.info.role) all[state.info.name]["found"] = state.found;
  }
  return all;
}

}  // namespace

std::string summary_json(const Plan& plan, const Outcome& outcome,
                         const std::vector<std::string>& warnings) {
  const Summary& summary = outcome.summary;
  const Json json = {
      {"format", results_format},
      {"version", KFLEET_VERSION},
      {"model", plan.model->info.name},
      {"backend", outcome.backend.name},
      {"target", outcome.backend.target},
      {"precision", name_of(plan.precision)},
      {"seed", plan.seed},
      {"runs", summary.runs},
      {"failed", summary.failed},
      {"diverged", summary.diverged},
      {"time_to_diverge",
       {{"first", or_null(summary.first_divergence)},
        {"median", or_null(summary.median_divergence)}}},
      {"verdict", name_of(summary.verdict)},
      {"duration", to_seconds(plan.world.duration)},
      {"seconds", outcome.seconds},
      {"steps_per_second", outcome.steps_per_second},
      {"nees", json_of(summary.nees)},
      {"nis", json_of(summary.nis)},
      {"position_rmse", or_null(summary.position_rmse)},
      {"attitude_rmse", or_null(summary.attitude_rmse)},
      {"alignment", json_of(summary.fit)},
      {"landmarks", summary.map ? Json(summary.map->landmarks) : Json()},
      {"map", json_of(summary.map)},
      {"states", json_of(summary.states)},
      {"measurements",
       {{"used", summary.used}, {"gated", summary.gated}, {"unmatched", summary.unmatched}}},
      {"warnings", warnings}};
  // A warning may quote a file name that is not UTF-8.
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace kfleet
