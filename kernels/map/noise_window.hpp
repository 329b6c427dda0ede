#pragma once

// Aghili's adaptive noise: for each landmark and axis, R = mean(ν² − H P Hᵀ) over the last scans.

#include "kernels/map/memory.hpp"
#include "kernels/math/dual.hpp"

namespace kfleet {

struct NoiseWindowLimits {
  /// An observation says little of R while H P Hᵀ is more than this share of it, and is left out.
  static constexpr double informative = 0.5;
  /// The share of the window that must be filled before R changes.
  static constexpr double filled = 0.25;
  /// R stays above this share of the assumed one, and so positive.
  static constexpr double floor = 0.01;
};

template <class T, class Noise, bool IsSmall>
KFLEET_FN Noise noise_of(const MapMemory<T, IsSmall>& memory, int slot, Noise assumed) {
  static_for<Noise::channels>([&](int m) {
    const T adapted = memory.slots(SlotAxisField::noise, m)[slot];
    set_where(adapted > T(0), assumed.variance[m], adapted);
  });
  return assumed;
}

/// Takes out what the scan a whole window ago left at this place.
template <int Dof, class Team, class T, bool IsSmall>
KFLEET_FN void slide_window(Team& team, const MapMemory<T, IsSmall>& memory, int slots, int place) {
  team.each(slots, [&](int s) {
    static_for<Dof>([&](int m) {
      T& term = memory.at(memory.layout().window(place, m))[s];
      memory.slots(SlotAxisField::window_sum, m)[s] -= term;
      memory.slots(SlotAxisField::window_count, m)[s] -= one_if<T>(abs(term) > T(0));
      term = T(0);
    });
  });
  team.sync();
}

/// `explained` is H P Hᵀ, and `assumed` the variance that the study gives.
template <class T, class Mask, bool IsSmall>
KFLEET_FN void add_to_window(const MapMemory<T, IsSmall>& memory, int slot, const Mask& lanes,
                             int place, int axis, const T& innovation, const T& explained,
                             const T& assumed) {
  using Limits = NoiseWindowLimits;
  T& noise = memory.slots(SlotAxisField::noise, axis)[slot];
  T& term = memory.at(memory.layout().window(place, axis))[slot];
  T& sum = memory.slots(SlotAxisField::window_sum, axis)[slot];
  T& count = memory.slots(SlotAxisField::window_count, axis)[slot];
  const T excess = innovation * innovation - explained;
  const Mask counts =
      lanes && equal(term, T(0)) && abs(excess) > T(0) &&
      explained < constant<T>(Limits::informative) * select(noise > T(0), noise, assumed);
  set_where(counts, term, excess);
  set_where(counts, sum, sum + excess);
  count += one_if<T>(counts);
  const T least = constant<T>(Limits::floor) * assumed;
  const T mean = sum / count;
  const T enough =
      constant<T>(Limits::filled) * T(static_cast<RealOf<T>>(memory.layout().plan().window));
  set_where(counts && count >= enough, noise, select(mean > least, mean, least));
}

template <int Dof, class T, class Mask, bool IsSmall>
KFLEET_FN void clear_window(const MapMemory<T, IsSmall>& memory, int slot, const Mask& lanes) {
  for (int m = 0; m < Dof; ++m) {
    set_where(lanes, memory.slots(SlotAxisField::noise, m)[slot], T(0));
    set_where(lanes, memory.slots(SlotAxisField::window_sum, m)[slot], T(0));
    set_where(lanes, memory.slots(SlotAxisField::window_count, m)[slot], T(0));
    for (int place = 0; place < memory.layout().plan().window; ++place) {
      set_where(lanes, memory.at(memory.layout().window(place, m))[slot], T(0));
    }
  }
}

}  // namespace kfleet
