#include "host/studies/sweep/sensitivity.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <random>

namespace kfleet {
namespace {

constexpr int resamples = 400;

/// From the means of: the figure, its square, and each key's two numerators.
Eigen::VectorXd indices_of(const Eigen::VectorXd& means) {
  return means.tail(means.size() - 2) / (means[1] - means[0] * means[0]);
}

Interval central_interval(Eigen::VectorXd draws) {
  // A resample of equal figures has no variance.
  draws = draws.array().isFinite().select(draws, 0.0);
  std::sort(draws.begin(), draws.end());
  return {draws[resamples / 40], draws[resamples - 1 - resamples / 40]};
}

}  // namespace

Sensitivity sensitivity_of(const Numbers& figure, std::size_t keys, std::uint64_t seed) {
  const auto count = static_cast<Eigen::Index>(keys);
  const Eigen::Map<const Eigen::MatrixXd> all(figure.data(), count + 2,
                                              std::ssize(figure) / (count + 2));
  std::vector<Eigen::Index> whole;
  for (Eigen::Index sample = 0; sample < all.cols(); ++sample) {
    if (all.col(sample).allFinite()) whole.push_back(sample);
  }
  Sensitivity result{{}, whole.size()};
  if (whole.size() < 2) return result;
  Eigen::ArrayXXd f = all(Eigen::indexing::all, whole);
  if (f.topRows(2).maxCoeff() == f.topRows(2).minCoeff()) return result;
  f -= f.topRows(2).mean();
  Eigen::MatrixXd terms(2 + 2 * count, f.cols());
  terms.row(0) = f.topRows(2).colwise().mean();
  terms.row(1) = f.topRows(2).square().colwise().mean();
  for (Eigen::Index k = 0; k < count; ++k) {
    terms.row(2 + 2 * k) = f.row(1) * (f.row(2 + k) - f.row(0));
    terms.row(3 + 2 * k) = (f.row(2 + k) - f.row(0)).square() / 2;
  }
  std::mt19937_64 random(seed);
  Eigen::MatrixXd draws(2 * count, resamples);
  for (int draw = 0; draw < resamples; ++draw) {
    Eigen::VectorXd taken = Eigen::VectorXd::Zero(f.cols());
    for (std::size_t i = 0; i < whole.size(); ++i)
      taken[static_cast<Eigen::Index>(random() % whole.size())] += 1;
    draws.col(draw) = indices_of(terms * taken / taken.sum());
  }
  const Eigen::VectorXd found = indices_of(terms.rowwise().mean());
  for (Eigen::Index k = 0; k < count; ++k) {
    result.keys.push_back({found[2 * k], found[2 * k + 1], central_interval(draws.row(2 * k)),
                           central_interval(draws.row(2 * k + 1))});
  }
  return result;
}

}  // namespace kfleet
