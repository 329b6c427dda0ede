#include "host/engine/scenario/fix_track.hpp"

#include <algorithm>

#include "host/input/logs/plausibility.hpp"
#include "host/input/tables/clock.hpp"

namespace kfleet {
namespace {

/// The sigma of one horizontal axis: the log's own usual σ, or else the study's.
double usual_sigma(const Study& study, const Sensor& sensor, const Table& table) {
  if (const std::string own = sensor.columns[0] + "_sigma"; table.has(own)) {
    if (const double sigma = quantile_of(table.columns.at(own), 0.5); sigma > 0) return sigma;
  }
  if (const auto noise = study.peek(keys::sensor.noise.assumed(sensor))) return (*noise)[0];
  return study.copy()[keys::sensor.noise_density.assumed(sensor)][0] *
         std::sqrt(median_rate(table.times));
}

}  // namespace

const Source* source_of_fixes(const Description& description) {
  for (const Source& source : description.sources) {
    if (description.is_on_earth() && source.use == SourceUse::measured &&
        source.sensors[0].reads_a_position())
      return &source;
  }
  return nullptr;
}

std::set<std::pair<double, double>> outages_of(const Study& study, const Source& source) {
  std::set<std::pair<double, double>> all;
  for (const Sensor& sensor : source.sensors) {
    for (const Side side : {Side::truth, Side::filter}) {
      const RowsKey key = keys::sensor.outages.of(sensor, side);
      for (const Numbers& outage : study[key]) {
        if (outage[0] >= outage[1]) study.reject(key, "expected each to start before it ends");
        all.emplace(outage[0], outage[1]);
      }
    }
  }
  return all;
}

FixTrack::FixTrack(const Study& study, const Description& description, const Log& log,
                   Nanoseconds first_input) {
  const Source* const source = source_of_fixes(description);
  if (source == nullptr || !log.readings.contains(source->name)) return;
  const Table& table = log.readings.at(source->name);
  if (table.rows() == 0) return;
  const auto pair_at = [&](const Sensor& sensor, std::size_t row) {
    return Eigen::Vector2d(table.at(sensor.columns[0], row), table.at(sensor.columns[1], row));
  };
  const Sensor& last = source->sensors.back();
  const bool has_velocity = last.unit == "m/s" && last.size == 3;
  const auto outages = outages_of(study, *source);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double time = to_seconds(table.times[row] - first_input);
    const Eigen::Vector2d place = pair_at(source->sensors[0], row);
    if (time < 0 || !place.allFinite() || std::ranges::any_of(outages, [&](const auto& outage) {
          return outage.first <= time && time < outage.second;
        }))
      continue;
    fixes_.push_back({table.times[row], place, has_velocity ? pair_at(last, row).norm() : NAN});
  }
  sure_way_ = std::max(0.2, 7 * usual_sigma(study, source->sensors[0], table));
}

std::optional<Nanoseconds> FixTrack::first_fix() const {
  return fixes_.empty() ? std::nullopt : std::optional(fixes_[0].time);
}

std::optional<Nanoseconds> FixTrack::first_moving() const {
  constexpr double least_speed = 1;
  for (std::size_t from = 0; from < fixes_.size(); ++from) {
    if (fixes_[from].speed >= least_speed) return fixes_[from].time;
    if (!std::isnan(fixes_[from].speed)) continue;
    for (std::size_t to = from + 1; to < fixes_.size(); ++to) {
      if (way(from, to) >= std::max(sure_way_, least_speed * span(from, to))) {
        // It may have stood for much of that time, but not once it has gone half the way.
        std::size_t half = from;
        while (2 * way(from, half + 1) <= way(from, to)) ++half;
        return fixes_[span(from, half) <= 0.6 * span(from, to) ? from : half].time;
      }
      if (least_speed * span(from, to) > sure_way_) break;
    }
  }
  return std::nullopt;
}

std::optional<FixTrack::Speed> FixTrack::last_speed(Nanoseconds time) const {
  constexpr double longest_span = 5;
  if (fixes_.empty()) return std::nullopt;
  std::size_t to = std::ranges::upper_bound(fixes_, time, {}, &Fix::time) - fixes_.begin();
  to -= to > 0 ? 1 : 0;
  if (!std::isnan(fixes_[to].speed)) return Speed{fixes_[to].time, fixes_[to].speed};
  std::size_t from = to;
  while (way(from, to) < sure_way_ && span(from, to) < std::min(longest_span, 4 * sure_way_)) {
    if (from == 0 && to + 1 == fixes_.size()) break;
    from > 0 ? --from : ++to;
  }
  const bool moves = way(from, to) >= sure_way_ && span(from, to) > 0;
  return Speed{
      moves ? fixes_[from].time + (fixes_[to].time - fixes_[from].time) / 2 : fixes_[to].time,
      moves ? way(from, to) / span(from, to) : 0};
}

}  // namespace kfleet
