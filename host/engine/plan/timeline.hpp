#pragma once

#include <span>
#include <vector>

#include "host/engine/scenario/scenario.hpp"
#include "kernels/run/timeline.hpp"

namespace kfleet {

struct Epoch {
  Nanoseconds time;
  bool has_truth;
  bool past_burn_in;
  std::size_t event;
  double share_of_runs = 1;  ///< That last so long, of a filter that ran elsewhere
};

/// A time window in which a model on the Earth gets no fixes.
struct Outage {
  double from;  ///< As the study has them
  double to;
  std::vector<Nanoseconds> times;  ///< The times of the fixes that are withheld
  std::vector<Numbers> readings;
  std::size_t epoch = 0;  ///< There is one at the last of them.
};

/// One that was taken between two steps which nothing may split.
struct MovedReading {
  std::size_t event;
  double share;  ///< The share of a step, by which it was moved
};

/// The ordered events of a study, laid out as kernels/run/timeline.hpp says.
struct Timeline {
  std::vector<Event> events;
  std::vector<Nanoseconds> event_times;  ///< For a predict, its start
  Numbers values;
  std::vector<Epoch> epochs;
  std::vector<Outage> outages;
  std::vector<MovedReading> moved;  ///< By more than the jitter of a clock
  double epoch_rate = 0;            ///< rates.score, or less where the filter has fewer instants
  double longest_step = 0;          ///< With all its parts
  bool moves_epochs = false;        ///< From the times that rates.score gives
  bool splits_samples = false;      ///< Some event lies within the period of an input.
  std::uint32_t steps = 0;
  std::uint32_t landmarks = 0;
  std::size_t record_size = 0;  ///< The record of one instance; 0 if it is too long to keep

  /// `numbers` are the values, in either precision.
  template <class Real>
  TimelineView<Real> view(const std::vector<Real>& numbers) const {
    return {events.data(),
            numbers.data(),
            static_cast<std::uint32_t>(events.size()),
            static_cast<std::uint32_t>(numbers.size()),
            static_cast<std::uint32_t>(epochs.size()),
            landmarks};
  }
};

const Event& longest_step_in(const Timeline& timeline);

/// Appends the numbers of a predict that is this part of a step of `seconds`. `period` is that of
/// the inputs' sample, and `dt` is 0 where they are only taken in.
void append_step(const Description& description, double period, double dt, const Substep& part,
                 double seconds, std::span<const double> inputs, Numbers& values);

/// Whether the filter's first estimate of this block comes from the truth.
bool starts_at_truth(const Study& study, const StateBlock& block, const Scenario& scenario);

/// At one instant the predict comes first, then the measurements by source, then the epoch. An
/// epoch never splits a step, which would change the estimates: it moves to the nearest instant.
Timeline make_timeline(const Study& study, const Description& description,
                       const Scenario& scenario);

/// Marks, past the burn-in, about so many evenly spaced epochs and events of each source.
void mark_per_block(Timeline& timeline, std::size_t instants);

/// The events after each time window. The windows share the epochs past the burn-in evenly.
std::vector<std::size_t> block_ends(const Timeline& timeline);

/// Gives each event its place in a record.
void place_records(const Description& description, Timeline& timeline);

}  // namespace kfleet
