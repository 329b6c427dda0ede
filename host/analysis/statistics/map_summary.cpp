#include "host/analysis/statistics/map_summary.hpp"

#include "host/support/distributions.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

std::optional<MapSummary::Nees> nees_of(const Plan& plan, const RunTally& tally) {
  const double dof = tally.sum(MapResult::nees_dof) / tally.finished();
  if (dof == 0) return std::nullopt;
  const double ratio = tally.map_nees().value();
  MapSummary::Nees nees{dof, ratio * dof, {}, Verdict::inconclusive};
  // One map has no spread, but its NEES is a chi-square times the ratio that is sought.
  Interval ratios{ratio * dof / chi_square_quantile(dof, 0.975),
                  ratio * dof / chi_square_quantile(dof, 0.025)};
  const bool runs_differ = !plan.replays || plan.simulates_observations;
  if (const auto half_width = tally.map_nees().half_width(); half_width && runs_differ) {
    ratios = {std::max(0.0, ratio - *half_width), ratio + *half_width};
  }
  nees.interval = {ratios.low * dof, ratios.high * dof};
  nees.verdict = verdict_of(ratios, plan.tolerance);
  if (nees.verdict == Verdict::consistent && tally.failed() > 0)
    nees.verdict = Verdict::inconclusive;
  return nees;
}

}  // namespace

MapSummary summarize_maps(const Plan& plan, const RunTally& tally, Warnings& warnings) {
  const auto share = [&](MapResult part, MapResult whole) -> std::optional<double> {
    if (tally.sum(whole) == 0) return std::nullopt;
    return tally.sum(part) / tally.sum(whole);
  };
  const auto count = [&](MapResult column) { return std::llround(tally.sum(column)); };
  MapSummary map{tally.sum(MapResult::landmarks) / tally.finished()};
  if (const auto square = share(MapResult::squared_error, MapResult::scored))
    map.rmse = std::sqrt(*square);
  map.nees = nees_of(plan, tally);
  if (plan.scenario.has_identities) {
    map.wrong_match_rate = share(MapResult::wrong_matches, MapResult::matches);
    map.false_landmark_rate = share(MapResult::false_landmarks, MapResult::landmarks);
  }
  map.added = count(MapResult::added);
  map.deleted = count(MapResult::deleted);
  map.turned_away = count(MapResult::turned_away);
  map.empty_scans = count(MapResult::empty_scans);
  map.too_close = count(MapResult::too_close);

  if (map.turned_away > 0) {
    warnings.add("the map was full at {} and turned away {}; raise filter.map.capacity",
                 counted(plan.map.capacity, "landmark"), counted(map.turned_away, "observation"));
  }
  if (tally.sum(MapResult::nees_dof) < plan.layout().landmark_dof * tally.sum(MapResult::scored)) {
    warnings.add("the map's covariance was singular, so its NEES leaves some landmarks out");
  }
  return map;
}

}  // namespace kfleet
