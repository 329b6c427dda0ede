#pragma once

// The right-invariant filter, whose error is ξ = log(X̂ X⁻¹) in the group of poses.
//
// To first order the usual error of a position or a velocity v is ξᵥ + θ × v̂, where θ is that of
// the attitude. So the covariance can stay in the world's axes, and predict and update are those of
// the extended filter. What differs is the correction: it goes along the group's exponential, and
// since it leaves the covariance of ξ alone, it adds θ × (the shift of v̂) to the usual error. No
// term then grows with the distance from the origin, which f32 could not bear.
//
// A vector of two axes turns with the yaw alone.

#include "kernels/math/euler.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

template <class Model, class T>
class InvariantPose {
  using Motion = typename Model::Motion;
  static constexpr int attitude = filter_type_of<Model>().attitude;
  using Attitude = typename Motion::template At<attitude>;
  static constexpr bool is_euler = Attitude::dof == 3 && Attitude::geometry == Geometry::angles;

 public:
  using Step = Array<T, Shape<Model>::dof>;
  static constexpr int first_state = Motion::template dof_before<attitude>;
  static constexpr int attitude_dof = Attitude::dof;

  KFLEET_FN explicit InvariantPose(const T* state)
      : angles_(make_vector<3>([&](int i) {
          return is_euler ? state[Motion::template size_before<attitude> + i] : T(0);
        })) {}

  /// θ for a step of the attitude, whose axis i is of(Index<i>).
  template <class Of>
  KFLEET_FN auto turn(const Of& of) const {
    if constexpr (Attitude::dof == 1) {
      return vec(T(0), T(0), of(Index<0>{}));
    } else if constexpr (is_euler) {
      const auto turns = euler_turns(angles_);
      const auto level = rotate(turns.yaw, vec(turns.pitch.cos * of(Index<0>{}), of(Index<1>{})));
      return vec(level.x, level.y, of(Index<2>{}) - turns.pitch.sin * of(Index<0>{}));
    } else {
      return vec(of(Index<0>{}), of(Index<1>{}), of(Index<2>{}));
    }
  }

  KFLEET_FN Vec3<T> turn_of(const Step& step) const {
    return turn([&](int axis) { return step[first_state + axis]; });
  }

  /// What bends the step of a vector into the arc of the exponential.
  template <int Dof>
  KFLEET_FN static Matrix3<T> bending(const Vec3<T>& turn) {
    return exponential(acting_on<Dof>(turn)).jacobian;
  }

  template <int Dof>
  KFLEET_FN static void multiply(const Matrix3<T>& matrix, T* vector) {
    const Vec3<T> product = times(matrix, padded<Dof>(vector));
    static_for<Dof>([&](auto i) { vector[i] = component<decltype(i)::value>(product); });
  }

  /// θ × shift, which a correction adds to the vector's error.
  template <int Dof, class Turn>
  KFLEET_FN static auto fej_term(const Turn& turn, const T* shift) {
    return cross(acting_on<Dof>(turn), padded<Dof>(shift));
  }

  /// The plain step that ends where the exponential of this correction does.
  KFLEET_FN Step along_the_group(Step step) const {
    const Vec3<T> theta = turn_of(step);
    for_each_vector([&](auto dof, int first) {
      multiply<decltype(dof)::value>(bending<decltype(dof)::value>(theta), &step[first]);
    });
    if constexpr (is_euler) {
      const Vec3<T> after = angles_of(product(exponential(theta).value, quaternion_of(angles_)));
      static_for<3>([&](auto i) {
        step[first_state + i] = wrap_angle(component<decltype(i)::value>(after - angles_));
      });
    }
    return step;
  }

  /// How the error after that step depends on the one before it, as rows of duals.
  KFLEET_FN auto carried(const Step& shift) const {
    const auto theta =
        turn([](auto axis) { return variable<first_state + decltype(axis)::value>(T(0)); });
    return generate<Motion::dof>([&](auto row) {
      constexpr int r = decltype(row)::value;
      constexpr int block = Motion::template block_of<r>;
      constexpr int first = Motion::template dof_before<block>;
      if constexpr (is_turning<block>) {
        return variable<r>(T(0)) + component<r - first>(fej_term<Motion::template At<block>::dof>(
                                       theta, &shift[first]));
      } else if constexpr (is_euler && block == attitude) {
        return component<r - first>(as_angles(angles_ + padded<3>(&shift[first]), theta));
      } else {
        return variable<r>(T(0));
      }
    });
  }

  /// ξ in the axes of the covariance, from the estimate less the truth.
  KFLEET_FN Step own_error(Step error) const {
    Vec3<T> theta = turn_of(error);
    if constexpr (is_euler) {
      const Quaternion<T> truth = quaternion_of(angles_ - padded<3>(&error[first_state]));
      theta = logarithm(product(quaternion_of(angles_), inverse(truth))).value;
      const Vec3<T> own = as_angles(angles_, theta);
      static_for<3>([&](auto i) { error[first_state + i] = component<decltype(i)::value>(own); });
    }
    for_each_vector([&](auto dof, int first) {
      constexpr int count = decltype(dof)::value;
      multiply<count>(logarithm(inverse(exponential(acting_on<count>(theta)).value)).jacobian,
                      &error[first]);
    });
    return error;
  }

 private:
  template <int Block>
  static constexpr bool is_turning = ((filter_type_of<Model>().turning >> Block) & 1U) != 0;

  template <class Body>
  KFLEET_FN static void for_each_vector(const Body& body) {
    static_for<Motion::count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      if constexpr (is_turning<b>)
        body(Index<Motion::template At<b>::dof>{}, int{Motion::template dof_before<b>});
    });
  }

  template <int Dof, class Turn>
  KFLEET_FN static auto acting_on(const Turn& turn) {
    if constexpr (Dof == 2) {
      return vec(T(0), T(0), turn.z);
    } else {
      return turn;
    }
  }

  template <int Dof>
  KFLEET_FN static Vec3<T> padded(const T* vector) {
    return {vector[0], vector[1], Dof == 2 ? T(0) : vector[Dof - 1]};
  }

  /// The inverse of turn(), at these Euler angles.
  template <class Turn>
  KFLEET_FN static auto as_angles(const Vec3<T>& angles, const Turn& turn) {
    const auto turns = euler_turns(angles);
    const auto level = unrotate(turns.yaw, horizontal(turn));
    const auto roll = level.x / turns.pitch.cos;
    return vec(roll, level.y, turn.z + turns.pitch.sin * roll);
  }

  KFLEET_FN static Quaternion<T> quaternion_of(const Vec3<T>& angles) {
    const auto half = euler_turns(constant<T>(0.5) * angles);
    return product(product(Quaternion<T>{half.yaw.cos, {T(0), T(0), half.yaw.sin}},
                           Quaternion<T>{half.pitch.cos, {T(0), half.pitch.sin, T(0)}}),
                   Quaternion<T>{half.roll.cos, {half.roll.sin, T(0), T(0)}});
  }

  KFLEET_FN static Vec3<T> angles_of(const Quaternion<T>& rotation) {
    const Matrix3<T> m = matrix_of(rotation);
    const T level = sqrt(m.first.x * m.first.x + m.second.x * m.second.x);
    return {quick_atan2(m.third.y, m.third.z), quick_atan2(-m.third.x, level),
            quick_atan2(m.second.x, m.first.x)};
  }

  Vec3<T> angles_;  ///< The angles of an attitude in Euler angles
};

}  // namespace kfleet
