#pragma once

#include <span>
#include <vector>

#include "host/engine/world/world.hpp"
#include "kernels/run/timeline.hpp"

namespace kfleet {

struct Score {
  Nanoseconds time;
  bool has_truth;
  bool past_burn_in;
  std::size_t event;
  double share_of_runs = 1;  ///< That last so long, of a filter that ran elsewhere
};

/// A stretch in which a model on the Earth gets no fixes.
struct Outage {
  double from;  ///< As the study has them
  double to;
  std::vector<Nanoseconds> times;  ///< Of the fixes that are withheld
  std::vector<Numbers> readings;
  std::size_t score = 0;  ///< There is one at the last of them.
};

/// One that was taken between two steps which nothing may split.
struct MovedReading {
  std::size_t event;
  double share;  ///< Of a step, by which it was moved
};

/// The ordered events of a study, laid out as kernels/run/timeline.hpp says.
struct Timeline {
  std::vector<Event> events;
  std::vector<Nanoseconds> event_times;  ///< Of a predict, its start
  Numbers values;
  std::vector<Score> scores;
  std::vector<Outage> outages;
  std::vector<MovedReading> moved;  ///< By more than the jitter of a clock
  double score_rate = 0;            ///< rates.score, or less where the filter has fewer instants
  double longest_step = 0;          ///< With all its parts
  bool moves_scores = false;        ///< From the times that rates.score gives
  bool splits_samples = false;      ///< Some event lies within the period of an input.
  std::uint32_t steps = 0;
  std::uint32_t landmarks = 0;
  std::size_t record_size = 0;  ///< Of one instance; 0 if it is too long to keep

  /// `numbers` are the values, in either precision.
  template <class Real>
  TimelineView<Real> view(const std::vector<Real>& numbers) const {
    return {events.data(),
            numbers.data(),
            static_cast<std::uint32_t>(events.size()),
            static_cast<std::uint32_t>(numbers.size()),
            static_cast<std::uint32_t>(scores.size()),
            landmarks};
  }
};

const Event& longest_step_in(const Timeline& timeline);

/// Appends the numbers of a predict that is this part of a step of `seconds`. `period` is that of
/// the inputs' sample, and `dt` is 0 where they are only taken in.
void append_step(const Description& description, double period, double dt, const Substep& part,
                 double seconds, std::span<const double> inputs, Numbers& values);

/// Whether the filter's first estimate of this block comes from the truth.
bool starts_at_truth(const Study& study, const StateBlock& block, const World& world);

/// At one instant the predict comes first, then the measurements by source, then the score. A score
/// never splits a step, which would change the estimates: it moves to the nearest instant.
Timeline make_timeline(const Study& study, const Description& description, const World& world);

/// Marks, past the burn-in, about so many evenly spaced scores and events of each source.
void mark_in_depth(Timeline& timeline, std::size_t instants);

/// The events after each stretch of time. The stretches share the scores past the burn-in evenly.
std::vector<std::size_t> block_ends(const Timeline& timeline);

/// Gives each event its place in a record.
void place_records(const Description& description, Timeline& timeline);

}  // namespace kfleet
