#pragma once

#include "kernels/map/covariance.hpp"
#include "kernels/map/noise_window.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// What became of an instance's map.
template <class Model, class Context>
class MapScorer {
  using T = typename Context::Scalar;
  using Mask = decltype(T() < T());
  using Map = MapCovariance<Model, T>;
  static constexpr int dof = Model::landmark_dof;
  static constexpr int columns = static_cast<int>(MapResult::count);

 public:
  KFLEET_FN MapScorer() { results_.fill(T(0)); }

  KFLEET_FN T& operator[](MapResult column) { return results_[static_cast<int>(column)]; }
  KFLEET_FN void count(MapResult column, const Mask& lanes) { (*this)[column] += one_if<T>(lanes); }

  KFLEET_FN void serialize(Serializer<Context>& serializer) { serializer(results_); }

  /// From the first slot to the capacity, in one call or several. The NEES takes the covariance
  /// apart, so nothing can follow this.
  KFLEET_STEP void score_slots(Context& context, Map& map, int first, int end) {
    const MapPlan& plan = context.launch().map;
    if (first == 0) {
      map.flush(context.team());
      if (Uses<Model>::trace(context)) trace(context, map);
      context.team().sync();
    }
    for (int s = first < plan.known ? plan.known : first; s < end && s < map.extent(); ++s)
      score(context, map, s);
    if (end < plan.capacity) return;
    static_for<columns>([&](int i) {
      context.add_to_run(layout_of<Model>().run(static_cast<MapResult>(i)), results_[i]);
    });
  }

 private:
  /// One that came from clutter, or a second one for the same true landmark.
  KFLEET_FN static Mask is_false(const Map& map, int slot) {
    const auto used = map.memory().slots(SlotField::used);
    const auto identity = map.memory().slots(SlotField::identity);
    const auto born = map.memory().slots(SlotField::born);
    Mask result = identity[slot] < T(0);
    for (int s = 0; s < map.extent(); ++s) {
      result =
          result || (used[s] > T(0) && equal(identity[s], identity[slot]) && born[s] < born[slot]);
    }
    return result;
  }

  /// The map's NEES is the sum of each landmark's, given the truth of those before it.
  KFLEET_FN void score(Context& context, Map& map, int slot) {
    const auto& memory = map.memory();
    const auto& timeline = context.launch().timeline;
    const T identity = memory.slots(SlotField::identity)[slot];
    const Mask used = memory.slots(SlotField::used)[slot] > T(0);
    const Mask wrong = is_false(map, slot);
    const Mask scored =
        used && !wrong && identity < T(static_cast<RealOf<T>>(timeline.landmark_count));
    count(MapResult::landmarks, used);
    count(MapResult::false_landmarks, used && wrong);
    map.offer_update(context.team(), slot);
    if (!any(scored)) return;

    Array<T, dof> innovation;
    innovation.fill(T(0));
    for_each_slot(select(scored, identity, T(-1)), [&](int landmark, const Mask& lanes) {
      const auto* const truth = context.values() + layout_of<Model>().landmarks() +
                                std::size_t{EventValues::landmark_size} * landmark;
      static_for<dof>([&](int a) {
        const T error = memory.at(memory.layout().estimate())[slot * dof + a] - T(truth[a]);
        (*this)[MapResult::squared_error] += select(lanes, error * error, T(0));
        set_where(lanes, innovation[a],
                  -error - memory.at(memory.layout().correction())[slot * dof + a]);
      });
    });
    const auto weighed =
        factor_innovation(innovation, map.fetch(context.team(), constant<T>(slot)).own);
    const Mask counts = scored && !weighed.indefinite;
    map.condition(context.team(), weighed, counts);
    count(MapResult::scored, scored);
    (*this)[MapResult::nees] += select(counts, weighed.nis, T(0));
    (*this)[MapResult::nees_dof] += select(counts, constant<T>(dof), T(0));
  }

  KFLEET_FN static void trace(Context& context, const Map& map) {
    const auto& memory = map.memory();
    for (int s = 0; s < map.extent(); ++s) {
      const Mask used = memory.slots(SlotField::used)[s] > T(0);
      const auto write = [&](int column, const T& value) {
        context.trace(context.launch().timeline.epoch_count,
                      s * layout_of<Model>().map_trace_columns() + column,
                      select(used, value, T(0)));
      };
      write(MapTrace::used, T(1));
      write(MapTrace::identity, memory.slots(SlotField::identity)[s]);
      write(MapTrace::is_false, one_if<T>(is_false(map, s)));
      write(MapTrace::quality, memory.slots(SlotField::quality)[s]);
      write(MapTrace::chances, memory.slots(SlotField::chances)[s]);
      const auto own = map.part_of(s).own;
      static_for<dof>([&](int a) {
        write(MapTrace::position(a), memory.at(memory.layout().estimate())[s * dof + a]);
        write(MapTrace::variance(a), own[triangle_index(a, a)]);
        write(MapTrace::noise(a), memory.slots(SlotAxisField::noise, a)[s]);
      });
    }
  }

  Array<T, columns> results_;
};

}  // namespace kfleet
