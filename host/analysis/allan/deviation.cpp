#include "host/analysis/allan/deviation.hpp"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr double flicker_floor = 0.664;  // √(2 ln 2 ÷ π)

/// `sums` are the running sums of the samples, from 0 on.
double allan_variance(const std::vector<double>& sums, std::size_t width) {
  // Windows that overlap by over 31 parts in 32 tell nothing new, so a long log skips those.
  constexpr std::size_t long_log = 1'000'000;
  const std::size_t stride = sums.size() > long_log ? std::max<std::size_t>(1, width / 32) : 1;
  const auto count = static_cast<Eigen::Index>((sums.size() - 2 * width + stride - 1) / stride);
  const auto mean_square = [&](const auto& from) {
    return (from(2 * width) - 2 * from(width) + from(0)).square().mean();
  };
  const double mean =
      stride == 1
          ? mean_square([&](std::size_t first) {
              return Eigen::Map<const Eigen::ArrayXd>(&sums[first], count);
            })
          : mean_square([&](std::size_t first) {
              return Eigen::Map<const Eigen::ArrayXd, 0, Eigen::InnerStride<>>(
                  &sums[first], count, Eigen::InnerStride<>(static_cast<Eigen::Index>(stride)));
            });
  return mean / (2 * static_cast<double>(width) * static_cast<double>(width));
}

Eigen::Vector3d terms_at(double tau) { return {1 / tau, flicker_floor * flicker_floor, tau / 3}; }

/// N², B² and K², none of them negative. The residuals are relative, and weigh less at longer
/// times, where the curve is less sure.
Eigen::Vector3d fitted_squares(const std::vector<AllanPoint>& points) {
  Eigen::Matrix3d normal = Eigen::Matrix3d::Zero();
  Eigen::Vector3d right = Eigen::Vector3d::Zero();
  for (const AllanPoint& point : points) {
    const Eigen::Vector3d row = terms_at(point.tau) / (point.deviation * point.deviation);
    normal += row * row.transpose() / point.tau;
    right += row / point.tau;
  }
  const Eigen::Vector3d scale = normal.diagonal().cwiseSqrt().cwiseInverse();
  Eigen::Vector3d best = Eigen::Vector3d::Zero();
  for (unsigned used = 1; used < 8; ++used) {
    const Eigen::Vector3d kept =
        scale.cwiseProduct(Eigen::Vector3d(used & 1U, (used >> 1U) & 1U, used >> 2U));
    Eigen::Matrix3d scaled = kept.asDiagonal() * normal * kept.asDiagonal();
    scaled.diagonal().setConstant(1 + 1e-12);
    const Eigen::Vector3d tried = kept.cwiseProduct(scaled.inverse() * kept.cwiseProduct(right));
    if (tried.minCoeff() >= 0 && tried.dot(right) > best.dot(right) * (1 + 1e-9)) best = tried;
  }
  return best;
}

}  // namespace

std::vector<AllanPoint> allan_deviation(std::vector<double> samples, double rate) {
  const std::size_t count = samples.size();
  const double mean =
      std::accumulate(samples.begin(), samples.end(), 0.0) / static_cast<double>(count);
  // Without the mean, the sums keep their digits.
  double sum = 0;
  for (double& sample : samples) sum += std::exchange(sample, sum) - mean;
  samples.push_back(sum);

  std::vector<AllanPoint> curve;
  std::size_t last_width = 0;
  for (auto tenth = static_cast<int>(std::floor(-10 * std::log10(rate)));; ++tenth) {
    const auto width = static_cast<std::size_t>(std::llround(std::pow(10, tenth / 10.0) * rate));
    if (4 * width > count) return curve;
    if (width <= std::exchange(last_width, width)) continue;
    const double deviation = std::sqrt(allan_variance(samples, width));
    // A random walk's, which has the fewest.
    const double dof =
        std::min(1e6, 0.9 * (static_cast<double>(count) / static_cast<double>(width) - 1));
    curve.push_back({static_cast<double>(width) / rate, deviation,
                     deviation * std::sqrt(dof / chi_square_quantile(dof, 0.975)),
                     deviation * std::sqrt(dof / chi_square_quantile(dof, 0.025))});
  }
}

NoiseTerms noise_terms(const std::vector<AllanPoint>& curve, double duration) {
  // Below this an IMU's own low-pass filter bends the curve, and above a tenth of the log chance
  // does.
  const double longest = 1.001 * duration / 10;
  const double shortest = std::min(0.19, longest / 10);
  std::vector<AllanPoint> points = curve;
  std::erase_if(points, [&](const AllanPoint& point) {
    return point.tau < shortest || point.tau > longest || !(point.deviation > 0);
  });
  if (points.empty()) return {};
  const Eigen::Vector3d squares = fitted_squares(points);
  const auto share_of = [&](int term, const AllanPoint& at) {
    return squares[term] * terms_at(at.tau)[term] / squares.dot(terms_at(at.tau));
  };
  const AllanPoint least = std::ranges::min(points, {}, &AllanPoint::deviation);
  const AllanPoint& last = points.back();
  const bool rises = last.low > least.deviation && share_of(2, last) > 0.5;
  double walk_limit = HUGE_VAL;
  for (const AllanPoint& point : points)
    walk_limit = std::min(walk_limit, point.high * std::sqrt(3 / point.tau));
  const bool falls = share_of(0, points[0]) > 0.25;
  return {{falls ? std::sqrt(squares[0]) : points[0].high * std::sqrt(points[0].tau), falls},
          {least.deviation / flicker_floor, rises || share_of(0, last) < 0.25},
          {rises ? std::sqrt(squares[2]) : walk_limit, rises},
          std::sqrt(squares[1]),
          std::sqrt(squares[2])};
}

}  // namespace kfleet
