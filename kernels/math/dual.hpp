#pragma once

// Forward-mode derivatives whose sparsity is in the type.
//
// Every variable has a slot. Dual<T, 0b101> depends on slots 0 and 2 and stores those two
// derivatives alone. Its sum with a Dual<T, 0b110> is a Dual<T, 0b111>, and a plain T depends on
// nothing. A function of duals therefore returns rows of its Jacobian with their zeros known at
// compile time, and row_times() multiplies by such a row without touching them.

#include <cstdint>
#include <type_traits>

#include "kernels/core/array.hpp"
#include "kernels/core/tuple.hpp"
#include "kernels/math/scalar.hpp"

namespace kfleet {

#ifdef KFLEET_LARGE_MODEL
using Slots = unsigned __int128;
#else
using Slots = std::uint64_t;
#endif
inline constexpr int slot_limit = 8 * sizeof(Slots);

KFLEET_FN constexpr int count_slots(Slots slots) {
  int count = 0;
  for (; slots != 0; slots &= slots - 1) ++count;
  return count;
}

KFLEET_FN constexpr Slots slots_below(int slot) {
  return slot == slot_limit ? ~Slots{0} : (Slots{1} << slot) - 1;
}

KFLEET_FN constexpr int nth_slot(Slots slots, int n) {
  for (; n > 0; --n) slots &= slots - 1;
  return count_slots((slots & (~slots + 1)) - 1);
}

template <class T, Slots Mask>
struct Dual {
  T value;
  Array<T, count_slots(Mask)> partials;
};

template <class X>
inline constexpr Slots slots_of = 0;
template <class T, Slots Mask>
inline constexpr Slots slots_of<Dual<T, Mask>> = Mask;

template <class X, int Slot>
inline constexpr bool depends_on = ((slots_of<X> >> Slot) & 1U) != 0;

template <class X>
concept Differentiated = slots_of<X>
!= 0;

/// Anything but a vector: a dual, a scalar, a pack of lanes or a literal.
template <class X>
concept Number = !requires(X x) {
  x.y;
};

template <class X>
KFLEET_FN const X& value_of(const X& x) {
  return x;
}

template <class T, Slots Mask>
KFLEET_FN const T& value_of(const Dual<T, Mask>& x) {
  return x.value;
}

template <class X>
using ValueOf = std::remove_cvref_t<decltype(value_of(std::declval<X>()))>;

template <class A, class B>
using CommonValue = ValueOf<std::conditional_t<Differentiated<A>, A, B>>;

template <int Slot, class T, Slots Mask>
KFLEET_FN const T& partial(const Dual<T, Mask>& x) {
  constexpr int position = count_slots(Mask & slots_below(Slot));
  return x.partials[position];
}

/// The variable of one slot.
template <int Slot, class T>
KFLEET_FN Dual<T, Slots{1} << Slot> variable(const T& value, const T& own_partial = T(1)) {
  return {value, {{own_partial}}};
}

template <int Slot, class T, class A, class B>
KFLEET_FN T chain_partial(const T& by_a, const A& a, const T& by_b, const B& b) {
  if constexpr (!depends_on<B, Slot>) {
    return by_a * partial<Slot>(a);
  } else if constexpr (!depends_on<A, Slot>) {
    return by_b * partial<Slot>(b);
  } else {
    return by_a * partial<Slot>(a) + by_b * partial<Slot>(b);
  }
}

template <Slots Mask, int N>
inline constexpr int slot_at = nth_slot(Mask, N);

template <Slots Mask, class T, class A, class B, int... N>
KFLEET_FN Dual<T, Mask> chain_partials(const T& value, const T& by_a, const A& a, const T& by_b,
                                       const B& b, std::integer_sequence<int, N...> /*partials*/) {
  return {value, {{chain_partial<slot_at<Mask, N>>(by_a, a, by_b, b)...}}};
}

/// The chain rule: f(a, b) from its value and its two partial derivatives.
template <class T, class A, class B>
KFLEET_FN auto chain(const T& value, const T& by_a, const A& a, const T& by_b, const B& b) {
  constexpr Slots mask = slots_of<A> | slots_of<B>;
  if constexpr (mask == 0) {
    return value;
  } else {
    constexpr int count = count_slots(mask);
    return chain_partials<mask>(value, by_a, a, by_b, b, std::make_integer_sequence<int, count>{});
  }
}

template <class T, class A>
KFLEET_FN auto chain(const T& value, const T& by_a, const A& a) {
  return chain(value, by_a, a, by_a, 0);
}

template <class A, class B>
concept DualOperands = Number<A> && Number<B> &&(Differentiated<A> || Differentiated<B>);

template <class A, class B, class T = CommonValue<A, B>>
requires DualOperands<A, B> KFLEET_FN auto operator+(const A& a, const B& b) {
  return chain(T(value_of(a)) + T(value_of(b)), T(1), a, T(1), b);
}

template <class A, class B, class T = CommonValue<A, B>>
requires DualOperands<A, B> KFLEET_FN auto operator-(const A& a, const B& b) {
  return chain(T(value_of(a)) - T(value_of(b)), T(1), a, T(-1), b);
}

template <class A, class B, class T = CommonValue<A, B>>
requires DualOperands<A, B> KFLEET_FN auto operator*(const A& a, const B& b) {
  return chain(T(value_of(a)) * T(value_of(b)), T(value_of(b)), a, T(value_of(a)), b);
}

template <class A, class B, class T = CommonValue<A, B>>
requires DualOperands<A, B> KFLEET_FN auto operator/(const A& a, const B& b) {
  const T inverse = T(1) / T(value_of(b));
  const T quotient = T(value_of(a)) * inverse;
  return chain(quotient, inverse, a, -quotient * inverse, b);
}

template <class T, Slots Mask>
KFLEET_FN auto operator-(const Dual<T, Mask>& x) {
  return chain(-x.value, T(-1), x);
}

template <class T, Slots Mask>
KFLEET_FN auto sqrt(const Dual<T, Mask>& x) {
  const T root = sqrt(x.value);
  return chain(root, constant<T>(0.5) / root, x);
}

template <class T, Slots Mask>
KFLEET_FN SinCos<Dual<T, Mask>> sincos(const Dual<T, Mask>& x) {
  const SinCos<T> at = sincos(x.value);
  return {chain(at.sin, at.cos, x), chain(at.cos, -at.sin, x)};
}

template <class T, Slots Mask>
KFLEET_FN Dual<T, Mask> wrap_angle(const Dual<T, Mask>& x) {
  return {wrap_angle(x.value), x.partials};
}

template <int Slot, class T, class X>
KFLEET_FN T partial_or_zero([[maybe_unused]] const X& x) {
  if constexpr (depends_on<X, Slot>) {
    return partial<Slot>(x);
  } else {
    return T(0);
  }
}

template <class T, Slots Mask, class Condition, class A, class B, int... N>
KFLEET_FN Dual<T, Mask> select_partials(const Condition& condition, const A& yes, const B& no,
                                        std::integer_sequence<int, N...> /*partials*/) {
  return {select(condition, T(value_of(yes)), T(value_of(no))),
          {{select(condition, partial_or_zero<slot_at<Mask, N>, T>(yes),
                   partial_or_zero<slot_at<Mask, N>, T>(no))...}}};
}

/// Either of two numbers, lane by lane. Nothing of the other gets through, not even a NaN.
template <class Condition, class A, class B, class T = CommonValue<A, B>>
requires DualOperands<A, B> KFLEET_FN auto select(const Condition& condition, const A& yes,
                                                  const B& no) {
  constexpr Slots mask = slots_of<A> | slots_of<B>;
  constexpr int count = count_slots(mask);
  return select_partials<T, mask>(condition, yes, no, std::make_integer_sequence<int, count>{});
}

/// For the same angles as sincos().
template <class X>
KFLEET_FN auto quick_tan(const X& x) {
  const auto at = sincos(value_of(x));
  const auto value = at.sin / at.cos;
  return chain(value, 1 + value * value, x);
}

/// sin x ÷ x by its series, which has no trouble at zero. For |x| up to π/2, far more than a
/// filter turns in a step, the error is under 10⁻⁷.
template <class X>
KFLEET_FN auto sinc(const X& x) {
  using T = ValueOf<X>;
  const T square = value_of(x) * value_of(x);
  T value = constant<T>(-1.0 / 39916800);
  T by_square = T(0);
  const double coefficients[] = {1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6, 1};
  KFLEET_UNROLL_ALWAYS
  for (const double coefficient : coefficients) {
    by_square = by_square * square + value;
    value = value * square + constant<T>(coefficient);
  }
  return chain(value, T(2) * value_of(x) * by_square, x);
}

/// The slots that follow the first without a gap.
KFLEET_FN constexpr int first_run(Slots slots) {
  return count_slots(slots & ~(slots + (slots & (~slots + 1))));
}

template <Slots Rest, class Row, class Column, class T>
KFLEET_FN T add_products(const Row& row, const Column& column, const T& sum) {
  constexpr int abreast = 4;  // Sums that do not wait for each other
  if constexpr (Rest == 0) {
    return sum;
  } else if constexpr (is_large_model && first_run(Rest) >= 4 * abreast) {
    constexpr int first = slot_at<Rest, 0>;
    constexpr int count = first_run(Rest) / abreast * abreast;
    const T* const partials = &partial<first>(row);
    T sums[abreast] = {sum, T(0), T(0), T(0)};
    KFLEET_KEEP_LOOP
    for (int k = 0; k < count; k += abreast)
      static_for<abreast>([&](int n) { sums[n] += partials[k + n] * column(first + k + n); });
    return add_products<Rest & ~slots_below(first + count)>(
        row, column, (sums[0] + sums[1]) + (sums[2] + sums[3]));
  } else {
    constexpr int slot = slot_at<Rest, 0>;
    return add_products<(Rest & (Rest - 1))>(
        row, column, plus_product<T>(sum, partial<slot>(row), column(Index<slot>{})));
  }
}

/// The sum of partial(k) × column(k) over the slots of `Mask`. It starts with one of the `Units`,
/// whose derivatives are likely to be ±1: then no product stands alone.
template <Slots Mask, Slots Units, class Row, class Column>
KFLEET_FN ValueOf<Row> row_times_in(const Row& row, const Column& column) {
  constexpr int first = slot_at < (Mask & Units) != 0 ? Mask & Units : Mask, 0 > ;
  return add_products<Mask & ~(Slots{1} << first)>(row, column,
                                                   partial<first>(row) * column(Index<first>{}));
}

/// The same over the slots below `End` on which `row` depends.
template <int End, Slots Units = 0, class Row, class Column>
KFLEET_FN ValueOf<Row> row_times(const Row& row, const Column& column) {
  constexpr Slots mask = slots_of<Row> & slots_below(End);
  if constexpr (mask == 0) {
    return ValueOf<Row>(0);
  } else {
    return row_times_in<mask, Units>(row, column);
  }
}

}  // namespace kfleet
