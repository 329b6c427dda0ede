#include "host/studies/tune/search.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/studies/design.hpp"
#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr double first_spread = 0.15;
/// A weak prior about the start holds still what the data say nothing of.
constexpr double prior_spread = 0.25;

}  // namespace

Search::Search(const Numbers& start, std::size_t population, std::uint64_t seed)
    : start_(start),
      population_(population),
      seed_(seed),
      centre_(start),
      covariance_(start.size() * start.size()),
      best_(start),
      least_cost_(HUGE_VAL) {
  for (std::size_t i = 0; i < start.size(); ++i)
    covariance_[i * (start.size() + 1)] = first_spread * first_spread;
}

Numbers Search::candidates() const {
  const auto size = std::ssize(start_);
  Numbers all = sobol_points(population_, size, seed_ + generation_);
  for (double& number : all) number = normal_quantile(std::max(number, 1e-12));
  Eigen::Map<Eigen::MatrixXd> columns(all.data(), size, static_cast<Eigen::Index>(population_));
  columns.col(0).setZero();
  const Eigen::MatrixXd root =
      Eigen::Map<const Eigen::MatrixXd>(covariance_.data(), size, size).llt().matrixL();
  columns = ((root * columns).colwise() + Eigen::Map<const Eigen::VectorXd>(centre_.data(), size))
                .cwiseMax(0)
                .cwiseMin(1)
                .eval();
  return all;
}

void Search::learn(const Numbers& candidates, const Numbers& costs) {
  const auto size = std::ssize(start_);
  const auto candidate = [&](std::size_t i) {
    return Eigen::Map<const Eigen::VectorXd>(&candidates[i * size], size);
  };
  Numbers held(population_);
  for (std::size_t i = 0; i < population_; ++i) {
    const double away =
        (candidate(i) - Eigen::Map<const Eigen::VectorXd>(start_.data(), size)).norm() /
        prior_spread;
    held[i] = std::isfinite(costs[i]) ? costs[i] + away * away : HUGE_VAL;
  }
  std::vector<std::size_t> order(population_);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return held[a] < held[b]; });
  ++generation_;
  if (!std::isfinite(held[order[0]])) return;
  if (held[order[0]] < least_cost_) {
    least_cost_ = held[order[0]];
    best_.assign(candidate(order[0]).begin(), candidate(order[0]).end());
  }
  const auto parents = static_cast<Eigen::Index>(population_ / 3);
  const auto count = static_cast<double>(parents);
  Eigen::VectorXd weights =
      std::log(count + 0.5) - Eigen::ArrayXd::LinSpaced(parents, 1, count).log();
  weights /= weights.sum();
  Eigen::Map<Eigen::VectorXd> centre(centre_.data(), size);
  Eigen::MatrixXd steps(size, parents);
  for (Eigen::Index rank = 0; rank < parents; ++rank)
    steps.col(rank) = candidate(order[rank]) - centre;
  // Steps from the old centre keep the search wide along the way that it is going.
  const double rate = std::min(0.6, 0.5 / weights.squaredNorm() / static_cast<double>(size + 2));
  Eigen::Map<Eigen::MatrixXd> covariance(covariance_.data(), size, size);
  covariance = (1 - rate) * covariance + rate * steps * weights.asDiagonal() * steps.transpose();
  covariance.diagonal().array() += 1e-12;
  centre += steps * weights;
}

bool Search::has_converged() const {
  constexpr double fine_enough = 3e-4;
  return *std::max_element(covariance_.begin(), covariance_.end()) < fine_enough * fine_enough;
}

void Search::serialize(Archive& archive) {
  archive("search", generation_, least_cost_);
  archive("search.centre", centre_);
  archive("search.covariance", covariance_);
  archive("search.best", best_);
}

void Search::adopt() {
  const auto saved = std::ssize(centre_);
  const auto size = std::ssize(start_);
  Eigen::MatrixXd covariance = first_spread * first_spread * Eigen::MatrixXd::Identity(size, size);
  covariance.topLeftCorner(saved, saved) =
      Eigen::Map<Eigen::MatrixXd>(covariance_.data(), saved, saved);
  covariance_.assign(covariance.data(), covariance.data() + size * size);
  // The keys that it lacked were zero, to which their lower ends come nearest.
  best_.resize(size);
  centre_.insert(centre_.end(), start_.begin() + saved, start_.end());
  least_cost_ = std::numeric_limits<double>::max();
}

}  // namespace kfleet
