#pragma once

#include "kernels/run/context.hpp"

namespace kfleet {

/// Takes an instance along the timeline, from one event up to another. The instance has `predict`,
/// `measure`, `score` and `finish`, and `keep` for pausing between two launches.
template <class Model, class Instance, class Context>
KFLEET_FN void walk_events(Instance& instance, Context& context, std::uint32_t first,
                           std::uint32_t end) {
  const auto& timeline = context.launch().timeline;
  if (first == 0 && context.launch().resumes) instance.keep(context, false);
  for (std::uint32_t e = first; e < end; ++e) {
    const Event& event = timeline.events[e];
    const auto* const values = timeline.values + event.values;
    if (event.kind == Event::predict) {
      instance.predict(context, event, values);
    } else if (event.kind == Event::score) {
      instance.score(context, event, values);
    } else {
      static_for<Shape<Model>::sources - 1>([&](auto measurement) {
        constexpr int source = decltype(measurement)::value + 1;
        if (event.kind == source) instance.template measure<source>(context, event, values);
      });
    }
  }
  if (end == timeline.event_count) instance.finish(context);
}

}  // namespace kfleet
