#include "host/engine/run/anchors.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "host/engine/run/launcher.hpp"

namespace kfleet {
namespace {

constexpr double anchor_grid = 8;  // In metres. Its multiples are exact in f32 all over the Earth.

bool is_a_reading(const Event& event) {
  return event.kind != Event::predict && event.kind < Event::smooth;
}

/// Calls body(place) with where each position lies in a reading of this event.
template <class Body>
void for_each_fix(const Plan& plan, const Event& event, const Body& body) {
  if (!is_a_reading(event)) return;
  for (const Sensor& sensor : plan.description.sources[event.kind].sensors) {
    if (sensor.reads_a_position()) body(sensor.first_reading);
  }
}

}  // namespace

Anchors::Anchors(const Plan& plan)
    : plan_(plan),
      position_(plan.description.block(Role::position)->first_stored),
      anchors_{{0, Eigen::Vector3d::Zero()}},
      forward_events_(plan.timeline.events.size()) {
  if (!plan.moves_anchor || plan.description.uses_landmarks()) return;
  const Timeline& timeline = plan.timeline;
  if (plan.layout().filter_type.smooths) forward_events_ -= 2 * timeline.epochs.size() - 1;
  const auto on_the_grid = [](const Eigen::Vector3d& place) -> Eigen::Vector3d {
    return (place / anchor_grid).array().round() * anchor_grid;
  };
  Eigen::Vector3d near(&timeline.values[plan.layout().initial_estimate() + position_]);
  anchors_[0].place = on_the_grid(near);
  Eigen::Vector3d last_fix = near;
  const bool knows_the_way = plan.filter.states[0].scored;
  for (std::size_t e = 0; e < forward_events_; ++e) {
    const Event& event = timeline.events[e];
    const double* const values = &timeline.values[event.values];
    if (knows_the_way && event.kind >= Event::save && (event.flags & Event::has_truth) != 0)
      near = Eigen::Vector3d(values + position_);
    for_each_fix(plan, event, [&](int place) {
      constexpr double wild = 1e3;  // A lone fix so far off would cost the next ones their digits.
      const Eigen::Vector3d fix(values + EventValues::readings + place);
      if (knows_the_way || !plan.layout().has_channel(values, place)) return;
      if ((fix - std::exchange(last_fix, fix)).norm() < wild) near = fix;
    });
    if (event.kind == Event::predict &&
        (near - anchors_.back().place).lpNorm<Eigen::Infinity>() > anchor_grid)
      anchors_.push_back({e + 1, on_the_grid(near)});
  }
}

std::size_t Anchors::index_at(std::size_t event) const {
  if (event > forward_events_) event = forward_events_;
  return std::ranges::upper_bound(anchors_, event, {}, &Anchor::first_event) - anchors_.begin() - 1;
}

std::vector<float> Anchors::values() const {
  const Timeline& timeline = plan_.timeline;
  std::vector<float> single(timeline.values.begin(), timeline.values.end());
  // Each anchor has a row without a shift, and one with the shift to the next.
  constexpr std::size_t row = 6;
  for (std::size_t a = 0; a < anchors_.size(); ++a) {
    const Eigen::Vector3f place = anchors_[a].place.cast<float>();
    const Eigen::Vector3f shift =
        anchors_[std::min(a + 1, anchors_.size() - 1)].place.cast<float>() - place;
    single.insert(single.end(), {place.x(), place.y(), place.z(), 0, 0, 0, place.x(), place.y(),
                                 place.z(), shift.x(), shift.y(), shift.z()});
  }
  const auto count_from = [&](const Anchor& anchor, std::size_t first) {
    for (int i = 0; i < 3; ++i)
      single[first + i] = static_cast<float>(timeline.values[first + i] - anchor.place[i]);
  };
  count_from(anchors_[0], Layout::initial_truth + position_);
  count_from(anchors_[0], plan_.layout().initial_estimate() + position_);
  for (std::size_t e = 0; e < forward_events_; ++e) {
    const Event& event = timeline.events[e];
    const std::size_t index = index_at(e);
    if (event.kind >= Event::save) {
      count_from(anchors_[index], event.values + position_);
      continue;
    }
    for_each_fix(plan_, event, [&](int place) {
      count_from(anchors_[index], event.values + EventValues::readings + place);
    });
    const std::size_t own = timeline.values.size() + row * (index + index_at(e + 1));
    single[event.values + EventValues::anchor] =
        std::bit_cast<float>(static_cast<std::uint32_t>(own - event.values));
  }
  return single;
}

void Anchors::restore_record(const BatchRequest& request, std::size_t end, double* record) const {
  const Layout& layout = plan_.layout();
  if (request.first_event == 0) add(anchors_[0].place, record + position_);
  for (std::size_t e = request.first_event; e < end; ++e) {
    const Event& event = plan_.timeline.events[e];
    double* const own = record + event.record;
    if (event.kind != Event::predict) restore(e, own);
    if (!is_a_reading(event)) continue;
    restore(e, own + layout.size);
    double* const reading = own + layout.recorded_readings();
    for_each_fix(plan_, event, [&](int place) {
      if (reading[RecordedReading::used] > 0)
        add(after(e), reading + RecordedReading::numbers + place);
    });
  }
}

void Anchors::restore(Reduction& reduction) const {
  reduction.first_shifted = (reduction.stages - 1) * plan_.layout().run_columns() +
                            plan_.layout().final_estimate(position_);
  std::ranges::copy(after(plan_.timeline.events.size() - 1), reduction.shift);
}

void Anchors::restore(const BatchRequest& request, std::span<const std::uint32_t> breaks,
                      Batch& batch) const {
  const Layout& layout = plan_.layout();
  const Timeline& timeline = plan_.timeline;
  const std::size_t end = std::min(request.events, timeline.events.size());
  for (std::size_t table = 0; table <= breaks.size() && !batch.results.empty(); ++table) {
    const std::size_t last =
        (table < breaks.size() ? request.first_event + breaks[table] : end) - 1;
    const std::size_t column = table * layout.run_columns() + layout.final_estimate(position_);
    Eigen::Map<Eigen::MatrixX3d>(&batch.results[column * batch.runs], batch.runs, 3).rowwise() +=
        after(last).transpose();
  }
  const Recorded recorded =
      (request.points == nullptr ? plan_.filter.switches : request.points->switches).recorded;
  const std::size_t records = batch.records.empty() ? 0 : request.recorded;
  const auto record_of = [&](std::size_t run) {
    return &batch.records[run * batch.records.size() / records];
  };
  for (std::size_t run = 0; run < records && recorded == Recorded::everything; ++run)
    restore_record(request, end, record_of(run));
  const bool keeps_estimates = records > 0 && recorded != Recorded::everything;
  for (std::size_t e = 0; e < forward_events_ && (keeps_estimates || !batch.trace.empty()); ++e) {
    const Event& event = timeline.events[e];
    if (event.kind < Event::save) continue;
    if (const std::size_t scored = timeline.epochs[event.sample].event;
        scored < request.first_event || scored >= end)
      continue;
    const std::size_t epoch = event.sample;
    if (!batch.trace.empty()) restore(e, &batch.trace[epoch * layout.trace_columns()]);
    for (std::size_t run = 0; run < records && keeps_estimates; ++run)
      restore(e, record_of(run) + epoch * recorded_estimate_size(layout, recorded));
  }
}

}  // namespace kfleet
