#include "host/analysis/observability/nominal.hpp"

#include <algorithm>

#include "host/engine/scenario/core_state.hpp"

namespace kfleet {

bool NominalTrajectory::truth_is_whole(const Plan& plan) {
  const auto& epochs = plan.timeline.epochs;
  const auto& states = plan.filter.states;
  return std::all_of(epochs.begin(), epochs.end(),
                     [](const Epoch& epoch) { return epoch.has_truth; }) &&
         std::all_of(states.begin(), states.begin() + plan.description.core_dof,
                     [](const StateInfo& state) { return state.scored || !state.estimated; });
}

Numbers NominalTrajectory::start() const {
  const double* const first =
      record_ == nullptr ? &plan_->timeline.values[Layout::initial_truth] : record_;
  return {first, first + plan_->layout().size};
}

const double* NominalTrajectory::inputs(const Event& event) const {
  if (record_ != nullptr) return record_ + event.record;
  return &plan_->timeline.values[event.values + EventValues::inputs];
}

void NominalTrajectory::state_before(std::size_t event, Numbers& state) const {
  const Timeline& timeline = plan_->timeline;
  if (record_ != nullptr) {
    if (timeline.events[event].kind != Event::epoch)
      std::copy_n(record_ + timeline.events[event].record, state.size(), state.begin());
    return;
  }
  while (timeline.events[event].kind != Event::predict &&
         timeline.events[event].kind != Event::epoch)
    ++event;
  if (timeline.events[event].kind == Event::epoch) {
    std::copy_n(&timeline.values[timeline.events[event].values], state.size(), state.begin());
  } else if (const double time = to_seconds(timeline.event_times[event]);
             plan_->scenario.truth->covers(time)) {
    const Numbers truth = state_at(plan_->description, *plan_->scenario.truth, time);
    std::copy_n(truth.begin(), plan_->description.core_size, state.begin());
  }
}

void NominalTrajectory::state_after(std::size_t event, Numbers& state) const {
  if (record_ == nullptr) return;
  std::copy_n(record_ + plan_->timeline.events[event].record + state.size(), state.size(),
              state.begin());
}

std::optional<Observed> NominalTrajectory::reading(const Event& event, int number) const {
  const Source& source = plan_->description.sources[event.kind];
  const Layout& layout = plan_->layout();
  if (record_ != nullptr) {
    const double* const row =
        record_ + event.record + layout.recorded_readings() +
        std::ptrdiff_t{number} * RecordedReading::size(source.size, source.rows);
    if (row[RecordedReading::used] == 0) return std::nullopt;
    return Observed{row + RecordedReading::numbers,
                    source.sights_landmarks ? row + RecordedReading::landmark : nullptr,
                    static_cast<int>(row[RecordedReading::born])};
  }
  const int head = source.sights_landmarks ? EventValues::landmark_size : 0;
  const double* const entry =
      &plan_->timeline.values[event.values + EventValues::readings + number * (head + source.size)];
  if (head == 0 || !plan_->description.maps())
    return Observed{entry + head, head == 0 ? nullptr : entry};
  const int identity = static_cast<int>(entry[MapEntry::identity]);
  if (identity < 0 || identity >= std::ssize(plan_->scenario.landmarks) ||
      entry[MapEntry::threshold] < -8)
    return std::nullopt;
  return Observed{entry + head, plan_->scenario.landmarks[identity].position.data(),
                  identity < plan_->map.known ? -1 : identity};
}

}  // namespace kfleet
