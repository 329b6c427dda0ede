#pragma once

// The correction of invariant.hpp for the landmarks of a map. They turn with the vehicle, so each
// one's error gains θ × its shift. That is a pass over the map's covariance for each scan.

#include "kernels/forms/invariant.hpp"
#include "kernels/map/memory.hpp"

namespace kfleet {

/// Bends the landmarks' corrections, and carries the covariance along. It comes before the
/// vehicle's own. What is pending on the map's block may stay so, since this only adds to it.
template <class Model, class Team, class T, bool IsSmall>
KFLEET_FN void carry_landmarks(Team& team, const MapMemory<T, IsSmall>& memory, int slots,
                               const InvariantPose<Model, T>& pose, const Vec3<T>& turn) {
  using Own = InvariantPose<Model, T>;
  constexpr int dof = Model::landmark_dof;
  constexpr int states = Shape<Model>::dof;
  constexpr int axes = dof == 2 || Own::attitude_dof == 1 ? 1 : 3;  // The last ones of θ
  const MapLayout& layout = memory.layout();
  const std::size_t stride = memory.stride();
  const auto shifts = memory.at(layout.correction());
  const auto cross = memory.at(MapLayout::cross());
  const auto halves = memory.at(layout.columns());  // P(θ, j) + ½ P(θ, θ) fej_term(j)
  const auto covariance = memory.at(layout.covariance());

  const auto with_turn = [&](const auto& covariance_with) {
    const Vec3<T> all = pose.turn([&](int a) { return covariance_with(Own::first_state + a); });
    Array<T, axes> last;
    static_for<axes>([&](auto r) { last[r] = component<3 - axes + decltype(r)::value>(all); });
    return last;
  };
  const auto fej_term_of = [&](int j) {
    const auto shift = shifts + j / dof * dof;
    const int axis = j % dof;
    Array<T, axes> by_axis;
    static_for<axes>([&](int r) {
      const int about = 3 - axes + r;
      const int other = 3 - axis - about;
      by_axis[r] = about == axis ? T(0) : (about == (axis + 1) % 3 ? shift[other] : -shift[other]);
    });
    return by_axis;
  };
  const auto dot = [](const Array<T, axes>& a, const Array<T, axes>& b) {
    T sum(0);
    static_for<axes>([&](int r) { sum += a[r] * b[r]; });
    return sum;
  };

  const Matrix3<T> bending = Own::template bending<dof>(turn);
  team.sync();
  team.each(slots, [&](int s) {
    Array<T, dof> shift;
    static_for<dof>([&](int a) { shift[a] = shifts[s * dof + a]; });
    Own::template multiply<dof>(bending, shift.data());
    static_for<dof>([&](int a) { shifts[s * dof + a] = shift[a]; });
  });
  team.sync();
  Array<Array<T, axes>, states> of_vehicle;
  for (int k = 0; k < states; ++k) of_vehicle[k] = with_turn(column_of(team.covariance(), k));
  team.each(dof * slots, [&](int j) {
    const Array<T, axes> fej_term = fej_term_of(j);
    const auto half = with_turn([&](int k) {
      return cross[k * stride + j] + constant<T>(0.5) * dot(of_vehicle[k], fej_term);
    });
    static_for<axes>([&](int r) { halves[r * stride + j] = half[r]; });
    for (int k = 0; k < states; ++k) cross[k * stride + j] += dot(of_vehicle[k], fej_term);
  });
  team.sync();

  // The rows of the triangle take one axis of θ at a time, with its FEJ terms in a spare row.
  const auto fej_terms = memory.at(layout.first_estimate());
  for (int r = 0; r < axes; ++r) {
    const auto half = halves + r * stride;
    team.each(dof * slots, [&](int j) { fej_terms[j] = fej_term_of(j)[r]; });
    team.sync();
    for (int i = 0; i < dof * slots; ++i) {
      const auto row = covariance + i * stride;
      team.each(i + 1, [&, fej_term = fej_terms[i], own = half[i]](int j) {
        row[j] += fej_term * half[j] + own * fej_terms[j];
      });
    }
    team.sync();
  }
}

}  // namespace kfleet
