#pragma once

// Where an instance keeps its map. A landmark lives in a slot, whose `dof` states follow one
// another. Every number is a scalar of the back end, so lanes may fill their slots differently.

#include <cstddef>

#include "kernels/math/scalar.hpp"
#include "kernels/run/usage.hpp"

namespace kfleet {

/// The covariance is worked on in tiles of this many rows, and up to as many vectors of columns.
inline constexpr int map_tile = 4;

/// One pass takes off the rows of up to so many observations, each of at most 3 rows.
inline constexpr int most_observations_in_a_pass = 32;
inline constexpr int most_pending_rows = 3 * most_observations_in_a_pass;

enum class SlotField {
  used,
  identity,  ///< That of the observation that made it; −1 for clutter, or if it had none
  born,      ///< How many landmarks were added before it
  quality,   ///< The sum of exp(−NIS/2) over its matches
  chances,   ///< The scans in which it was matched or in view
  in_view,
  count
};

/// A number for each axis of an observation.
enum class SlotAxisField {
  noise,  ///< The adapted variance, or 0 for the assumed one
  window_sum,
  window_count,
  predicted,  ///< These three hold for the scan that is being matched.
  weight,
  factor,  ///< The innovation covariance's factor: up to three numbers below the diagonal
  count
};

enum class TentativeField { observations, last_scan, position };
enum class ScanField { present, slot, nis, cost, accepted, reading };

/// Offsets into that memory, in numbers. All but the covariance's end are within an int.
class MapLayout {
 public:
  /// `width` numbers make one vector of the back end.
  /// An odd count of them keeps the rows of a column out of one cache set.
  MapLayout(const Layout& layout, const MapPlan& plan, int width)
      : MapLayout(rounded_up(layout.landmark_dof * plan.capacity, map_tile * width) + width, layout,
                  plan) {}

  /// All small maps have one stride, which their kernel knows.
  static MapLayout of_a_small_map(const Layout& layout, const MapPlan& plan) {
    return {small_stride, layout, plan};
  }
  static constexpr int small_stride = most_small_map_states + 1;

  KFLEET_FN const MapPlan& plan() const { return plan_; }
  /// From one row over the map's states to the next.
  KFLEET_FN int stride() const { return stride_; }

  /// Rows over the map's states
  KFLEET_FN static int cross() { return 0; }
  KFLEET_FN int pending() const { return pending_; }
  KFLEET_FN int columns() const { return columns_; }
  KFLEET_FN int estimate() const { return estimate_; }
  KFLEET_FN int first_estimate() const { return estimate_ + stride_; }
  KFLEET_FN int correction() const { return estimate_ + 2 * stride_; }

  /// Rows over the slots
  KFLEET_FN int slots(SlotField field) const { return slot_row(static_cast<int>(field)); }
  KFLEET_FN int slots(SlotAxisField field, int axis) const {
    return slot_row(static_cast<int>(SlotField::count) + static_cast<int>(field) * dof_ + axis);
  }
  KFLEET_FN int window(int place, int axis) const {
    return slots(SlotAxisField::count, place * dof_ + axis);
  }

  KFLEET_FN int tentatives(TentativeField field, int axis = 0) const {
    return tentatives_ + (static_cast<int>(field) + axis) * plan_.tentatives;
  }
  KFLEET_FN int scan(ScanField field, int axis = 0) const {
    return scan_ + (static_cast<int>(field) + axis) * plan_.most_readings;
  }
  /// One landmark's part of each pending row
  KFLEET_FN int coefficients() const { return coefficients_; }

  /// The lower triangle of the map's own covariance. All that lies before it starts at zero.
  KFLEET_FN int covariance() const { return covariance_; }
  KFLEET_FN std::size_t size() const {
    return covariance_ + std::size_t{1} * stride_ * rounded_up(dof_ * plan_.capacity, map_tile);
  }

  /// Whether the offsets of such a map fit.
  static bool can_hold(const Layout& layout, const MapPlan& plan) {
    const double states = 1.0 * plan.capacity * layout.landmark_dof + 64;
    return states * (plan.window + plan.pending_rows + layout.dof + 32) + 5.0 * plan.tentatives <
           2e9;
  }

 private:
  MapLayout(int stride, const Layout& layout, const MapPlan& plan)
      : plan_(plan),
        dof_(layout.landmark_dof),
        stride_(stride),
        pending_(stride_ * layout.dof),
        columns_(pending_ + stride_ * plan.pending_rows),
        estimate_(columns_ + stride_ * dof_),
        slots_(estimate_ + 3 * stride_),
        tentatives_(window(plan.window, 0)),
        scan_(tentatives(TentativeField::position, dof_)),
        coefficients_(scan(ScanField::reading, dof_)),
        covariance_(rounded_up(coefficients_ + plan.pending_rows * dof_, 64)) {}

  KFLEET_FN static int rounded_up(int count, int step) { return (count + step - 1) / step * step; }
  KFLEET_FN int slot_row(int row) const { return slots_ + row * plan_.capacity; }

  MapPlan plan_;
  int dof_;
  int stride_;
  int pending_;
  int columns_;
  int estimate_;
  int slots_;
  int tentatives_;
  int scan_;
  int coefficients_;
  int covariance_;
};

/// A pointer to one thread's numbers, where those of a warp's threads lie side by side.
template <class T>
struct InterleavedPointer {
  static constexpr std::ptrdiff_t lanes = 32;

  T* first;

  KFLEET_FN T& operator[](std::ptrdiff_t i) const { return first[i * lanes]; }
  KFLEET_FN T& operator*() const { return *first; }
  KFLEET_FN InterleavedPointer operator+(std::ptrdiff_t i) const { return {first + i * lanes}; }
};

template <class T, bool IsSmall = false>
struct MapMemory {
  static constexpr bool is_small = IsSmall;
  using Pointer = std::conditional_t<IsSmall, InterleavedPointer<T>, T*>;

  Pointer numbers;
  const MapLayout* offsets;

  KFLEET_FN const MapLayout& layout() const { return *offsets; }
  KFLEET_FN std::size_t stride() const {
    return IsSmall ? MapLayout::small_stride : layout().stride();
  }
  KFLEET_FN Pointer at(std::ptrdiff_t offset) const { return numbers + offset; }
  KFLEET_FN Pointer slots(SlotField field) const { return at(layout().slots(field)); }
  KFLEET_FN Pointer slots(SlotAxisField field, int axis) const {
    return at(layout().slots(field, axis));
  }
  KFLEET_FN Pointer scan(ScanField field, int axis = 0) const {
    return at(layout().scan(field, axis));
  }
};

template <class Model, class T>
using MapMemoryOf = MapMemory<T, usage_of<Model>().has_small_map>;

/// Writes to memory that the whole team reads.
template <class Team, class Write>
KFLEET_FN void as_leader(Team& team, const Write& write) {
  team.sync();
  if (team.leads()) write();
  team.sync();
}

/// Sets a number in some lanes.
template <class T, class Mask>
KFLEET_FN void set_where(const Mask& lanes, T& number, const T& value) {
  number = select(lanes, value, number);
}

/// 1 where it holds, and else 0.
template <class T, class Mask>
KFLEET_FN T one_if(const Mask& condition) {
  return select(condition, T(1), T(0));
}

template <class T>
KFLEET_FN auto equal(const T& a, const T& b) {
  return a <= b && a >= b;
}

}  // namespace kfleet
