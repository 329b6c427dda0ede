#pragma once

#include <cstddef>
#include <utility>

#include "kernels/core/portable.hpp"

namespace kfleet {

template <int Value>
struct Index {
  static constexpr int value = Value;
  KFLEET_FN constexpr operator int() const { return Value; }
};

template <class Body, int... I>
KFLEET_FN constexpr void for_indices(Body&& body, std::integer_sequence<int, I...> /*indices*/) {
  (body(Index<I>{}), ...);
}

/// A loop whose index is a type, for rows and blocks that differ in type.
template <int Count, class Body>
KFLEET_FN constexpr void static_for(Body&& body) {
  for_indices(body, std::make_integer_sequence<int, Count>{});
}

template <std::size_t I, class T>
struct TupleItem {
  T item;
};

template <class Indices, class... T>
struct TupleItems;

template <std::size_t... I, class... T>
struct TupleItems<std::index_sequence<I...>, T...> : TupleItem<I, T>... {};

/// std::tuple for device code. Models take it apart with structured bindings.
template <class... T>
struct Tuple : TupleItems<std::index_sequence_for<T...>, T...> {
  static constexpr int size = sizeof...(T);
};

template <std::size_t I, class T>
KFLEET_FN const T& get(const TupleItem<I, T>& tuple) {
  return tuple.item;
}

template <class... T>
KFLEET_FN Tuple<T...> tuple(const T&... items) {
  return {{{items}...}};
}

template <class Make, int... I>
KFLEET_FN auto tuple_of_indices([[maybe_unused]] Make&& make,
                                std::integer_sequence<int, I...> /*indices*/) {
  return tuple(make(Index<I>{})...);
}

/// The tuple of make(Index<0>), make(Index<1>), and so on.
template <int Count, class Make>
KFLEET_FN auto generate(Make&& make) {
  return tuple_of_indices(make, std::make_integer_sequence<int, Count>{});
}

template <std::size_t I, class T>
T item_type(const TupleItem<I, T>&);

template <int I, class AnyTuple>
using TypeAt = decltype(item_type<I>(std::declval<const AnyTuple&>()));

}  // namespace kfleet

template <class... T>
struct std::tuple_size<kfleet::Tuple<T...>> : std::integral_constant<std::size_t, sizeof...(T)> {};

template <std::size_t I, class... T>
struct std::tuple_element<I, kfleet::Tuple<T...>> {
  using type = const kfleet::TypeAt<I, kfleet::Tuple<T...>>;
};
