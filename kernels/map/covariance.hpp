#pragma once

// The covariance of a map and its cross covariance with the vehicle, whose own is the team's.
//
// An update costs time in proportion to the map, except on the map's own block. There it is put
// off: it leaves rows W, and the block is the stored one less WᵀW. flush() then takes all the rows
// of a scan off in one pass. The few columns that are needed before that are corrected as they are
// fetched.

#include "kernels/map/memory.hpp"
#include "kernels/map/observation.hpp"

namespace kfleet {

template <class Model, class T>
class MapCovariance {
  using LandmarkModel = Observations<Model, T>;
  using Mask = decltype(T() < T());
  static constexpr int states = LandmarkModel::states;
  static constexpr int dof = LandmarkModel::dof;
  using Pointer = typename MapMemoryOf<Model, T>::Pointer;
  using Part = LandmarkCovariance<T, states, dof>;

 public:
  KFLEET_FN explicit MapCovariance(const MapMemoryOf<Model, T>& memory) : memory_(memory) {}

  KFLEET_FN const MapMemoryOf<Model, T>& memory() const { return memory_; }
  /// After a copy to another kernel, where its addresses may have changed.
  KFLEET_FN void move_to(const MapMemoryOf<Model, T>& memory) { memory_ = memory; }
  /// The slots up to the last that any lane uses.
  KFLEET_FN int extent() const { return extent_; }
  KFLEET_FN int pending_rows() const { return pending_; }

  /// cross ← F cross
  template <class Team, class Rows>
  KFLEET_FN void propagate(Team& team, const Rows& rows) {
    const auto cross = cross_rows();
    const std::size_t stride = memory_.stride();
    team.each(dof * extent_, [&](int j) {
      Array<T, Rows::size> next;
      static_for<Rows::size>([&](auto i) {
        next[i] = row_times<states>(get<decltype(i)::value>(rows),
                                    [&](int k) { return cross[k * stride + j]; });
      });
      static_for<Rows::size>([&](int i) { cross[i * stride + j] = next[i]; });
    });
    team.sync();
  }

  template <class Team, int Biases>
  KFLEET_FN void decay(Team& team, const Array<T, Biases>& kept) {
    const std::size_t stride = memory_.stride();
    const auto cross = cross_rows() + (states - Biases) * stride;
    team.each(dof * extent_,
              [&](int j) { static_for<Biases>([&](int b) { cross[b * stride + j] *= kept[b]; }); });
    team.sync();
  }

  KFLEET_FN Part part_of(int slot) const {
    const int first = slot * dof;
    const std::size_t stride = memory_.stride();
    Part part;
    static_for<states * dof>(
        [&](int i) { part.cross[i] = cross_rows()[i / dof * stride + first + i % dof]; });
    for_own_block(
        [&](int a, int b) { part.own[triangle_index(a, b)] = stored(first + a, first + b); });
    for (int p = 0; p < pending_; ++p) {
      const auto w = pending_row(p) + first;
      for_own_block([&](int a, int b) { part.own[triangle_index(a, b)] -= w[a] * w[b]; });
    }
    return part;
  }

  /// The covariance of state j of the map with state i of the whole, where the vehicle's come
  /// first.
  KFLEET_FN T between(int i, int j) const {
    if (i < states) return cross_rows()[i * memory_.stride() + j];
    T entry = stored(i - states, j);
    for (int p = 0; p < pending_; ++p) entry -= pending_row(p)[i - states] * pending_row(p)[j];
    return entry;
  }

  /// Flushes unless so many more updates fit in the same pass.
  template <class Team>
  KFLEET_FN void make_room(Team& team, int updates, int first_slot = 0) {
    if (offered_ + updates * dof > memory_.layout().plan().pending_rows) flush(team, first_slot);
  }

  /// Call before each update, whether or not a lane uses it, so that the flushes of one lane do not
  /// depend on its neighbours.
  template <class Team>
  KFLEET_FN void offer_update(Team& team, int first_slot = 0) {
    make_room(team, 1, first_slot);
    offered_ += dof;
  }

  /// A pass over a map that is too large for the cache is bound by memory, and so takes the rows
  /// of several scans for the price of one.
  KFLEET_FN bool gathers_scans() const { return dof * extent_ > 2 * most_map_states_across_lanes; }

  /// Readies the columns of each lane's landmark for update(). A slot of −1 is none.
  template <class Team>
  KFLEET_FN Part fetch(Team& team, const T& slot) {
    const std::size_t stride = memory_.stride();
    const auto columns = memory_.at(memory_.layout().columns());
    team.sync();
    if constexpr (Team::is_alone && !MapMemoryOf<Model, T>::is_small) {
      gather_columns_by_rows(team, slot);
    } else {
      for_each_slot(slot, [&](int s, const Mask& /*lanes*/) { gather_columns_by_states(team, s); });
    }
    team.sync();

    Part part;
    part.cross.fill(T(0));
    part.own.fill(T(0));
    for_each_slot(slot, [&](int s, const Mask& lanes) {
      const int first = part.first = s * dof;
      static_for<states * dof>([&](int i) {
        set_where(lanes, part.cross[i], cross_rows()[i / dof * stride + first + i % dof]);
      });
      for_own_block([&](int a, int b) {
        set_where(lanes, part.own[triangle_index(a, b)], columns[a * stride + first + b]);
      });
    });
    return part;
  }

  /// The Kalman update where `used` holds. If the rows have a landmark, `part` is from fetch().
  template <class Team, class Rows>
  KFLEET_FN void update(Team& team, const Rows& rows, const Part& part,
                        const Innovation<T, dof>& innovation, const Mask& used,
                        Array<T, states>& correction) {
    static_assert(Rows::size == dof, "each measurement of a mapping model has a landmark's dof");
    const Whitener whitener(innovation, used);
    T* const p = team.covariance();
    auto spread = team.template scratch<dof * states>();
    team.template share<states>([&](int k) {
      // A member's state is not known when compiling, so it cannot pick from registers.
      const auto with_landmark = [&](int a) {
        return Team::is_alone ? part.cross[k * dof + a]
                              : cross_rows()[k * memory_.stride() + part.first + a];
      };
      Array<T, dof> column;
      static_for<dof>([&](auto m) {
        const auto& row = get<decltype(m)::value>(rows);
        column[m] = LandmarkModel::landmark_times(row, with_landmark) +
                    row_times<states>(row, column_of(p, k));
      });
      whitener.whiten(column);
      static_for<dof>([&](int m) { spread[k * dof + m] = column[m]; });
    });
    team.sync();
    static_for<states * dof>(
        [&](int i) { correction[i / dof] += spread[i] * whitener.innovation[i % dof]; });
    team.template share_triangle<states>([&](int i, int j, int cell) {
      T entry = p[cell];
      static_for<dof>(
          [&](int m) { entry = less_product(entry, spread[i * dof + m], spread[j * dof + m]); });
      p[cell] = entry;
    });

    const std::size_t stride = memory_.stride();
    const auto cross = cross_rows();
    const auto columns = memory_.at(memory_.layout().columns());
    add_pending(team, whitener, [&](int j) {
      team.forget_reads();
      Array<T, dof> column;
      static_for<dof>([&](auto m) {
        const auto& row = get<decltype(m)::value>(rows);
        column[m] =
            row_times<states>(row, [&](int k) { return cross[k * stride + j]; }) +
            LandmarkModel::landmark_times(row, [&](int a) { return columns[a * stride + j]; });
      });
      whitener.whiten(column);
      static_for<states>([&](int k) {
        T entry = cross[k * stride + j];
        static_for<dof>(
            [&](int m) { entry = less_product(entry, column[m], spread[k * dof + m]); });
        cross[k * stride + j] = entry;
      });
      return column;
    });
  }

  /// The map alone is told the exact position of the landmark that was fetched.
  template <class Team>
  KFLEET_FN void condition(Team& team, const Innovation<T, dof>& innovation, const Mask& used) {
    const Whitener whitener(innovation, used);
    const std::size_t stride = memory_.stride();
    const auto columns = memory_.at(memory_.layout().columns());
    team.sync();
    add_pending(team, whitener, [&](int j) {
      Array<T, dof> column;
      static_for<dof>([&](int a) { column[a] = columns[a * stride + j]; });
      whitener.whiten(column);
      return column;
    });
  }

  /// The slots before `first_slot` may be left out of date.
  template <class Team>
  KFLEET_FN void flush(Team& team, int first_slot = 0) {
    if (pending_ > 0) {
      subtract_products(team, memory_.at(memory_.layout().covariance()), pending_row(0),
                        memory_.stride(), pending_, dof * first_slot, dof * extent_);
      team.sync();
    }
    forget_pending();
  }

  /// For a back end that has taken the pending rows off itself.
  KFLEET_FN void forget_pending() { pending_ = offered_ = 0; }

  /// Puts a landmark into a free slot. `rows` say how it moves with the vehicle and the noise.
  template <class Team, class Rows, class Noise>
  KFLEET_FN void add(Team& team, int slot, const Mask& lanes, const Rows& rows,
                     const Noise& noise) {
    while (extent_ <= slot) grow(team);
    const std::size_t stride = memory_.stride();
    const auto cross = cross_rows();
    const T* const p = team.covariance();
    const int first = slot * dof;
    team.each(dof * extent_, [&](int j) {
      if (j / dof == slot) return;
      static_for<dof>([&](auto a) {
        set_where(lanes, stored(first + a, j),
                  row_times<states>(get<decltype(a)::value>(rows),
                                    [&](int k) { return cross[k * stride + j]; }));
      });
    });
    as_leader(team, [&] {
      const auto own = innovation_covariance<states>(p, rows, noise);
      for_own_block([&](int a, int b) {
        set_where(lanes, stored(first + a, first + b), own[triangle_index(a, b)]);
      });
      for (int k = 0; k < states; ++k) {
        static_for<dof>([&](auto a) {
          set_where(lanes, cross[k * stride + first + a],
                    row_times<states>(get<decltype(a)::value>(rows),
                                      [&](int l) { return p[triangle_index(l, k)]; }));
        });
      }
    });
  }

  /// A free slot has no covariance, and so takes no part in any update.
  template <class Team>
  KFLEET_FN void clear(Team& team, int slot, const Mask& lanes) {
    const std::size_t stride = memory_.stride();
    for (int i = slot * dof; i < (slot + 1) * dof; ++i) {
      team.sync();
      team.each(dof * extent_, [&](int j) { set_where(lanes, stored(i, j), T(0)); });
      // The pending rows follow those of the cross covariance.
      team.each(states + pending_,
                [&](int k) { set_where(lanes, cross_rows()[k * stride + i], T(0)); });
    }
    team.sync();
  }

  template <class Team>
  KFLEET_FN void grow(Team& team) {
    const std::size_t stride = memory_.stride();
    for (int i = extent_ * dof; i < (extent_ + 1) * dof; ++i) {
      team.each(i + 1, [&](int j) { stored(i, j) = T(0); });
      team.each(states + pending_, [&](int k) { cross_rows()[k * stride + i] = T(0); });
    }
    ++extent_;
    team.sync();
  }

  KFLEET_FN void shrink() {
    while (extent_ > 0 && !any(memory_.slots(SlotField::used)[extent_ - 1] > T(0))) --extent_;
  }

  /// Lanes may be mixed anew before they go on, so every slot is kept.
  template <class Team, class AnySerializer>
  KFLEET_FN void serialize(Team& team, AnySerializer& serializer) {
    const MapLayout& layout = memory_.layout();
    const int size = dof * layout.plan().capacity;
    while (extent_ < layout.plan().capacity) grow(team);
    for (int k = 0; k < states; ++k) serializer.shared(cross_rows() + k * layout.stride(), size);
    serializer.shared(memory_.at(layout.estimate()), size);
    serializer.shared(memory_.at(layout.first_estimate()), size);
    serializer.shared(memory_.slots(SlotField{}),
                      layout.scan(ScanField{}) - layout.slots(SlotField{}));
    for (int i = 0; i < size; ++i) serializer.shared(&stored(i, 0), i + 1);
    shrink();
  }

 private:
  /// Multiplies by the inverse root of the innovation's covariance, and by zero in idle lanes.
  struct Whitener {
    KFLEET_FN Whitener(const Innovation<T, dof>& weighed, const Mask& used) {
      static_for<triangle_size(dof)>(
          [&](int i) { factor[i] = select(used, weighed.factor[i], T(0)); });
      static_for<dof>([&](int m) {
        scale[m] = select(used, sqrt(weighed.weight[m]), T(0));
        innovation[m] = select(used, weighed.decorrelated[m] * scale[m], T(0));
      });
    }

    KFLEET_FN void whiten(Array<T, dof>& column) const {
      for_own_block([&](int m, int a) {
        if (a < m) column[m] -= factor[triangle_index(m, a)] * column[a];
      });
      static_for<dof>([&](int m) { column[m] *= scale[m]; });
    }

    Array<T, triangle_size(dof)> factor;
    Array<T, dof> scale;
    Array<T, dof> innovation;
  };

  /// A landmark's columns less the pending rows, in a CPU's tiles.
  template <class Team>
  KFLEET_FN void gather_columns_by_rows(Team& team, const T& slot) {
    const std::size_t stride = memory_.stride();
    const int size = dof * extent_;
    const auto columns = memory_.at(memory_.layout().columns());
    const auto coefficients = memory_.at(memory_.layout().coefficients());
    const auto covariance = memory_.at(memory_.layout().covariance());
    const auto pending = pending_row(0);
    for_each_slot(slot, [&](int s, const Mask& lanes) {
      static_for<dof>([&](int a) {
        const int i = s * dof + a;
        T* const column = columns + a * stride;
        team.each(i, [&](int j) { set_where(lanes, column[j], covariance[i * stride + j]); });
        team.each(size - i, [&](int j) {
          set_where(lanes, column[i + j], covariance[(i + j) * stride + i]);
        });
        team.each(pending_, [&](int p) {
          set_where(lanes, coefficients[p * dof + a], pending[p * stride + i]);
        });
      });
    });
    subtract_from_columns<dof>(team, columns, pending, stride, pending_, coefficients, size);
  }

  /// The same where each member keeps a state's entries in its registers.
  template <class Team>
  KFLEET_FN void gather_columns_by_states(Team& team, int slot) {
    const std::size_t stride = memory_.stride();
    const int first = slot * dof;
    const auto columns = memory_.at(memory_.layout().columns());
    team.each(dof * extent_, [&](int j) {
      Array<T, dof> entries;
      static_for<dof>([&](int a) { entries[a] = stored(first + a, j); });
      auto of_landmark = pending_row(0) + first;
      auto of_state = pending_row(0) + j;
      KFLEET_KEEP_LOOP
      for (int p = 0; p < pending_; p += dof) {
        static_for<dof>([&](int /*row*/) {
          static_for<dof>(
              [&](int a) { entries[a] = less_product(entries[a], *of_state, of_landmark[a]); });
          of_landmark = of_landmark + stride;
          of_state = of_state + stride;
        });
      }
      static_for<dof>([&](int a) { columns[a * stride + j] = entries[a]; });
    });
  }

  template <class Body>
  KFLEET_FN static void for_own_block(const Body& body) {
    static_for<dof * dof>([&](int i) {
      if (i % dof <= i / dof) body(i / dof, i % dof);
    });
  }

  template <class Team, class ColumnAt>
  KFLEET_FN void add_pending(Team& team, const Whitener& whitener, const ColumnAt& column_at) {
    const std::size_t stride = memory_.stride();
    const auto w = pending_row(pending_);
    const auto correction = memory_.at(memory_.layout().correction());
    team.each(dof * extent_, [&](int j) {
      const Array<T, dof> column = column_at(j);
      T sum = correction[j];
      static_for<dof>([&](int m) {
        w[m * stride + j] = column[m];
        sum += column[m] * whitener.innovation[m];
      });
      correction[j] = sum;
    });
    pending_ += dof;
    team.sync();
  }

  KFLEET_FN Pointer cross_rows() const { return memory_.at(MapLayout::cross()); }
  KFLEET_FN Pointer pending_row(int row) const {
    return memory_.at(memory_.layout().pending()) + row * memory_.stride();
  }
  KFLEET_FN T& stored(int i, int j) const {
    const std::size_t row = i >= j ? i : j;
    return memory_.at(memory_.layout().covariance())[row * memory_.stride() + (i >= j ? j : i)];
  }

  MapMemoryOf<Model, T> memory_;
  int extent_ = 0;
  int pending_ = 0;
  int offered_ = 0;
};

}  // namespace kfleet
