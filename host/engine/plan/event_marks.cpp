// What is noted on the events of a finished timeline: their stretch, their depth and their record.

#include <algorithm>
#include <array>
#include <span>

#include "host/engine/plan/timeline.hpp"

namespace kfleet {

void mark_in_depth(Timeline& timeline, std::size_t instants) {
  const auto first = std::find_if(timeline.scores.begin(), timeline.scores.end(),
                                  [](const Score& score) { return score.past_burn_in; });
  const auto events = std::span(timeline.events)
                          .subspan(first == timeline.scores.begin() ? 0 : (first - 1)->event + 1);
  const auto qualifies = [](const Event& event) {
    return event.kind != Event::predict &&
           (event.kind != Event::score || (event.flags & Event::has_truth) != 0);
  };
  std::array<std::size_t, 256> total{};
  std::array<std::size_t, 256> seen{};
  for (const Event& event : events) total[event.kind] += qualifies(event) ? 1 : 0;
  const std::vector<std::size_t> ends = block_ends(timeline);
  for (Event& event : events) {
    const std::size_t number = &event - timeline.events.data();
    const auto stretch = std::ranges::upper_bound(ends, number) - ends.begin();
    event.flags = (event.flags & (Event::in_depth - 1)) | stretch << Event::stretch_shift;
    if (!qualifies(event)) continue;
    const std::size_t wanted = std::min(instants, total[event.kind]);
    const std::size_t before = seen[event.kind]++ * wanted / total[event.kind];
    if (seen[event.kind] * wanted / total[event.kind] > before) event.flags |= Event::in_depth;
  }
}

std::vector<std::size_t> block_ends(const Timeline& timeline) {
  const auto scores = std::span(std::find_if(timeline.scores.begin(), timeline.scores.end(),
                                             [](const Score& score) { return score.past_burn_in; }),
                                timeline.scores.end());
  std::vector<std::size_t> ends(std::min<std::size_t>(stretches, scores.size()));
  for (std::size_t block = 0; block < ends.size(); ++block)
    ends[block] = scores[(block + 1) * scores.size() / ends.size() - 1].event + 1;
  return ends;
}

void place_records(const Description& description, Timeline& timeline) {
  const Layout& layout = description.layout;
  std::size_t place = layout.size;
  for (Event& event : timeline.events) {
    event.record = static_cast<std::uint32_t>(place);
    if (event.kind == Event::score) {
      place += layout.recorded_score();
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
