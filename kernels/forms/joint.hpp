#pragma once

// Joint compatibility by branch and bound (Neira and Tardós, 2001).
//
// The innovations of one scan share the vehicle's error, so pairings that each pass the gate may be
// impossible together. The search takes the most pairings whose joint NIS passes, and of those the
// ones with the least. The candidates are prepared in lanes, and then each lane searches for
// itself.

#include "kernels/filter/update.hpp"
#include "kernels/forms/limits.hpp"
#include "kernels/forms/workspace.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// The nearest landmarks of an observation, the nearest first; −1 for none.
template <class T>
struct Shortlist {
  KFLEET_FN explicit Shortlist(const T& gate) {
    landmarks.fill(T(-1));
    nis.fill(gate);
  }

  KFLEET_FN void offer(T landmark, T its_nis) {
    for (int k = 0; k < joint_candidates; ++k) {
      const auto is_nearer = its_nis < nis[k];
      const T passed = select(is_nearer, landmarks[k], landmark);
      const T passed_nis = select(is_nearer, nis[k], its_nis);
      landmarks[k] = select(is_nearer, landmark, landmarks[k]);
      nis[k] = select(is_nearer, its_nis, nis[k]);
      landmark = passed;
      its_nis = passed_nis;
    }
  }

  Array<T, joint_candidates> landmarks;
  Array<T, joint_candidates> nis;
};

template <class Model, class Context, int Rows>
class JointSearch {
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using At = JointPlaces;
  static constexpr int states = Shape<Model>::dof;
  static constexpr int landmark_dof = landmark_dof_of<Model>;

 public:
  KFLEET_FN JointSearch(const Context& context, int observations)
      : memory_(context, own_workspace(layout_of<Model>(), context.launch().timeline.epoch_count,
                                       context.launch().particles)),
        observations_(observations) {}

  KFLEET_FN void set_shortlist(int number, const Shortlist<T>& list) const {
    for (int k = 0; k < joint_candidates; ++k) {
      memory_.set(places().candidate(number, k) + At::landmark, list.landmarks[k]);
      memory_.set(places().candidate(number, k) + At::nis, list.nis[k]);
    }
  }

  /// `rows` are prediction − reading, with the landmark's derivatives from `LandmarkSlot` on.
  /// spread(row, k) is its covariance with state k of the vehicle.
  template <int LandmarkSlot, class Duals, class SpreadOf>
  KFLEET_FN void describe(int number, int which, const Duals& rows,
                          const Array<T, triangle_size(Rows)>& covariance,
                          const SpreadOf& spread) const {
    const int first = places().candidate(number, which);
    for (int cell = 0; cell < triangle_size(Rows); ++cell)
      memory_.set(first + places().covariance() + cell, covariance[cell]);
    static_for<Rows>([&](auto m) {
      const auto& row = get<decltype(m)::value>(rows);
      memory_.set(first + At::innovation + m, -value_of(row));
      static_for<states + landmark_dof>([&](auto k) {
        constexpr int at = decltype(k)::value;
        memory_.set(first + places().partials(m) + at,
                    partial_or_zero<(at < states ? at : LandmarkSlot + at - states), T>(row));
      });
      for (int k = 0; k < states; ++k) memory_.set(first + places().spread(m) + k, spread(row, k));
    });
  }

  /// of_map(i, j, lane) is the covariance of state j of the map with state i of the whole.
  template <class OfMap>
  KFLEET_FN void run(const Context& context, const OfMap& of_map) const {
    const Parameters<Model, Context> parameters(context);
    for (int lane = 0; lane < lanes_of<T>; ++lane) {
      Lane<OfMap>{memory_, of_map, observations_, lane,
                  lane_of(parameters.setting(TypeSetting::joint_sigmas), lane)}
          .search(static_cast<int>(lane_of(parameters.setting(TypeSetting::joint_tests), lane)));
    }
  }

  /// The landmark, or −1.
  KFLEET_FN T chosen(int number) const {
    return memory_.get(places().observation(number) + At::chosen);
  }
  KFLEET_FN T chosen_nis(int number) const {
    return memory_.get(places().observation(number) + At::chosen_nis);
  }

 private:
  KFLEET_FN static constexpr JointPlaces places() { return {Rows, states, landmark_dof}; }

  template <class OfMap>
  struct Lane {
    const TypeWorkspace<Context>& memory;
    const OfMap& of_map;
    int observations;
    int lane;
    Real sigmas;

    KFLEET_FN Real& at(std::size_t place) const { return memory.at(place, lane); }
    /// `paired` and `nis_so_far` count pairings, and the other fields observations.
    KFLEET_FN Real& of(int number, int field) const {
      return at(places().observation(number) + field);
    }
    KFLEET_FN int choice(int number) const { return static_cast<int>(of(number, At::choice)); }
    KFLEET_FN int candidate_of(int pair) const {
      const int number = static_cast<int>(of(pair, At::paired));
      return places().candidate(number, choice(number));
    }
    KFLEET_FN int landmark(int candidate) const {
      return static_cast<int>(at(candidate + At::landmark));
    }
    KFLEET_FN Real& whitened(int row) const {
      return at(places().observation(observations + 1) + row);
    }
    KFLEET_FN Real& factor(std::size_t i, int j) const {
      return at(places().observation(observations + 1) + observations * Rows + i * (i + 1) / 2 + j);
    }

    /// The covariance of row m of one candidate's innovation with row n of another's.
    KFLEET_FN Real covariance(int a, int m, int b, int n) const {
      if (a == b) return at(a + places().covariance() + triangle_index(m, n));
      Real sum = 0;
      for (int k = 0; k < states; ++k)
        sum += at(a + places().spread(m) + k) * at(b + places().partials(n) + k);
      for (int axis = 0; axis < landmark_dof; ++axis) {
        Real with_axis = 0;
        for (int k = 0; k < states + landmark_dof; ++k)
          with_axis += at(a + places().partials(m) + k) *
                       of_map(k < states ? k : k + landmark(a) * landmark_dof,
                              landmark(b) * landmark_dof + axis, lane);
        sum += with_axis * at(b + places().partials(n) + states + axis);
      }
      return sum;
    }

    /// Adds the rows of one more pairing to the factor, and says whether all still pass.
    KFLEET_FN bool passes_with(int pair) const {
      const int own = candidate_of(pair);
      Real nis = of(pair, At::nis_so_far);
      for (int i = pair * Rows; i < (pair + 1) * Rows; ++i) {
        Real rest = at(own + At::innovation + i % Rows);
        for (int j = 0; j <= i; ++j) {
          Real cell = covariance(own, i % Rows, candidate_of(j / Rows), j % Rows);
          for (int k = 0; k < j; ++k) cell -= factor(i, k) * factor(j, k);
          factor(i, j) = j < i ? cell / factor(j, j) : sqrt(cell);
          if (j < i) rest -= factor(i, j) * whitened(j);
        }
        whitened(i) = rest / factor(i, i);
        nis += whitened(i) * whitened(i);
      }
      of(pair + 1, At::nis_so_far) = nis;
      return pair == 0 || nis <= joint_gate((pair + 1) * Rows, sigmas);
    }

    KFLEET_FN bool is_free(int candidate, int pairs) const {
      bool free = landmark(candidate) >= 0;
      for (int pair = 0; pair < pairs && free; ++pair)
        free = landmark(candidate_of(pair)) != landmark(candidate);
      return free;
    }

    KFLEET_FN void keep_choices() const {
      for (int number = 0; number < observations; ++number) {
        const bool is_paired = choice(number) < joint_candidates;
        const int own = places().candidate(number, is_paired ? choice(number) : 0);
        of(number, At::chosen) = is_paired ? at(own + At::landmark) : Real(-1);
        of(number, At::chosen_nis) = at(own + At::nis);
      }
    }

    /// Depth first. Each observation tries its candidates in turn, and then none.
    KFLEET_FN void search(int tests_left) const {
      of(observations, At::still_possible) = of(0, At::nis_so_far) = 0;
      for (int number = observations - 1; number >= 0; --number) {
        of(number, At::still_possible) = of(number + 1, At::still_possible) +
                                         (landmark(places().candidate(number, 0)) >= 0 ? 1 : 0);
        of(number, At::chosen) = of(number, At::choice) = -1;
        of(number, At::chosen_nis) = 0;
      }
      int pairs = 0;
      int most = 0;
      Real least = 0;
      const auto may_win = [&](int next, int more) {
        const int reach = pairs + more + static_cast<int>(of(next, At::still_possible));
        return reach > most || (reach == most && of(pairs, At::nis_so_far) < least);
      };
      for (int number = 0; number >= 0;) {
        if (number == observations) {
          if (may_win(number, 0)) {
            most = pairs;
            least = of(pairs, At::nis_so_far);
            keep_choices();
          }
          --number;
          continue;
        }
        int which = choice(number);
        pairs -= which >= 0 && which < joint_candidates ? 1 : 0;
        while (++which < joint_candidates) {
          if (tests_left == 0 || !may_win(number + 1, 1) ||
              !is_free(places().candidate(number, which), pairs))
            continue;
          --tests_left;
          of(number, At::choice) = static_cast<Real>(which);
          of(pairs, At::paired) = static_cast<Real>(number);
          if (passes_with(pairs)) break;
        }
        const bool goes_down =
            which < joint_candidates || (which == joint_candidates && may_win(number + 1, 0));
        pairs += which < joint_candidates ? 1 : 0;
        of(number, At::choice) = static_cast<Real>(goes_down ? which : -1);
        number += goes_down ? 1 : -1;
      }
    }
  };

  TypeWorkspace<Context> memory_;
  int observations_;
};

}  // namespace kfleet
