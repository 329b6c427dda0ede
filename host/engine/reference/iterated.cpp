// The iterated update, as Gauss-Newton with halved steps.

#include <Eigen/Cholesky>

#include "host/engine/dense/differences.hpp"
#include "host/engine/reference/filter.hpp"
#include "kernels/forms/limits.hpp"

namespace kfleet {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A point is P times a vector, so that its cost needs no inverse of P.
DenseInnovation ReferenceFilter::iterated_innovation(const Event& event, const Numbers& reading,
                                                     const double* landmark) const {
  struct Point {
    VectorXd pull;
    DenseInnovation innovation;
    double cost;
  };
  const auto point_at = [&](const VectorXd& pull) {
    const VectorXd step = covariance_ * pull;
    const DenseInnovation there =
        innovation_at(setup_.functions.plus(state_, as_numbers(step)), event, reading, landmark);
    MatrixXd noise = there.noise;
    noise.diagonal() +=
        10 * PivotLimits<double>::resolved * (there.explained + there.noise).diagonal();
    Point point{pull, weigh(-there.value - there.h * step, there.h, there.states, there.noise),
                step.dot(pull) + there.value.dot(Eigen::LLT<MatrixXd>(noise).solve(there.value))};
    point.innovation.step = step;
    return point;
  };
  Point best = point_at(VectorXd::Zero(covariance_.rows()));
  double length = 1;
  for (int round = 0; round < setup_.setting(TypeSetting::iterations); ++round) {
    const DenseInnovation& at_best = best.innovation;
    const VectorXd target = at_best.h.transpose() * (at_best.inverse_covariance * at_best.value);
    const Point tried = point_at(best.pull + length * (target - best.pull));
    const double gain = best.cost - tried.cost;
    length = gain > -settled_cost ? 1 : length / 2;
    if (gain > -settled_cost) best = tried;
    if (std::abs(gain) < settled_cost) break;
  }
  return best.innovation;
}

}  // namespace kfleet
