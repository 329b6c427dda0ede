#pragma once

// A step's Jacobian [F G] as something that multiplies columns, which is all that the covariance
// needs of it. A column is a function of the slot. Each kind of transition has:
//
//   size                            its rows: the states that move
//   times<Width>(column)            the product with a column over the first slots
//   times_noise(team, noise, put)   calls put(row, channel, x) for each entry of G R

#include "kernels/filter/sparsity.hpp"
#include "kernels/math/dual.hpp"

namespace kfleet {

/// Stands for a model whose Jacobian is applied as it is.
struct Exact {
  KFLEET_FN static constexpr Sparsity sparsity() { return {}; }
};

/// One of the thinned Jacobians that a built-in model's general kernels have.
template <class Model, int Number>
struct BuiltStep {
  KFLEET_FN static constexpr Sparsity sparsity() { return Model::built_sparsities()[Number]; }
};

/// From rows of duals, in the levels of `Pattern::sparsity()`.
template <class Rows, class Pattern = Exact>
class SparseTransition {
  using T = ValueOf<TypeAt<0, Rows>>;
  static constexpr int levels = Pattern::sparsity().levels();

 public:
  static constexpr int size = Rows::size;

  KFLEET_FN explicit SparseTransition(const Rows& rows) : rows_(rows) {}

  template <int Width, class Column>
  KFLEET_FN Array<T, size> times(const Column& column) const {
    return times_some<slots_below(Width)>(column);
  }

  template <class Team, class Noise, class Put>
  KFLEET_FN void times_noise(Team& team, [[maybe_unused]] const Noise& noise,
                             const Put& put) const {
    if (!team.leads()) return;
    if constexpr (Noise::takes_loops) {
      static_assert(levels == 1, "only a few independent inputs go through levels");
      static_for<size>([&](auto i) {
        const auto by_channel = noise.times(get<decltype(i)::value>(rows_));
        KFLEET_UNROLL
        for (int c = 0; c < Noise::channels; ++c) put(i, c, by_channel[c]);
      });
    } else {
      static_for<Noise::channels>([&](auto c) {
        constexpr Slots own = Slots{1} << Noise::template slot<decltype(c)::value>;
        const auto column = times_some<own>([&](int /*slot*/) { return noise.variance[c]; });
        static_for<size>([&](int i) { put(i, c, column[i]); });
      });
    }
  }

 private:
  KFLEET_FN static constexpr int level_of(int row) {
    return levels == 1 ? 0 : Pattern::sparsity().level[row];
  }

  /// The rows below a level that a column with these slots moves.
  template <int... Row>
  KFLEET_FN static constexpr Slots moved_below(int level, Slots present,
                                               std::integer_sequence<int, Row...> /*rows*/) {
    Slots moved = 0;
    for (int lower = 0; lower < level; ++lower) {
      const Slots known = present | moved;
      const auto bit = [&](int row, Slots slots) {
        return level_of(row) == lower && (slots & known) != 0 ? Slots{1} << row : 0;
      };
      moved |= (bit(Row, slots_of<TypeAt<Row, Rows>>) | ...);
    }
    return moved;
  }

  /// The column is zero outside `Present`.
  template <Slots Present, class Column>
  KFLEET_FN Array<T, size> times_some(const Column& column) const {
    Array<T, size> next;
    Array<T, levels == 1 ? 0 : size> twice_midway;
    static_for<levels * size>([&](auto turn) {
      constexpr int i = decltype(turn)::value % size;
      constexpr int level = decltype(turn)::value / size;
      if constexpr (level_of(i) == level) {
        constexpr Slots midway =
            moved_below(level, Present, std::make_integer_sequence<int, size>{});
        next[i] = row_times_some<i, Present & ~midway, midway>(column, twice_midway);
        if constexpr (level + 1 < levels && ((Present >> i) & 1U) != 0) {
          twice_midway[i] = next[i] + column(Index<i>{});
        } else if constexpr (level + 1 < levels) {
          twice_midway[i] = next[i];
        }
      }
    });
    return next;
  }

  template <int I, Slots Plain, Slots Midway, class Column, class Sums>
  KFLEET_FN T row_times_some(const Column& column,
                             [[maybe_unused]] const Sums& twice_midway) const {
    const auto& row = get<I>(rows_);
    constexpr Slots plain = slots_of<TypeAt<I, Rows>> & Plain;
    constexpr Slots midway = slots_of<TypeAt<I, Rows>> & Midway;
    T sum = nothing<T>();
    if constexpr (plain != 0) sum = row_times_in<plain, Slots{1} << I>(row, column);
    static_for<count_slots(midway)>([&](auto n) {
      constexpr int slot = slot_at<midway, decltype(n)::value>;
      sum += (constant<T>(0.5) * partial<slot>(row)) * twice_midway[slot];
    });
    return sum;
  }

  const Rows& rows_;
};

/// A row of a Jacobian with partial_in(slot) in each slot of `Mask`.
template <Slots Mask, class T, class PartialIn>
KFLEET_FN auto with_slots([[maybe_unused]] const PartialIn& partial_in) {
  if constexpr (Mask == 0) {
    return T(0);
  } else {
    Dual<T, Mask> row;
    row.value = T(0);
    static_for<count_slots(Mask)>(
        [&](auto n) { row.partials[n] = partial_in(Index<slot_at<Mask, decltype(n)::value>>{}); });
    return row;
  }
}

/// An entry that is kept has its own part of second order, and the levels would add that again.
/// This takes it off row I, for the rows from K on.
template <class Pattern, int I, int K, class Rows, class Row>
KFLEET_FN auto without_twice_counted(const Rows& rows, const Row& row) {
  if constexpr (K == Rows::size) {
    return row;
  } else if constexpr (Pattern::sparsity().level[K] >= Pattern::sparsity().level[I] ||
                       !depends_on<TypeAt<I, Rows>, K>) {
    return without_twice_counted<Pattern, I, K + 1>(rows, row);
  } else {
    using T = ValueOf<Row>;
    constexpr Slots own = Pattern::sparsity().drops(K, K) ? Slots{1} << K : 0;
    constexpr Slots twice =
        (slots_of<TypeAt<K, Rows>> | Slots{1} << K) & ~own & ~Slots{Pattern::sparsity().dropped[I]};
    const auto change = with_slots<twice, T>([&](auto slot) {
      const T entry = partial_or_zero<decltype(slot)::value, T>(get<K>(rows));
      return slot == K ? entry - T(1) : entry;
    });
    return without_twice_counted<Pattern, I, K + 1>(
        rows, chain(T(0), T(1), row, constant<T>(-0.5) * partial<K>(get<I>(rows)), change));
  }
}

/// The rows without what `Pattern` drops. The compiler then drops all that led to those
/// derivatives.
template <class Pattern, class Rows>
KFLEET_FN auto thinned(const Rows& rows) {
  if constexpr (std::is_same_v<Pattern, Exact>) {
    return rows;
  } else {
    using T = ValueOf<TypeAt<0, Rows>>;
    const auto kept = generate<Rows::size>([&](auto index) {
      constexpr int i = decltype(index)::value;
      constexpr Slots dropped = Pattern::sparsity().dropped[i];
      constexpr Slots unit = dropped & Slots{1} << i;
      return with_slots<(slots_of<TypeAt<i, Rows>> & ~dropped) | unit, T>([&](auto slot) {
        return unit != 0 && slot == i ? T(1)
                                      : partial_or_zero<decltype(slot)::value, T>(get<i>(rows));
      });
    });
    return generate<Rows::size>([&](auto i) {
      return without_twice_counted<Pattern, decltype(i)::value, 0>(kept,
                                                                   get<decltype(i)::value>(kept));
    });
  }
}

}  // namespace kfleet
