#pragma once

// Landmarks that have been seen too few times to trust. They are no states: each is the mean of
// the places where its observations put it.

#include "kernels/map/memory.hpp"
#include "kernels/math/dual.hpp"

namespace kfleet {

template <class T>
struct TentativeRules {
  T confirm_after;
  T radius;
  T patience;  ///< The scans in a row that it may miss
};

/// Adds an observation at `point` to the list in these lanes. Returns those in which it confirms a
/// landmark, which then leaves the list.
template <class Team, class T, int Dof, class Mask, bool IsSmall>
KFLEET_FN Mask add_tentative(Team& team, const MapMemory<T, IsSmall>& memory,
                             const TentativeRules<T>& rules, const T& scan,
                             const Array<T, Dof>& point, const Mask& lanes) {
  const MapLayout& layout = memory.layout();
  const auto observations = memory.at(layout.tentatives(TentativeField::observations));
  const auto last_scan = memory.at(layout.tentatives(TentativeField::last_scan));
  const auto position = [&](int axis) {
    return memory.at(layout.tentatives(TentativeField::position, axis));
  };

  T nearest(-1);
  T free(-1);  // The plan leaves room for every observation that is not yet forgotten.
  T least = rules.radius * rules.radius;
  team.in_turn(layout.plan().tentatives, [&](int t) {
    const Mask alive = observations[t] > T(0) && scan - last_scan[t] <= rules.patience + T(1);
    T square(0);
    static_for<Dof>(
        [&](int a) { square += (position(a)[t] - point[a]) * (position(a)[t] - point[a]); });
    const Mask nearer = alive && last_scan[t] < scan && square < least;
    set_where(nearer, least, square);
    set_where(nearer, nearest, constant<T>(t));
    set_where(!alive && free < T(0), free, constant<T>(t));
  });
  T lacks_room = one_if<T>(free < T(0));
  team.agree_on_least(least, nearest);
  team.agree_on_least(lacks_room, free);
  T before(0);
  for_each_slot(nearest,
                [&](int t, const Mask& here) { set_where(here, before, observations[t]); });

  const T count = before + T(1);
  const Mask confirmed = lanes && count >= rules.confirm_after;
  as_leader(team, [&] {
    for_each_slot(select(lanes, select(nearest >= T(0), nearest, free), T(-1)),
                  [&](int t, const Mask& here) {
                    static_for<Dof>([&](int a) {
                      set_where(here, position(a)[t], (before * position(a)[t] + point[a]) / count);
                    });
                    set_where(here, observations[t], select(confirmed, T(0), count));
                    set_where(here, last_scan[t], scan);
                  });
  });
  return confirmed;
}

}  // namespace kfleet
