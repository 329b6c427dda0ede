// What is noted on the events of a finished timeline: their time window, their sampling and their
// record.

#include <algorithm>
#include <array>
#include <span>

#include "host/engine/plan/timeline.hpp"

namespace kfleet {

void mark_per_block(Timeline& timeline, std::size_t instants) {
  const auto first = std::find_if(timeline.epochs.begin(), timeline.epochs.end(),
                                  [](const Epoch& epoch) { return epoch.past_burn_in; });
  const auto events = std::span(timeline.events)
                          .subspan(first == timeline.epochs.begin() ? 0 : (first - 1)->event + 1);
  const auto qualifies = [](const Event& event) {
    return event.kind != Event::predict &&
           (event.kind != Event::epoch || (event.flags & Event::has_truth) != 0);
  };
  std::array<std::size_t, 256> total{};
  std::array<std::size_t, 256> seen{};
  for (const Event& event : events) total[event.kind] += qualifies(event) ? 1 : 0;
  const std::vector<std::size_t> ends = block_ends(timeline);
  for (Event& event : events) {
    const std::size_t number = &event - timeline.events.data();
    const auto time_window = std::ranges::upper_bound(ends, number) - ends.begin();
    event.flags = (event.flags & (Event::per_block - 1)) | time_window << Event::window_shift;
    if (!qualifies(event)) continue;
    const std::size_t wanted = std::min(instants, total[event.kind]);
    const std::size_t before = seen[event.kind]++ * wanted / total[event.kind];
    if (seen[event.kind] * wanted / total[event.kind] > before) event.flags |= Event::per_block;
  }
}

std::vector<std::size_t> block_ends(const Timeline& timeline) {
  const auto epochs = std::span(std::find_if(timeline.epochs.begin(), timeline.epochs.end(),
                                             [](const Epoch& epoch) { return epoch.past_burn_in; }),
                                timeline.epochs.end());
  std::vector<std::size_t> ends(std::min<std::size_t>(time_windows, epochs.size()));
  for (std::size_t block = 0; block < ends.size(); ++block)
    ends[block] = epochs[(block + 1) * epochs.size() / ends.size() - 1].event + 1;
  return ends;
}

void place_records(const Description& description, Timeline& timeline) {
  const Layout& layout = description.layout;
  std::size_t place = layout.size;
  for (Event& event : timeline.events) {
    event.record = static_cast<std::uint32_t>(place);
    if (event.kind == Event::epoch) {
      place += layout.recorded_epoch();
      continue;
    }
    const Source& source = description.sources[event.kind];
    place += event.kind == Event::predict
                 ? source.size
                 : layout.recorded_readings() +
                       event.readings * RecordedReading::size(source.size, source.rows);
  }
  timeline.record_size = place < UINT32_MAX ? place : 0;
}

}  // namespace kfleet
