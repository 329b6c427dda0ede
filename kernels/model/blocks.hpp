#pragma once

#include "kernels/model/space.hpp"

namespace kfleet {

/// A sensor whose bias is a state of the filter.
template <class Space>
struct Biased : Space {
  static_assert(Space::geometry != Geometry::rotation,
                "a rotation sensor cannot have a bias state");
  static constexpr bool has_bias_state = true;
};

template <class Sensor>
inline constexpr int bias_dof_of = requires {
  Sensor::has_bias_state;
}
? Sensor::dof : 0;

/// A sensor whose axes may have correlated noise, or a state whose initial errors may be.
template <class Space>
struct Correlated : Space {
  static constexpr bool has_correlations = true;
};

/// As a packed triangle.
template <class Space>
inline constexpr int correlations_of = requires {
  Space::has_correlations;
}
? triangle_size(Space::dof) : 0;

template <int... Values>
KFLEET_FN constexpr int sum_of_first(int count) {
  const int values[] = {Values..., 0};
  int sum = 0;
  for (int i = 0; i < count; ++i) sum += values[i];
  return sum;
}

template <int... Values>
KFLEET_FN constexpr int largest_of() {
  const int values[] = {Values...};
  int largest = 0;
  for (const int value : values) largest = value > largest ? value : largest;
  return largest;
}

/// The item that holds element `element` of items with these lengths, laid end to end.
template <int... Lengths>
KFLEET_FN constexpr int item_holding(int element) {
  int item = 0;
  while (sum_of_first<Lengths...>(item + 1) <= element) ++item;
  return item;
}

/// Spaces side by side: the parts of a state, or the sensors that are read together.
template <class... Space>
struct Blocks {
  static constexpr int count = sizeof...(Space);
  static constexpr int size = (Space::size + ... + 0);
  static constexpr int dof = (Space::dof + ... + 0);
  static constexpr int bias_dof = (bias_dof_of<Space> + ... + 0);
  static constexpr int correlations = (correlations_of<Space> + ... + 0);

  template <int Block>
  using At = TypeAt<Block, Tuple<Space...>>;
  template <int Block>
  static constexpr int size_before = sum_of_first<Space::size...>(Block);
  template <int Block>
  static constexpr int dof_before = sum_of_first<Space::dof...>(Block);
  template <int Block>
  static constexpr int bias_dof_before = sum_of_first<bias_dof_of<Space>...>(Block);
  template <int Block>
  static constexpr int correlations_before = sum_of_first<correlations_of<Space>...>(Block);
  template <int Dof>
  static constexpr int block_of = item_holding<Space::dof...>(Dof);

  template <class T>
  KFLEET_FN static auto load(const T* stored) {
    return generate<count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      return At<b>::load(stored + size_before<b>);
    });
  }

  /// The point as variables in slots 0 to dof − 1.
  template <class T>
  KFLEET_FN static auto seed(const T* stored) {
    return generate<count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      return At<b>::template seed<dof_before<b>>(stored + size_before<b>, T(1));
    });
  }

  template <class Point, class T>
  KFLEET_FN static void store(const Point& point, T* stored) {
    static_assert(Point::size == count, "return one value for each block, in their order");
    static_for<count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      At<b>::store(get<b>(point), stored + size_before<b>);
    });
  }

  template <class T>
  KFLEET_FN static void plus(T* stored, const T* step) {
    static_for<count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      At<b>::plus(stored + size_before<b>, step + dof_before<b>);
    });
  }

  /// a − b, as a tuple of `dof` numbers.
  template <class A, class B>
  KFLEET_FN static auto minus(const A& a, const B& b) {
    static_assert(A::size == count, "return one value for each block, in their order");
    return flatten(generate<count>([&](auto block) {
      constexpr int i = decltype(block)::value;
      return At<i>::minus(get<i>(a), get<i>(b));
    }));
  }

  /// The rows of the Jacobian of the function that gave `point`, as a tuple of `dof` duals.
  template <class Point>
  KFLEET_FN static auto jacobian(const Point& point) {
    return flatten(generate<count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      return At<b>::tangent(get<b>(point));
    }));
  }

 private:
  template <class Vectors>
  KFLEET_FN static auto flatten(const Vectors& vectors) {
    return generate<dof>([&](auto row) {
      constexpr int r = decltype(row)::value;
      return component<r - dof_before<block_of<r>>>(get<block_of<r>>(vectors));
    });
  }
};

}  // namespace kfleet
