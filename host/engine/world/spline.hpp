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
      : knots_(std::move(knots)),
        values_(std::move(values)),
        seconds_(knots_.size(), Vector::Zero()) {
    // The diagonal is twice the rest of its row, so each sweep at least halves the error.
    constexpr int sweeps = 54;
    const std::size_t last = knots_.size() - 1;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      for (std::size_t i = closed ? 0 : 1; i < last; ++i) {
        const std::size_t before = i == 0 ? last - 1 : i - 1;
        seconds_[i] = (6 * (chord_slope(i) - chord_slope(before)) -
                       width(before) * seconds_[before] - width(i) * seconds_[i + 1]) /
                      (2 * (width(before) + width(i)));
        if (i == 0) seconds_[last] = seconds_[0];
      }
    }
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
