#pragma once

#include "kernels/run/context.hpp"

namespace kfleet {

/// Takes an instance along the timeline, from one event up to another.
template <class Model, class Instance, class Context>
KFLEET_FN void walk_events(Instance& instance, Context& context, std::uint32_t first,
                           std::uint32_t end) {
  for (std::uint32_t e = first; e < end; ++e) {
    // A copy is read once. A late reading finds other events from the address of its own.
    std::conditional_t<reading_traits_of<Model>().has_delays, const Event&, const Event> event =
        context.events()[e];
    const auto* const values = context.values() + event.values;
    if (event.kind == Event::predict) {
      instance.predict(context, event, values);
    } else if (event.kind == Event::epoch) {
      instance.score(context, event, values);
    } else if (filter_type_of<Model>().smooths && event.kind >= Event::smooth) {
      if constexpr (filter_type_of<Model>().smooths) instance.smooth(context, event, values);
    } else {
      static_for<Shape<Model>::sources - 1>([&](auto measurement) {
        constexpr int source = decltype(measurement)::value + 1;
        if constexpr (Uses<Model>::source(source)) {
          if (event.kind == source) instance.template measure<source>(context, event, values);
        }
      });
    }
  }
}

/// A whole launch in one go. cuda/filter_kernel.cuh does the same in slices of time.
template <class Model, class Instance, class Context>
void run_to_the_end(Instance& instance, Context& context) {
  const auto& launch = context.launch();
  if (launch.resumes) instance.serialize(context, false);
  walk_events<Model>(instance, context, 0, launch.timeline.event_count);
  instance.report(context);
  if (launch.paused.numbers != nullptr) instance.serialize(context, true);
  if constexpr (landmark_dof_of < Model >> 0) {
    if (!launch.goes_on) instance.score_map(context, 0, launch.map.capacity);
  }
}

}  // namespace kfleet
