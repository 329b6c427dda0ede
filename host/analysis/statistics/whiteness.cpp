#include "host/analysis/statistics/whiteness.hpp"

#include <algorithm>
#include <map>

#include "host/support/distributions.hpp"

namespace kfleet {

bool Whiteness::is_white() const {
  return p_value >= 0.01 || std::all_of(autocorrelation.begin(), autocorrelation.end(),
                                        [](double r) { return std::abs(r) < tolerance; });
}

int Whiteness::strongest_lag() const {
  const auto size = [](double r) { return std::abs(r); };
  return static_cast<int>(std::ranges::max_element(autocorrelation, {}, size) -
                          autocorrelation.begin()) +
         1;
}

WhitenessTally::WhitenessTally(const Plan& plan) : plan_(plan), sums_(plan.layout().channels) {}

void WhitenessTally::add(const double* record, std::size_t first_event) {
  using Origin = std::array<double, 4>;  // The source, and the landmark's number or place
  std::map<Origin, std::array<const double*, Whiteness::lags>> latest;
  bool past_burn_in = false;
  runs_ += 1;
  for (const Event& event : std::span(plan_.timeline.events).subspan(first_event)) {
    if (event.kind == Event::score) past_burn_in = (event.flags & Event::past_burn_in) != 0;
    if (event.kind == Event::score || event.kind == Event::predict || !past_burn_in) continue;
    const Source& source = plan_.description.sources[event.kind];
    const double* row = record + event.record + plan_.layout().recorded_readings();
    for (int n = 0; n < event.readings;
         ++n, row += RecordedReading::size(source.size, source.rows)) {
      if (row[RecordedReading::used] == 0) continue;
      const double* const place = row + RecordedReading::landmark;
      const double kind = event.kind;
      auto& before =
          latest[row[RecordedReading::born] >= 0 ? Origin{-kind, row[RecordedReading::born]}
                                                 : Origin{kind, place[0], place[1], place[2]}];
      const double* const now = row + RecordedReading::numbers + source.size;
      for (int m = 0; m < source.rows; ++m) {
        Sums& sums = sums_[source.sensors[0].first_channel + m];
        for (int lag = 0; lag < Whiteness::lags && before[lag] != nullptr; ++lag) {
          sums.products[lag] += now[m] * before[lag][m];
          sums.squares[lag] += (now[m] * now[m] + before[lag][m] * before[lag][m]) / 2;
          sums.pairs[lag] += 1;
        }
      }
      std::shift_right(before.begin(), before.end(), 1);
      before[0] = now;
    }
  }
}

std::vector<Whiteness> WhitenessTally::summarize() const {
  constexpr double least_pairs = 20;
  std::vector<Whiteness> all;
  for (const SensorRows& sensor : sensor_rows(plan_.description)) {
    Whiteness result{.name = sensor.name, .first_channel = sensor.first_channel};
    double statistic = 0;
    for (int lag = 0; lag < Whiteness::lags; ++lag) {
      Sums total;
      for (int m = 0; m < sensor.rows; ++m) {
        const Sums& sums = sums_[sensor.first_channel + m];
        total.products[lag] += sums.products[lag];
        total.squares[lag] += sums.squares[lag];
        total.pairs[lag] += sums.pairs[lag];
      }
      result.autocorrelation[lag] =
          total.pairs[lag] < least_pairs ? NAN : total.products[lag] / total.squares[lag];
      result.independent_pairs[lag] = total.pairs[lag] / (plan_.replays ? runs_ : 1);
      statistic += total.pairs[lag] * std::pow(result.autocorrelation[lag], 2);
    }
    if (!std::isfinite(statistic)) continue;
    result.p_value = chi_square_tail(Whiteness::lags, statistic);
    all.push_back(result);
  }
  return all;
}

std::vector<std::vector<Whiteness>> whiteness_of(const Launcher& launcher, PointRows points,
                                                 std::uint32_t first_run,
                                                 const Resources& resources,
                                                 std::size_t first_event) {
  constexpr std::size_t numbers_at_once = 1 << 22;
  constexpr std::size_t most_numbers = 1 << 27;
  const Plan& plan = launcher.plan();
  const std::size_t size = plan.timeline.record_size;
  std::vector<std::vector<Whiteness>> all(points.parameters.size() / plan.layout().parameters());
  if (size == 0 || size > most_numbers) return all;
  const std::size_t instances = all.size() * points.runs_per_point;
  std::optional<WhitenessTally> tally;
  for (points.skipped = 0; points.skipped < instances;) {
    const auto count = static_cast<std::uint32_t>(
        std::clamp<std::size_t>(numbers_at_once / size, 1, instances - points.skipped));
    const Batch batch = launcher.run({.first_run = first_run,
                                      .runs = count,
                                      .recorded = count,
                                      .sums_steps = false,
                                      .points = &points},
                                     resources);
    for (std::uint32_t i = 0; i < count; ++i, ++points.skipped) {
      if (points.skipped % points.runs_per_point == 0) tally.emplace(plan);
      if (batch.status(plan.layout(), i) == Status::ok)
        tally->add(&batch.records[i * size], first_event);
      if ((points.skipped + 1) % points.runs_per_point == 0)
        all[points.skipped / points.runs_per_point] = tally->summarize();
    }
  }
  return all;
}

}  // namespace kfleet
