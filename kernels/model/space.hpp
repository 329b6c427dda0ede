#pragma once

// The spaces in which states and readings live. A space stores `size` numbers, has `dof` degrees
// of freedom, and says how a small step is added to a point and how two points are subtracted.

#include "kernels/math/rotation.hpp"

namespace kfleet {

enum class Geometry { linear, angles, rotation };

template <int Size, Geometry Kind>
struct Coordinates {
  static constexpr int size = Size;
  static constexpr int dof = Size;
  static constexpr Geometry geometry = Kind;

  template <class T>
  KFLEET_FN static auto load(const T* stored) {
    return make_vector<Size>([&](int i) { return stored[i]; });
  }

  /// The point as variables in the slots from `First` on, moving by `step` as a slot grows.
  template <int First, class T>
  KFLEET_FN static auto seed(const T* stored, const T& step) {
    return make_vector<Size>(
        [&](auto i) { return variable<First + decltype(i)::value>(stored[i], step); });
  }

  template <class Point, class T>
  KFLEET_FN static void store(const Point& point, T* stored) {
    static_for<Size>([&](auto i) {
      stored[i] = normalize(static_cast<T>(value_of(component<decltype(i)::value>(point))));
    });
  }

  /// The vector whose derivatives say how the point moves with each slot.
  template <class Point>
  KFLEET_FN static const Point& tangent(const Point& point) {
    return point;
  }

  template <class T>
  KFLEET_FN static void plus(T* stored, const T* step) {
    KFLEET_UNROLL
    for (int i = 0; i < Size; ++i) stored[i] = normalize(stored[i] + step[i]);
  }

  template <class A, class B>
  KFLEET_FN static auto minus(const A& a, const B& b) {
    return make_vector<Size>([&](auto i) {
      return normalize(component<decltype(i)::value>(a) - component<decltype(i)::value>(b));
    });
  }

 private:
  template <class X>
  KFLEET_FN static X normalize(const X& x) {
    if constexpr (Kind == Geometry::angles) {
      return wrap_angle(x);
    } else {
      return x;
    }
  }
};

/// A unit quaternion, w first. A step is a rotation vector about the world's axes.
struct Rotation {
  static constexpr int size = 4;
  static constexpr int dof = 3;
  static constexpr Geometry geometry = Geometry::rotation;

  template <class T>
  KFLEET_FN static Orientation<T> load(const T* stored) {
    return {{stored[0], {stored[1], stored[2], stored[3]}}, {T(0), T(0), T(0)}};
  }

  template <int First, class T>
  KFLEET_FN static auto seed(const T* stored, const T& step) {
    const auto partials = vec(variable<First>(T(0), step), variable<First + 1>(T(0), step),
                              variable<First + 2>(T(0), step));
    return Orientation<T, std::remove_const_t<decltype(partials)>>{load(stored).world_from_body,
                                                                   partials};
  }

  template <class T, class Tangent>
  KFLEET_FN static void store(const Orientation<T, Tangent>& point, T* stored) {
    const Quaternion<T> q = renormalized(point.world_from_body);
    stored[0] = q.w;
    stored[1] = q.v.x;
    stored[2] = q.v.y;
    stored[3] = q.v.z;
  }

  template <class T, class Tangent>
  KFLEET_FN static const Tangent& tangent(const Orientation<T, Tangent>& point) {
    return point.tangent;
  }

  template <class T>
  KFLEET_FN static void plus(T* stored, const T* step) {
    Orientation<T> point = load(stored);
    point.world_from_body =
        product(exponential(vec(step[0], step[1], step[2])).value, point.world_from_body);
    store(point, stored);
  }

  template <class A, class B>
  KFLEET_FN static auto minus(const A& a, const B& b) {
    return turn_between(a, b);
  }
};

template <int Size>
using Vector = Coordinates<Size, Geometry::linear>;
template <int Size>
using Angles = Coordinates<Size, Geometry::angles>;
using Scalar = Vector<1>;
using Angle = Angles<1>;

}  // namespace kfleet
