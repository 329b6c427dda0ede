// The unscented filter, from 2n + 1 weighted points. What they give is put as the linear function
// that fits them best, with the rest as noise, so that the update and the smoother stay the same.

#include "host/engine/dense/differences.hpp"
#include "host/engine/reference/filter.hpp"
#include "host/engine/reference/moments.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

struct LinearFit {
  VectorXd mean;
  MatrixXd partial;
  MatrixXd rest;
};

/// `change(point)` is how far the function is from its value at the state.
template <class Change>
LinearFit fit_to_points(const ReferenceFilter& filter, Eigen::Index rows, const Change& change) {
  const DenseSetup& setup = filter.setup();
  const Eigen::Index n = filter.covariance().rows();
  const double spread = setup.setting(TypeSetting::point_spread);
  const MatrixXd root = lower_root(filter.covariance());
  MatrixXd points = MatrixXd::Zero(rows, 2 * n + 1);
  for (Eigen::Index i = 0; i < 2 * n; ++i) {
    const VectorXd step = (i < n ? 1 : -1) * std::sqrt(spread) * root.col(i % n);
    points.col(i) = change(setup.functions.plus(filter.state(), as_numbers(step)));
  }
  VectorXd weights = VectorXd::Constant(2 * n + 1, 0.5 / spread);
  weights[2 * n] = 1 - static_cast<double>(n) / spread;
  const WeightedMoments moments(points, weights);
  const MatrixXd linear = (points.leftCols(n) - points.middleCols(n, n)) / (2 * std::sqrt(spread));
  const double more_of_centre = 1 + setup.setting(TypeSetting::centre_weight);
  return {moments.mean, over_root(linear, root),
          moments.covariance + more_of_centre * moments.mean * moments.mean.transpose() -
              linear * linear.transpose()};
}

}  // namespace

ReferenceFilter::Step ReferenceFilter::unscented_step(const Event& event,
                                                      const Numbers& inputs) const {
  const Step centre = step_from(state_, event, inputs);
  const LinearFit fit = fit_to_points(*this, covariance_.rows(), [&](const Numbers& point) {
    return as_vector(setup_.functions.minus(next_state(point, event, inputs), centre.state));
  });
  return {setup_.functions.plus(centre.state, as_numbers(fit.mean)), fit.partial,
          centre.q + fit.rest};
}

DenseInnovation ReferenceFilter::unscented_innovation(const Event& event, const Numbers& reading,
                                                      const double* landmark) const {
  const DenseInnovation centre = innovation(event, reading, landmark);
  const LinearFit fit = fit_to_points(*this, centre.value.size(), [&](const Numbers& point) {
    return apart(event, as_vector(residual_at(point, event, reading, landmark)), -centre.value);
  });
  return weigh(fit.mean - centre.value, fit.partial, vehicle_states(), centre.noise + fit.rest);
}

}  // namespace kfleet
