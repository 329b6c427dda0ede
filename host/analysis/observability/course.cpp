#include "host/analysis/observability/course.hpp"

#include <algorithm>

#include "host/engine/world/motion_state.hpp"

namespace kfleet {

bool Course::truth_is_whole(const Plan& plan) {
  const auto& scores = plan.timeline.scores;
  const auto& states = plan.filter.states;
  return std::all_of(scores.begin(), scores.end(),
                     [](const Score& score) { return score.has_truth; }) &&
         std::all_of(states.begin(), states.begin() + plan.description.motion_dof,
                     [](const StateInfo& state) { return state.scored || !state.estimated; });
}

Numbers Course::start() const {
  const double* const first =
      record_ == nullptr ? &plan_->timeline.values[Layout::initial_truth] : record_;
  return {first, first + plan_->layout().size};
}

const double* Course::inputs(const Event& event) const {
  if (record_ != nullptr) return record_ + event.record;
  return &plan_->timeline.values[event.values + EventValues::inputs];
}

void Course::state_before(std::size_t event, Numbers& state) const {
  const Timeline& timeline = plan_->timeline;
  if (record_ != nullptr) {
    if (timeline.events[event].kind != Event::score)
      std::copy_n(record_ + timeline.events[event].record, state.size(), state.begin());
    return;
  }
  while (timeline.events[event].kind != Event::predict &&
         timeline.events[event].kind != Event::score)
    ++event;
  if (timeline.events[event].kind == Event::score) {
    std::copy_n(&timeline.values[timeline.events[event].values], state.size(), state.begin());
  } else if (const double time = to_seconds(timeline.event_times[event]);
             plan_->world.truth->covers(time)) {
    const Numbers truth = state_at(plan_->description, *plan_->world.truth, time);
    std::copy_n(truth.begin(), plan_->description.motion_size, state.begin());
  }
}

void Course::state_after(std::size_t event, Numbers& state) const {
  if (record_ == nullptr) return;
  std::copy_n(record_ + plan_->timeline.events[event].record + state.size(), state.size(),
              state.begin());
}

std::optional<Sighted> Course::reading(const Event& event, int number) const {
  const Source& source = plan_->description.sources[event.kind];
  const Layout& layout = plan_->layout();
  if (record_ != nullptr) {
    const double* const row =
        record_ + event.record + layout.recorded_readings() +
        std::ptrdiff_t{number} * RecordedReading::size(source.size, source.rows);
    if (row[RecordedReading::used] == 0) return std::nullopt;
    return Sighted{row + RecordedReading::numbers,
                   source.sights_landmarks ? row + RecordedReading::landmark : nullptr,
                   static_cast<int>(row[RecordedReading::born])};
  }
  const int head = source.sights_landmarks ? EventValues::landmark_size : 0;
  const double* const entry =
      &plan_->timeline.values[event.values + EventValues::readings + number * (head + source.size)];
  if (head == 0 || !plan_->description.maps())
    return Sighted{entry + head, head == 0 ? nullptr : entry};
  const int identity = static_cast<int>(entry[MapEntry::identity]);
  if (identity < 0 || identity >= std::ssize(plan_->world.landmarks) ||
      entry[MapEntry::threshold] < -8)
    return std::nullopt;
  return Sighted{entry + head, plan_->world.landmarks[identity].position.data(),
                 identity < plan_->map.known ? -1 : identity};
}

}  // namespace kfleet
