#pragma once

// Short vectors. Each component has its own type, and so keeps its own sparsity.

#include "kernels/math/dual.hpp"

namespace kfleet {

template <class X, class Y = X>
struct Vec2 {
  X x;
  Y y;
};

template <class X, class Y = X, class Z = X>
struct Vec3 {
  X x;
  Y y;
  Z z;
};

template <class X, class Y>
KFLEET_FN Vec2<X, Y> vec(const X& x, const Y& y) {
  return {x, y};
}

template <class X, class Y, class Z>
KFLEET_FN Vec3<X, Y, Z> vec(const X& x, const Y& y, const Z& z) {
  return {x, y, z};
}

template <class V>
concept Vectorial = !Number<V>;

template <class V>
concept Spatial = requires(V v) {
  v.z;
};

/// Component I of a vector, which from 4 on is a Tuple. A number is its own only component.
template <int I, class V>
KFLEET_FN const auto& component(const V& v) {
  if constexpr (requires { get<I>(v); }) {
    return get<I>(v);
  } else if constexpr (Number<V>) {
    return v;
  } else if constexpr (I == 0) {
    return v.x;
  } else if constexpr (I == 1) {
    return v.y;
  } else {
    return v.z;
  }
}

/// The number or vector of make(Index<0>) to make(Index<Size − 1>).
template <int Size, class Make>
KFLEET_FN auto make_vector(const Make& make) {
  if constexpr (Size == 1) {
    return make(Index<0>{});
  } else if constexpr (Size == 2) {
    return vec(make(Index<0>{}), make(Index<1>{}));
  } else if constexpr (Size == 3) {
    return vec(make(Index<0>{}), make(Index<1>{}), make(Index<2>{}));
  } else {
    return generate<Size>(make);
  }
}

template <Vectorial A, Vectorial B>
KFLEET_FN auto operator+(const A& a, const B& b) {
  static_assert(Spatial<A> == Spatial<B>, "the vectors differ in length");
  if constexpr (Spatial<A>) {
    return vec(a.x + b.x, a.y + b.y, a.z + b.z);
  } else {
    return vec(a.x + b.x, a.y + b.y);
  }
}

template <Vectorial A, Vectorial B>
KFLEET_FN auto operator-(const A& a, const B& b) {
  static_assert(Spatial<A> == Spatial<B>, "the vectors differ in length");
  if constexpr (Spatial<A>) {
    return vec(a.x - b.x, a.y - b.y, a.z - b.z);
  } else {
    return vec(a.x - b.x, a.y - b.y);
  }
}

template <Number S, Vectorial V>
KFLEET_FN auto operator*(const S& factor, const V& v) {
  if constexpr (Spatial<V>) {
    return vec(factor * v.x, factor * v.y, factor * v.z);
  } else {
    return vec(factor * v.x, factor * v.y);
  }
}

template <class AX, class AY, class BX, class BY>
KFLEET_FN auto dot(const Vec2<AX, AY>& a, const Vec2<BX, BY>& b) {
  return a.x * b.x + a.y * b.y;
}

template <Spatial A, Spatial B>
KFLEET_FN auto dot(const A& a, const B& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

template <Spatial A, Spatial B>
KFLEET_FN auto cross(const A& a, const B& b) {
  return vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

template <Vectorial V>
KFLEET_FN auto horizontal(const V& v) {
  return vec(v.x, v.y);
}

/// A planar vector turned anticlockwise.
template <class Angle, class X, class Y>
KFLEET_FN auto rotate(const SinCos<Angle>& turn, const Vec2<X, Y>& v) {
  return vec(turn.cos * v.x - turn.sin * v.y, turn.sin * v.x + turn.cos * v.y);
}

template <class Angle, class X, class Y>
KFLEET_FN auto unrotate(const SinCos<Angle>& turn, const Vec2<X, Y>& v) {
  return vec(turn.cos * v.x + turn.sin * v.y, turn.cos * v.y - turn.sin * v.x);
}

/// The unit vector at an angle from the x axis.
template <Number Angle>
KFLEET_FN auto direction(const Angle& angle) {
  const auto turn = sincos(angle);
  return vec(turn.cos, turn.sin);
}

/// The length of a planar vector and its angle from the x axis. At zero both have no derivative.
template <class X, class Y>
KFLEET_FN auto polar(const Vec2<X, Y>& v) {
  using T = ValueOf<X>;
  const T x = value_of(v.x);
  const T y = value_of(v.y);
  const T length = sqrt(x * x + (y * y + negligible_square<T>()));
  const T inverse = T(1) / length;
  const T along_x = x * inverse;
  const T along_y = y * inverse;
  return tuple(chain(length, along_x, v.x, along_y, v.y),
               chain(quick_atan2(y, x), -along_y * inverse, v.x, along_x * inverse, v.y));
}

}  // namespace kfleet
