#pragma once

// The life of a confirmed landmark: it is added, earns a quality, and may be deleted.

#include "kernels/filter/bias.hpp"
#include "kernels/map/covariance.hpp"
#include "kernels/map/noise_window.hpp"

namespace kfleet {

/// The known landmarks take the first slots, without variance.
template <class Team, class Model, class T, class Real>
KFLEET_FN void start_map(Team& team, MapCovariance<Model, T>& map, const Real* landmarks) {
  constexpr int dof = Model::landmark_dof;
  const auto& memory = map.memory();
  team.each(static_cast<int>(memory.layout().covariance()),
            [&](int i) { memory.numbers[i] = T(0); });
  team.sync();
  for (int s = 0; s < memory.layout().plan().known; ++s) map.grow(team);
  team.each(map.extent(), [&](int s) {
    memory.slots(SlotField::used)[s] = T(1);
    memory.slots(SlotField::identity)[s] = constant<T>(s);
    memory.slots(SlotField::born)[s] = T(-1);
    for (int a = 0; a < dof; ++a) {
      const T coordinate(landmarks[s * EventValues::landmark_size + a]);
      memory.at(memory.layout().estimate())[s * dof + a] = coordinate;
      memory.at(memory.layout().first_estimate())[s * dof + a] = coordinate;
    }
  });
  team.sync();
}

/// Each lane's first free slot, or −1 if its map is full.
template <class Model, class T>
KFLEET_FN T free_slot(const MapCovariance<Model, T>& map) {
  const auto used = map.memory().slots(SlotField::used);
  T slot = constant<T>(map.extent() < map.memory().layout().plan().capacity ? map.extent() : -1);
  for (int s = map.extent() - 1; s >= 0; --s) set_where(used[s] <= T(0), slot, constant<T>(s));
  return slot;
}

/// `located` is from Observations::locate().
template <class Team, class Model, class T, class Rows, class Noise>
KFLEET_FN void add_landmark(Team& team, MapCovariance<Model, T>& map, const T& slot,
                            const Rows& located, const Noise& noise, const T& identity,
                            const T& born) {
  constexpr int dof = Model::landmark_dof;
  const auto& memory = map.memory();
  const auto point = Observations<Model, T>::values_in(located);
  for_each_slot(slot, [&](int s, const auto& lanes) {
    map.add(team, s, lanes, located, noise);
    as_leader(team, [&] {
      set_where(lanes, memory.slots(SlotField::used)[s], T(1));
      set_where(lanes, memory.slots(SlotField::identity)[s], identity);
      set_where(lanes, memory.slots(SlotField::born)[s], born);
      set_where(lanes, memory.slots(SlotField::quality)[s], T(0));
      set_where(lanes, memory.slots(SlotField::chances)[s], T(0));
      static_for<dof>([&](int a) {
        set_where(lanes, memory.at(memory.layout().estimate())[s * dof + a], point[a]);
        set_where(lanes, memory.at(memory.layout().first_estimate())[s * dof + a], point[a]);
      });
      clear_window<dof>(memory, s, lanes);
    });
  });
}

/// A match adds exp(−NIS/2), its density as a share of the highest.
template <class T, class Mask, bool IsSmall>
KFLEET_FN void credit_match(const MapMemory<T, IsSmall>& memory, int slot, const Mask& lanes,
                            const T& nis) {
  T density = bias_decay(nis, constant<T>(1.0 / 64)).kept;
  static_for<5>([&](int /*squaring*/) { density *= density; });
  memory.slots(SlotField::quality)[slot] += select(lanes, density, T(0));
  memory.slots(SlotField::chances)[slot] +=
      select(lanes, T(1) - memory.slots(SlotField::in_view)[slot], T(0));
}

/// Returns how many went.
template <class Team, class Model, class T>
KFLEET_FN T delete_poor_landmarks(Team& team, MapCovariance<Model, T>& map, const T& least_quality,
                                  const T& after_chances) {
  const auto& memory = map.memory();
  const auto used = memory.slots(SlotField::used);
  const auto quality = memory.slots(SlotField::quality);
  const auto chances = memory.slots(SlotField::chances);
  const auto is_poor = [&](int s) {
    return used[s] > T(0) && chances[s] >= after_chances && quality[s] < least_quality * chances[s];
  };
  const int known = memory.layout().plan().known;
  T deleted(0);
  team.in_turn(map.extent() - known, [&](int s) { deleted += one_if<T>(is_poor(known + s)); });
  deleted = team.total(deleted);
  for (int s = any(deleted > T(0)) ? known : map.extent(); s < map.extent(); ++s) {
    const auto poor = is_poor(s);
    if (!any(poor)) continue;
    map.clear(team, s, poor);
    as_leader(team, [&] { set_where(poor, used[s], T(0)); });
  }
  map.shrink();
  return deleted;
}

}  // namespace kfleet
