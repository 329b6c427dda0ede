#include "host/engine/scenario/track.hpp"

#include <fmt/ranges.h>

#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <limits>

#include "host/support/errors.hpp"

namespace kfleet {
namespace {

using Point = Spline<2>::Point;
constexpr std::size_t pieces_of_a_loop = 4096;

/// Anticlockwise from (a, 0).
Point ellipse(double a, double b, double angle) {
  const Eigen::Vector2d position(a * std::cos(angle), b * std::sin(angle));
  return {position, {-a * std::sin(angle), b * std::cos(angle)}, -position};
}

/// Gerono's lemniscate, from its crossing at the origin.
Point figure_eight(double radius, double angle) {
  return {radius * Eigen::Vector2d(std::sin(angle), std::sin(2 * angle) / 2),
          radius * Eigen::Vector2d(std::cos(angle), std::cos(2 * angle)),
          radius * Eigen::Vector2d(-std::sin(angle), -2 * std::sin(2 * angle))};
}

}  // namespace

Track::Track(const Study& study) {
  const PathShape shape = study[keys::path.shape];
  if (shape == PathShape::straight) return;
  if (shape == PathShape::waypoints) {
    set_waypoints(study);
    return;
  }
  const Numbers radii =
      shape == PathShape::ellipse ? study[keys::path.radii] : Numbers{study[keys::path.radius]};
  if (shape == PathShape::figure_eight) {
    curve_ = [radius = radii[0]](double u) { return figure_eight(radius, u); };
  } else {
    curve_ = [radii](double u) { return ellipse(radii.front(), radii.back(), u); };
  }
  measure(fmt::format("{} {}", static_cast<int>(shape), fmt::join(radii, " ")), 2 * pi,
          pieces_of_a_loop);
}

void Track::set_waypoints(const Study& study) {
  std::vector<Eigen::Vector2d> points;
  std::vector<double> knots;
  std::string name;
  for (const Numbers& row : study[keys::path.waypoints]) {
    const Eigen::Vector2d point(row[0], row[1]);
    if (!points.empty() && point == points.back()) {
      study.reject(keys::path.waypoints,
                   fmt::format("[{}, {}] is there twice in a row", row[0], row[1]));
    }
    knots.push_back(points.empty() ? 0 : knots.back() + (point - points.back()).norm());
    points.push_back(point);
    name += fmt::format("{} {} ", row[0], row[1]);
  }
  closed_ = !points.empty() && points.front() == points.back();
  if (points.size() < (closed_ ? 4 : 2)) {
    study.reject(keys::path.waypoints,
                 "expected at least 2 points, or 3 and the first again for a loop");
  }
  const Spline<2> spline(knots, points, closed_);
  curve_ = [spline](double u) { return spline.at(u); };
  measure(name, spline.end(), std::max(pieces_of_a_loop, 256 * points.size()));
}

void Track::measure(const std::string& name, double end, std::size_t pieces) {
  // This takes longer than all else in a plan, and the points of a sweep mostly have one track.
  thread_local struct {
    std::string name;
    Numbers distances;
    Numbers paces;
  } latest;
  parameter_step_ = end / static_cast<double>(pieces);
  if (latest.name != name) {
    latest = {"", {0}, {pace(0)}};
    for (std::size_t i = 0; i < pieces; ++i) {
      const double from = static_cast<double>(i) * parameter_step_;
      latest.distances.push_back(
          latest.distances.back() +
          boost::math::quadrature::gauss<double, 7>::integrate([&](double u) { return pace(u); },
                                                               from, from + parameter_step_));
      latest.paces.push_back(pace(from + parameter_step_));
    }
    latest.name = name;
  }
  distances_ = latest.distances;
  paces_ = latest.paces;
}

double Track::length() const {
  return closed_ ? std::numeric_limits<double>::infinity() : distances_.back();
}

TrackPoint Track::at(double distance) const {
  if (distances_.empty()) return {{distance, 0}, {1, 0}, 0};
  if (closed_) distance -= distances_.back() * std::floor(distance / distances_.back());

  // The parameter as a Hermite cubic of the distance, so that the speed along the curve is smooth.
  const std::size_t i = interval_of(distances_, distance);
  const double width = distances_[i + 1] - distances_[i];
  const double t = (distance - distances_[i]) / width;
  const double from = static_cast<double>(i) * parameter_step_;
  const double parameter = from + parameter_step_ * t * t * (3 - 2 * t) +
                           width * t * (1 - t) * ((1 - t) / paces_[i] - t / paces_[i + 1]);

  const Point point = curve_(parameter);
  const double speed = point.first.norm();
  const double turning = point.first.x() * point.second.y() - point.first.y() * point.second.x();
  return {point.value, point.first / speed, turning / (speed * speed * speed)};
}

}  // namespace kfleet
