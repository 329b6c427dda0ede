#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

namespace kfleet {

/// The interval [i, i + 1] of rising knots that holds `at`, or the nearest.
inline std::size_t interval_of(const std::vector<double>& knots, double at) {
  return std::upper_bound(knots.begin() + 1, knots.end() - 1, at) - knots.begin() - 1;
}

/// Whether `time` is one of `times`, or lies between two that are no more than `longest_gap` apart.
inline bool spans(const std::vector<double>& times, double time, double longest_gap) {
  const std::size_t i = interval_of(times, time);
  if (time == times[i] || time == times[i + 1]) return true;
  return time > times[i] && time < times[i + 1] &&
         times[i + 1] - times[i] <= longest_gap * (1 + 1e-9);
}

/// The second derivatives at the knots of a cubic spline through `values`, with a column for each.
Eigen::MatrixXd spline_curvatures(const std::vector<double>& knots, const Eigen::MatrixXd& values,
                                  bool closed);

/// A cubic spline with continuous curvature: periodic if closed, else straight at its ends.
template <int Size>
class Spline {
 public:
  using Vector = Eigen::Matrix<double, Size, 1>;

  struct Point {
    Vector value;
    Vector first;  ///< Derivatives
    Vector second;
  };

  /// A closed spline's last value repeats its first.
  Spline(std::vector<double> knots, std::vector<Vector> values, bool closed)
      : knots_(std::move(knots)), values_(std::move(values)), seconds_(knots_.size()) {
    const auto columns = [](std::vector<Vector>& all) {
      return Eigen::Map<Eigen::MatrixXd>(all[0].data(), Size, std::ssize(all));
    };
    columns(seconds_) = spline_curvatures(knots_, columns(values_), closed);
  }

  double end() const { return knots_.back(); }

  Point at(double parameter) const {
    const std::size_t i = interval_of(knots_, parameter);
    const double t = parameter - knots_[i];
    const Vector third = (seconds_[i + 1] - seconds_[i]) / width(i);
    const Vector first = chord_slope(i) - width(i) * (2 * seconds_[i] + seconds_[i + 1]) / 6;
    return {values_[i] + t * (first + t * (seconds_[i] / 2 + t * third / 6)),
            first + t * (seconds_[i] + t * third / 2), seconds_[i] + t * third};
  }

 private:
  double width(std::size_t i) const { return knots_[i + 1] - knots_[i]; }
  Vector chord_slope(std::size_t i) const { return (values_[i + 1] - values_[i]) / width(i); }

  std::vector<double> knots_;
  std::vector<Vector> values_;
  std::vector<Vector> seconds_;
};

}  // namespace kfleet
