#include "host/engine/dense/invariant.hpp"

#include <Eigen/Geometry>

namespace kfleet {
namespace {

using Eigen::Matrix3d;
using Eigen::MatrixXd;
using Eigen::Vector3d;
using Eigen::VectorXd;

Matrix3d skew(const Vector3d& v) { return Matrix3d::Identity().colwise().cross(v).transpose(); }

/// Σ Aᵏ ÷ (k + first)!: the rotation for 0, and for 1 its left Jacobian.
Matrix3d series(const Vector3d& turn, int first) {
  constexpr int terms = 40;
  Matrix3d term = Matrix3d::Identity();
  Matrix3d sum = term;
  for (int k = 1; k < terms; ++k) sum += term = (term * skew(turn)).eval() / (k + first);
  return sum;
}

Matrix3d rotation_of(const Vector3d& angles) {
  return series({0, 0, angles.z()}, 0) * series({0, angles.y(), 0}, 0) *
         series({angles.x(), 0, 0}, 0);
}

Vector3d angles_of(const Matrix3d& r) {
  return {std::atan2(r(2, 1), r(2, 2)), std::asin(-r(2, 0)), std::atan2(r(1, 0), r(0, 0))};
}

bool is_euler(const StateBlock& attitude) {
  return attitude.dof == 3 && attitude.geometry == Geometry::angles;
}

/// The axis in the world about which each of its states turns.
MatrixXd axes_of(const StateBlock& attitude, const Vector3d& angles) {
  Matrix3d axes = Matrix3d::Identity();
  if (is_euler(attitude)) {
    axes.col(0) = rotation_of({0, angles.y(), angles.z()}).col(0);
    axes.col(1) = rotation_of({0, 0, angles.z()}).col(1);
  }
  return axes.rightCols(attitude.dof);
}

Vector3d angles_in(const StateBlock& attitude, const Numbers& state) {
  return is_euler(attitude) ? Vector3d(&state[attitude.first_stored]) : Vector3d::Zero();
}

/// The first state and the size of each that turns with the world.
std::vector<std::pair<int, int>> vectors_of(const Description& description) {
  std::vector<std::pair<int, int>> vectors;
  for (std::size_t b = 0; b < description.core.size(); ++b) {
    if (((description.layout.filter_type.turning >> b) & 1U) != 0)
      vectors.emplace_back(description.core[b].first_state, description.core[b].dof);
  }
  return vectors;
}

/// What of a turn acts on a vector.
Matrix3d acting_on(int dof) { return Vector3d(dof - 2, dof - 2, 1).asDiagonal(); }

Vector3d padded(const VectorXd& all, int first, int dof) {
  Vector3d vector = Vector3d::Zero();
  vector.head(dof) = all.segment(first, dof);
  return vector;
}

}  // namespace

InvariantStep invariant_step(const Description& description, const Numbers& state,
                             const VectorXd& correction, const std::vector<int>& landmarks) {
  const StateBlock& attitude = description.core[description.layout.filter_type.attitude];
  const Vector3d angles = angles_in(attitude, state);
  const MatrixXd axes = axes_of(attitude, angles);
  const Vector3d turn = axes * correction.segment(attitude.first_state, attitude.dof);
  InvariantStep step{correction, MatrixXd::Identity(correction.size(), correction.size())};
  auto vectors = vectors_of(description);
  for (const int first : landmarks) vectors.emplace_back(first, description.layout.landmark_dof);
  for (const auto& [first, dof] : vectors) {
    const Vector3d shift = series(acting_on(dof) * turn, 1) * padded(correction, first, dof);
    step.shift.segment(first, dof) = shift.head(dof);
    const MatrixXd fej_term = Matrix3d(-skew(shift) * acting_on(dof)) * axes;
    step.carry.block(first, attitude.first_state, dof, attitude.dof) = fej_term.topRows(dof);
  }
  if (is_euler(attitude)) {
    const Vector3d after = angles_of(series(turn, 0) * rotation_of(angles));
    step.shift.segment<3>(attitude.first_state) = after - angles;
    step.carry.block<3, 3>(attitude.first_state, attitude.first_state) =
        Matrix3d(axes_of(attitude, after)).inverse() * Matrix3d(axes);
  }
  return step;
}

VectorXd invariant_error(const Description& description, const Numbers& estimate, VectorXd error) {
  const StateBlock& attitude = description.core[description.layout.filter_type.attitude];
  const Vector3d angles = angles_in(attitude, estimate);
  Vector3d turn = axes_of(attitude, angles) * error.segment(attitude.first_state, attitude.dof);
  if (is_euler(attitude)) {
    const Eigen::AngleAxisd between(
        Matrix3d(rotation_of(angles) *
                 rotation_of(angles - error.segment<3>(attitude.first_state)).transpose()));
    turn = between.angle() * between.axis();
    error.segment<3>(attitude.first_state) = Matrix3d(axes_of(attitude, angles)).inverse() * turn;
  }
  for (const auto& [first, dof] : vectors_of(description)) {
    const Vector3d own = series(-acting_on(dof) * turn, 1).inverse() * padded(error, first, dof);
    error.segment(first, dof) = own.head(dof);
  }
  return error;
}

}  // namespace kfleet
