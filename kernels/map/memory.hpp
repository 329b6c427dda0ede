#pragma once

// Where an instance keeps its map. A landmark lives in a slot, whose `dof` states follow one
// another. Every number is a scalar of the back end, so lanes may fill their slots differently.

#include <cstddef>

#include "kernels/run/launch.hpp"

namespace kfleet {

/// The covariance is worked on in tiles of this many rows, and up to as many vectors of columns.
inline constexpr int map_tile = 4;

enum class SlotField {
  used,
  identity,  ///< Of the sighting that made it, or −1 if that was clutter or had none
  born,      ///< How many landmarks were added before it
  score,     ///< The sum of exp(−NIS/2) over its matches
  chances,   ///< The scans in which it was matched or in view
  in_view,
  count
};

/// A number for each axis of a sighting.
enum class SlotAxisField {
  noise,  ///< The adapted variance, or 0 for the believed one
  window_sum,
  window_count,
  predicted,  ///< These three hold for the scan that is being matched.
  weight,
  factor,  ///< Of the innovation's covariance: the at most three numbers below the diagonal
  count
};

enum class TentativeField { sightings, last_scan, position };
enum class ScanField { present, slot, nis, cost, reading };

/// Offsets into that memory, in numbers.
class MapLayout {
 public:
  /// `width` numbers make one vector of the back end.
  KFLEET_FN MapLayout(const Layout& layout, const MapPlan& plan, int width)
      : vehicle_dof_(layout.dof),
        dof_(layout.landmark_dof),
        plan_(plan),
        // An odd count of vectors keeps the rows of a column out of one cache set.
        stride_((rounded_up(dof_ * plan.capacity, map_tile * width) + width)) {}

  KFLEET_FN const MapPlan& plan() const { return plan_; }
  /// From one row over the map's states to the next.
  KFLEET_FN std::size_t stride() const { return stride_; }

  /// Rows over the map's states
  KFLEET_FN static std::size_t cross() { return 0; }
  KFLEET_FN std::size_t pending() const { return stride() * vehicle_dof_; }
  KFLEET_FN std::size_t columns() const { return pending() + stride() * plan_.pending_rows; }
  KFLEET_FN std::size_t estimate() const { return columns() + stride() * dof_; }
  KFLEET_FN std::size_t first_estimate() const { return estimate() + stride(); }
  KFLEET_FN std::size_t correction() const { return first_estimate() + stride(); }

  /// Rows over the slots
  KFLEET_FN std::size_t slots(SlotField field) const { return slot_row(static_cast<int>(field)); }
  KFLEET_FN std::size_t slots(SlotAxisField field, int axis) const {
    return slot_row(static_cast<int>(SlotField::count) + static_cast<int>(field) * dof_ + axis);
  }
  KFLEET_FN std::size_t window(int place, int axis) const {
    return slots(SlotAxisField::count, place * dof_ + axis);
  }

  KFLEET_FN std::size_t tentatives(TentativeField field, int axis = 0) const {
    return window(plan_.window, 0) + row_of(field, axis) * plan_.tentatives;
  }
  KFLEET_FN std::size_t scan(ScanField field, int axis = 0) const {
    return tentatives(TentativeField::position, dof_) + row_of(field, axis) * plan_.most_readings;
  }
  /// One landmark's part of each pending row
  KFLEET_FN std::size_t coefficients() const { return scan(ScanField::reading, dof_); }

  /// The lower triangle of the map's own covariance. All that lies before it starts at zero.
  KFLEET_FN std::size_t covariance() const {
    const int numbers = plan_.pending_rows * dof_;
    return rounded_up<std::size_t>(coefficients() + numbers, 64);
  }
  KFLEET_FN std::size_t size() const {
    return covariance() + stride() * rounded_up(dof_ * plan_.capacity, map_tile);
  }

 private:
  template <class Count>
  KFLEET_FN static Count rounded_up(Count count, Count step) {
    return (count + step - 1) / step * step;
  }
  template <class Field>
  KFLEET_FN static std::size_t row_of(Field field, int axis) {
    return static_cast<std::size_t>(field) + axis;
  }
  KFLEET_FN std::size_t slot_row(std::size_t row) const {
    return correction() + stride() + row * plan_.capacity;
  }

  int vehicle_dof_;
  int dof_;
  MapPlan plan_;
  int stride_;
};

template <class T>
struct MapMemory {
  T* numbers;
  MapLayout layout;

  KFLEET_FN T* at(std::size_t offset) const { return numbers + offset; }
  KFLEET_FN T* slots(SlotField field) const { return at(layout.slots(field)); }
  KFLEET_FN T* slots(SlotAxisField field, int axis) const { return at(layout.slots(field, axis)); }
  KFLEET_FN T* scan(ScanField field, int axis = 0) const { return at(layout.scan(field, axis)); }
};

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
