#include "host/analysis/statistics/whiteness.hpp"

#include <algorithm>
#include <deque>

#include "host/engine/run/together.hpp"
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

WhitenessTally::WhitenessTally(const Plan& plan, std::size_t first_event)
    : plan_(plan), sums_(plan.layout().channels) {
  const std::vector<Event>& events = plan.timeline.events;
  for (const Source& source : plan.description.sources)
    sources_.push_back(
        {source.sensors.empty() ? 0 : source.sensors[0].first_channel, source.size, source.rows});
  while (first_event < events.size() && !(events[first_event].kind == Event::epoch &&
                                          (events[first_event].flags & Event::past_burn_in) != 0))
    ++first_event;
  std::size_t origins = std::size_t{1 + plan.timeline.landmarks} * sources_.size();
  // Any observation may be of a new landmark.
  for (std::size_t e = first_event; e < events.size() && plan.description.maps(); ++e)
    origins += events[e].readings;
  pairs_ = {sources_.data(), plan.layout().recorded_readings(),
            static_cast<std::uint32_t>(first_event),
            static_cast<std::uint32_t>(origins + origins / 2)};
}

void WhitenessTally::add(const double* record) {
  const auto events = static_cast<std::uint32_t>(plan_.timeline.events.size());
  std::vector<PairOrigin> origins(pairs_.origins);
  PairWalk<double>{pairs_,      plan_.timeline.events.data(), events, record, origins.data(),
                   sums_.data()}
      .add(0, events);
  runs_ += 1;
}

void WhitenessTally::add(const PairSums* of_channels) {
  for (std::size_t c = 0; c < sums_.size(); ++c) {
    for (int lag = 0; lag < Whiteness::lags; ++lag) {
      sums_[c].products[lag] += of_channels[c].products[lag];
      sums_[c].squares[lag] += of_channels[c].squares[lag];
      sums_[c].pairs[lag] += of_channels[c].pairs[lag];
    }
  }
  runs_ += 1;
}

void WhitenessTally::clear() {
  sums_.assign(sums_.size(), {});
  runs_ = 0;
}

std::vector<Whiteness> WhitenessTally::summarize() const {
  constexpr double least_pairs = 20;
  std::vector<Whiteness> all;
  for (const SensorRows& sensor : sensor_rows(plan_.description)) {
    Whiteness result{.name = sensor.name, .first_channel = sensor.first_channel};
    double statistic = 0;
    for (int lag = 0; lag < Whiteness::lags; ++lag) {
      PairSums total{};
      for (int m = 0; m < sensor.rows; ++m) {
        const PairSums& sums = sums_[sensor.first_channel + m];
        total.products[lag] += sums.products[lag];
        total.squares[lag] += sums.squares[lag];
        total.pairs[lag] += sums.pairs[lag];
      }
      result.autocorrelation[lag] =
          total.pairs[lag] < least_pairs ? NAN : total.products[lag] / total.squares[lag];
      result.independent_pairs[lag] = total.pairs[lag] / (plan_.shares_one_log() ? runs_ : 1);
      statistic += total.pairs[lag] * std::pow(result.autocorrelation[lag], 2);
    }
    if (!std::isfinite(statistic)) continue;
    result.p_value = chi_square_tail(Whiteness::lags, statistic);
    all.push_back(result);
  }
  return all;
}

std::vector<std::vector<Whiteness>> whiteness_of(std::span<const Followed> all,
                                                 const Resources& resources) {
  constexpr std::size_t most_numbers = 1 << 27;
  struct Taker {
    WhitenessTally* tally;
    std::size_t first_point;
  };
  std::vector<std::vector<Whiteness>> found;
  std::deque<WhitenessTally> tallies;
  std::vector<Order> orders;
  std::vector<Taker> takers;
  const auto run_orders = [&] {
    const std::vector<Batch> batches = run_together(orders, resources);
    for (std::size_t o = 0; o < orders.size(); ++o) {
      const Plan& plan = orders[o].launcher->plan();
      const BatchRequest& request = orders[o].request;
      const Batch& batch = batches[o];
      WhitenessTally& tally = *takers[o].tally;
      for (std::size_t i = 0; i < batch.runs; ++i) {
        if (batch.status(plan.layout(), i) == Status::ok) {
          batch.records.empty() ? tally.add(&batch.pair_sums[i * plan.layout().channels])
                                : tally.add(&batch.records[i * plan.timeline.record_size]);
        }
        if ((request.skipped + i + 1) % request.points->runs_per_point != 0) continue;
        found[takers[o].first_point + (request.skipped + i) / request.points->runs_per_point] =
            tally.summarize();
        tally.clear();
      }
    }
    orders.clear();
    takers.clear();
  };

  for (const auto& [launcher, points, first_run, first_event] : all) {
    const Plan& plan = launcher->plan();
    const std::size_t size = plan.timeline.record_size;
    const std::size_t first_point = found.size();
    found.resize(first_point + points.parameters.size() / plan.layout().parameters());
    if (size == 0 || size > most_numbers || found.size() == first_point) continue;
    // A device keeps the records to itself, so it takes all orders at once.
    const bool on_device = launcher->backend().is_device();
    const std::size_t numbers_at_once = on_device ? 1 << 25 : 1 << 22;
    const std::size_t instances = (found.size() - first_point) * points.runs_per_point;
    WhitenessTally& tally = tallies.emplace_back(plan, first_event);
    for (std::uint32_t done = 0; done < instances;) {
      const auto count = static_cast<std::uint32_t>(
          std::clamp<std::size_t>(numbers_at_once / size, 1, instances - done));
      orders.push_back({launcher,
                        {.first_run = first_run,
                         .runs = count,
                         .recorded = count,
                         .sums_steps = false,
                         .points = &points,
                         .skipped = done,
                         .pairs = &tally.pairs()}});
      takers.push_back({&tally, first_point});
      done += count;
      if (!on_device) run_orders();
    }
  }
  run_orders();
  return found;
}

}  // namespace kfleet
