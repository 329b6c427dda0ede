#include <gmock/gmock.h>

#include <Eigen/Geometry>

#include "host/engine/scenario/kinematics.hpp"
#include "kernels/cpu/pack_math.hpp"
#include "kernels/math/euler.hpp"
#include "kernels/model/space.hpp"

namespace kfleet::test {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector3d;

// The exponential is a series up to 0.25.
const std::vector<double> turn_angles = {0,         1e-20, 1e-9,      1e-4, 0.2499, 0.2501,   2,
                                         pi - 1e-4, pi,    pi + 1e-4, 5,    2 * pi, 20.5 * pi};
const std::vector<Vector3d> turn_axes = {Vector3d::UnitX(), -Vector3d::UnitZ(),
                                         Vector3d(2, -3, 6) / 7};
const Quaterniond tilted = from_roll_pitch_yaw({0.4, -1.1, 2.5});

template <class T>
class Rotations : public testing::Test {
 protected:
  static constexpr double rounding = 8 * std::numeric_limits<RealOf<T>>::epsilon();

  static double number(const T& x) {
    if constexpr (std::floating_point<T>) {
      return x;
    } else {
      return x[0];
    }
  }
  static Array<T, 4> stored(const Quaterniond& q) {
    return {constant<T>(q.w()), constant<T>(q.x()), constant<T>(q.y()), constant<T>(q.z())};
  }
  static Quaterniond plus(const Quaterniond& q, const Vector3d& step) {
    Array<T, 4> point = stored(q);
    const T steps[] = {constant<T>(step.x()), constant<T>(step.y()), constant<T>(step.z())};
    Rotation::plus(point.data(), steps);
    return {number(point[0]), number(point[1]), number(point[2]), number(point[3])};
  }
  static Vector3d minus(const Quaterniond& a, const Quaterniond& b) {
    const auto turn =
        Rotation::minus(Rotation::load(stored(a).data()), Rotation::load(stored(b).data()));
    return {number(turn.x), number(turn.y), number(turn.z)};
  }
};
using RotationScalars = testing::Types<float, double, Pack<float>, Pack<double>>;
TYPED_TEST_SUITE(Rotations, RotationScalars, );

TYPED_TEST(Rotations, PlusIsEigensTurnAboutTheWorldsAxes) {
  for (const double angle : turn_angles) {
    for (const Vector3d& axis : turn_axes) {
      const Quaterniond found = this->plus(tilted, angle * axis);
      EXPECT_LT(found.angularDistance(Eigen::AngleAxisd(angle, axis) * tilted),
                this->rounding * (1 + angle))
          << angle;
      EXPECT_NEAR(found.norm(), 1, this->rounding);
    }
  }
}

TYPED_TEST(Rotations, MinusIsTheShortestTurnForQAndMinusQ) {
  for (const double angle : turn_angles) {
    for (const Vector3d& axis : turn_axes) {
      const Quaterniond a = Eigen::AngleAxisd(angle, axis) * tilted;
      for (const Quaterniond& same : {a, Quaterniond(-a.coeffs())}) {
        const Vector3d turn = this->minus(same, tilted);
        EXPECT_NEAR(turn.norm(), std::abs(std::remainder(angle, 2 * pi)), 2 * this->rounding)
            << angle;
        EXPECT_LT(this->plus(tilted, turn).angularDistance(a), 4 * this->rounding) << angle;
      }
    }
  }
}

TYPED_TEST(Rotations, AreExactAtZeroAndAtHalfATurn) {
  const Quaterniond identity = Quaterniond::Identity();
  EXPECT_EQ(this->minus(identity, identity), Vector3d::Zero());
  EXPECT_EQ(this->plus(identity, Vector3d::Zero()).coeffs(), identity.coeffs());
  EXPECT_NEAR(this->minus(Quaterniond(0, 0, 1, 0), identity).y(), pi, this->rounding);
  EXPECT_NEAR(this->minus(this->plus(identity, {1e-9, 0, 0}), identity).x() / 1e-9, 1, 1e-5);
}

TYPED_TEST(Rotations, KeepTheirLengthOverManySteps) {
  Quaterniond q = tilted;
  for (int step = 0; step < 20000; ++step) q = this->plus(q, {0.01, 0.02, -0.005});
  EXPECT_NEAR(q.norm(), 1, this->rounding);
}

template <class V>
Eigen::Matrix<double, 3, 6> partials_of(const V& v) {
  Eigen::Matrix<double, 3, 6> partials;
  for (int j = 0; j < 6; ++j) {
    const auto unit = [&](int k) { return k == j ? 1.0 : 0.0; };
    partials.col(j) << row_times<6>(v.x, unit), row_times<6>(v.y, unit), row_times<6>(v.z, unit);
  }
  return partials;
}

/// `change(a, b)` is what two small vectors do to the result.
template <class Change>
Eigen::Matrix<double, 3, 6> differences_of(const Change& change) {
  Eigen::Matrix<double, 3, 6> partials;
  for (int j = 0; j < 6; ++j) {
    const Eigen::Matrix<double, 6, 1> step = 1e-6 * Eigen::Matrix<double, 6, 1>::Unit(j);
    partials.col(j) =
        (change(step.head<3>(), step.tail<3>()) - change(-step.head<3>(), -step.tail<3>())) / 2e-6;
  }
  return partials;
}

Quaterniond exp_of(const Vector3d& turn) {
  return Quaterniond(Eigen::AngleAxisd(turn.norm(), turn.normalized()));
}

template <int First>
auto seeded(const Quaterniond& q) {
  const double stored[] = {q.w(), q.x(), q.y(), q.z()};
  return Rotation::seed<First>(stored, 1.0);
}

TEST(RotationPartials, MatchEigensDifferencesFromZeroToNearlyHalfATurn) {
  for (const double angle : {0.0, 1e-9, 0.3, 2.0, pi - 1e-3}) {
    const Vector3d v = angle * turn_axes[2];
    const auto dual = Vector<3>::seed<3>(v.data(), 1.0);
    const auto expect_near = [&](const auto& result, const auto& change) {
      EXPECT_LT((partials_of(result) - differences_of(change)).norm(), 1e-8) << angle;
    };
    expect_near(to_world(seeded<0>(tilted), dual), [&](const Vector3d& a, const Vector3d& b) {
      return exp_of(a) * tilted * Vector3d(v + b);
    });
    expect_near(to_body(seeded<0>(tilted), dual), [&](const Vector3d& a, const Vector3d& b) {
      return (exp_of(a) * tilted).conjugate() * Vector3d(v + b);
    });
    expect_near(turned(seeded<0>(tilted), dual).tangent, [&](const Vector3d& a, const Vector3d& b) {
      return rotation_vector(exp_of(a) * tilted * exp_of(v + b) * (tilted * exp_of(v)).conjugate());
    });
    const Quaterniond other = exp_of(v) * tilted;
    expect_near(turn_between(seeded<0>(other), seeded<3>(tilted)),
                [&](const Vector3d& a, const Vector3d& b) {
                  return rotation_vector(exp_of(a) * other * (exp_of(b) * tilted).conjugate());
                });
  }
}

TEST(EulerAngles, TurnAndChangeAsEigensDo) {
  const auto turns = euler_turns(vec(0.4, -1.1, 2.5));
  const auto apart = [](const Vec3<double>& a, const Vector3d& b) {
    return (Vector3d(a.x, a.y, a.z) - b).norm();
  };
  const Vector3d v(1, -2, 3);
  EXPECT_LT(apart(to_world(turns, vec(1.0, -2.0, 3.0)), tilted * v), 1e-14);
  EXPECT_LT(apart(to_body(turns, vec(1.0, -2.0, 3.0)), tilted.conjugate() * v), 1e-14);
  const auto after = [&](double dt) {
    return Kinematics{.world_from_body = tilted * exp_of(dt * v)}.roll_pitch_yaw();
  };
  EXPECT_LT(apart(euler_rates(turns, vec(1.0, -2.0, 3.0)), (after(1e-6) - after(-1e-6)) / 2e-6),
            1e-8);
}

}  // namespace
}  // namespace kfleet::test
