#include "host/engine/dense/innovation.hpp"

#include <Eigen/Cholesky>

#include "kernels/math/scalar.hpp"

namespace kfleet {

using Eigen::MatrixXd;
using Eigen::VectorXd;

VectorXd DenseInnovation::whitened() const {
  return Eigen::LLT<MatrixXd>(explained + noise).matrixL().solve(value);
}

double DenseInnovation::cost(double at_nis) const {
  const Eigen::LLT<MatrixXd> factor(2 * pi * (explained + noise));
  return at_nis + 2 * factor.matrixLLT().diagonal().array().log().sum();
}

}  // namespace kfleet
