#pragma once

// What a filter type tells the scorer besides its estimate and the team's covariance.

#include "kernels/forms/invariant.hpp"
#include "kernels/forms/roots.hpp"

namespace kfleet {

/// That of the extended filter: there is no more to tell.
struct PlainPosterior {
  static constexpr bool has_factors = false;
};

template <class T, int States, bool Factored>
struct RootPosterior {
  static constexpr bool has_factors = Factored;
  const LdlFactors<T, States>* factors;
  const T* mode_weights;
  decltype(T() < T()) indefinite;  ///< At some step since the last epoch
};

/// The error that the covariance is of.
template <class Model, class T, int Size, int States>
KFLEET_FN Array<T, States> own_error([[maybe_unused]] const Array<T, Size>& estimate,
                                     const Array<T, States>& error) {
  if constexpr (filter_type_of<Model>().is(FilterKind::invariant)) {
    return InvariantPose<Model, T>(estimate.data()).own_error(error);
  } else {
    return error;
  }
}

/// As normalized_error(), but from the factors if the filter keeps them.
template <class Team, class Posterior, class T, int States, class Scored>
KFLEET_FN Nees<T> nees_of([[maybe_unused]] Team& team, [[maybe_unused]] const Posterior& posterior,
                          const Array<T, States>& error, const Scored& scored) {
  if constexpr (Posterior::has_factors) {
    WeightedRoot<T, States, States> marginal;
    set_columns(marginal, 0, *posterior.factors);
    for (int i = 0; i < States; ++i) {
      for (T& cell : marginal.cells[i]) cell = select(scored(i), cell, T(0));
    }
    const LdlFactors<T, States> factors = orthogonalize(marginal);
    const Array<T, States> decorrelated = factors.decorrelated(error);
    Nees<T> nees{T(0), T(0), factors.indefinite};
    for (int i = 0; i < States; ++i) {
      nees.value += decorrelated[i] * decorrelated[i] * factors.inverse[i];
      nees.dof += select(factors.inverse[i] > T(0), T(1), T(0));
    }
    return nees;
  } else {
    return normalized_error<States>(team, error, scored);
  }
}

}  // namespace kfleet
