#pragma once

// The memory that a filter type needs besides its own members, whose size is known only at the
// launch.

#include <concepts>
#include <cstddef>
#include <cstring>

#include "kernels/math/scalar.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

template <class T>
inline constexpr int lanes_of = sizeof(T) / sizeof(RealOf<T>);

template <class T>
KFLEET_FN RealOf<T> lane_of(const T& lanes, [[maybe_unused]] int lane) {
  if constexpr (std::floating_point<T>) {
    return lanes;
  } else {
    return lanes[lane];
  }
}

template <class T>
KFLEET_FN T load_lanes(const RealOf<T>* numbers) {
  if constexpr (std::floating_point<T>) {
    return *numbers;
  } else {
    return T::load(numbers);
  }
}

template <class T>
KFLEET_FN void store_lanes(const T& lanes, RealOf<T>* numbers) {
  if constexpr (std::floating_point<T>) {
    *numbers = lanes;
  } else {
    std::memcpy(numbers, &lanes, sizeof(T));
  }
}

/// An instance's numbers from some place on, for all lanes at once or for one.
template <class Context>
class TypeWorkspace {
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  static constexpr std::size_t stride = Context::workspace_stride;

 public:
  KFLEET_FN TypeWorkspace(const Context& context, std::size_t first)
      : numbers_(context.workspace() + first * stride) {}

  KFLEET_FN T get(std::size_t place) const { return load_lanes<T>(numbers_ + place * stride); }
  KFLEET_FN void set(std::size_t place, const T& value) const {
    store_lanes(value, numbers_ + place * stride);
  }
  KFLEET_FN Real& at(std::size_t place, int lane) const { return numbers_[place * stride + lane]; }

 private:
  Real* numbers_;
};

/// What a smoother saves at each epoch.
struct SavedEpoch {
  int size;
  int dof;

  KFLEET_FN static constexpr int estimate() { return 0; }
  KFLEET_FN constexpr int truth() const { return size; }
  /// The smoothed estimate less the filter's, and its covariance
  KFLEET_FN constexpr int change() const { return 2 * size; }
  KFLEET_FN constexpr int covariance() const { return change() + dof; }
  /// The change at the epoch before is offset + gain × this one, give or take the rest.
  KFLEET_FN constexpr int offset() const { return covariance() + dof * (dof + 1) / 2; }
  KFLEET_FN constexpr int gain() const { return offset() + dof; }
  KFLEET_FN constexpr int rest() const { return gain() + dof * dof; }
  KFLEET_FN constexpr int numbers() const { return rest() + dof * (dof + 1) / 2; }
};

/// A row over all particles for each of these, and then for each number of the state.
enum class ParticleField { offered_cost, spare, cost, weight, state };

KFLEET_FN constexpr int padded_particles(int count) {
  return (count + particles_in_a_row - 1) / particles_in_a_row * particles_in_a_row;
}

/// What joint compatibility notes of each observation, and then of each of its candidates.
struct JointPlaces {
  enum { chosen, chosen_nis, choice, still_possible, paired, nis_so_far, first_candidate };
  enum { landmark, nis, innovation };

  int rows;
  int states;
  int landmark_dof;

  KFLEET_FN constexpr int covariance() const { return innovation + rows; }
  KFLEET_FN constexpr int partials(int row) const {
    return covariance() + rows * (rows + 1) / 2 + row * (2 * states + landmark_dof);
  }
  /// The row of H P, over the vehicle's states
  KFLEET_FN constexpr int spread(int row) const { return partials(row) + states + landmark_dof; }
  KFLEET_FN constexpr int candidate(int observation, int which) const {
    return observation * (first_candidate + joint_candidates * partials(rows)) + first_candidate +
           which * partials(rows);
  }
  KFLEET_FN constexpr int observation(int number) const {
    return candidate(number, 0) - first_candidate;
  }
  /// After the observations come the whitened innovations of a pairing, and their Cholesky factor.
  constexpr std::size_t numbers(int observations) const {
    const std::size_t all_rows = std::size_t{1} * observations * rows;
    return observation(observations + 1) + all_rows + all_rows * (all_rows + 1) / 2;
  }
};

/// Where that of joint compatibility starts, after a smoother's or the particles'.
KFLEET_FN constexpr std::size_t own_workspace(const Layout& layout, std::size_t epochs,
                                              int particles) {
  if (layout.filter_type.smooths) return epochs * SavedEpoch{layout.size, layout.dof}.numbers();
  return std::size_t{1} * padded_particles(particles) *
         (static_cast<int>(ParticleField::state) + layout.size);
}

}  // namespace kfleet
