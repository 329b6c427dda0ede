// Equation numbers are those of Aghili.

#include <unsupported/Eigen/MatrixFunctions>

#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using Eigen::MatrixXd;
using Eigen::Vector3d;

constexpr const char* rover = "inertial-slam";

/// The continuous system (16), in the body's axes and with our signs: position, velocity,
/// acceleration, attitude, gyro bias.
struct ContinuousSystem {
  MatrixXd transition;
  MatrixXd noise;

  /// By Van Loan's exponential.
  ContinuousSystem(const Vector3d& rate, double dt, double jerk, double walk) {
    MatrixXd f = MatrixXd::Zero(15, 15);
    f.block(0, 3, 6, 6).setIdentity();
    f.block<3, 3>(9, 9) = Eigen::Matrix3d::Identity().colwise().cross(rate);
    f.block<3, 3>(9, 12) = -Eigen::Matrix3d::Identity();
    MatrixXd both = MatrixXd::Zero(30, 30);
    both.topLeftCorner(15, 15) = -f;
    both.bottomRightCorner(15, 15) = f.transpose();
    both.block<3, 3>(6, 21).diagonal().setConstant(jerk * jerk);
    both.block<3, 3>(12, 27).diagonal().setConstant(walk * walk);
    const MatrixXd exponential = (both * dt).exp();
    transition = exponential.bottomRightCorner(15, 15).transpose();
    noise = transition * exponential.topRightCorner(15, 15);
  }
};

MatrixXd into_the_world(const Numbers& state) {
  MatrixXd turn = MatrixXd::Identity(15, 15);
  turn.block<3, 3>(9, 9) =
      Eigen::Quaterniond(state[9], state[10], state[11], state[12]).toRotationMatrix();
  return turn;
}

TEST(InertialSlam, TheTransitionAndItsNoiseAreTheClosedForms29To32) {
  const Plan plan = plan_of(rover, {"duration=1"});
  const Numbers model_parameters = {9.8, 0.7, 0};
  Numbers state(19);
  std::copy_n(Numbers{0.5, 0.1, -0.5, 0.7}.begin(), 4, state.begin() + 9);
  for (const double speed : {0.0, 1e-7, 0.3, 3.0}) {
    const Vector3d rate = speed * Vector3d(2, -3, 6) / 7;
    const Numbers inputs(rate.begin(), rate.end());
    Linearization step;
    plan.functions().linearize_step(state, inputs.data(), 0.5, model_parameters, step);
    const ContinuousSystem exact(rate, 0.5, 0.7, 0.2);

    const MatrixXd f =
        Eigen::Map<const Eigen::Matrix<double, 12, 18, Eigen::RowMajor>>(step.jacobian.data())
            .leftCols(15);
    const MatrixXd after = into_the_world(step.value);
    EXPECT_LT(
        (f - (after * exact.transition * into_the_world(state).transpose()).topRows(12)).norm(),
        1e-12)
        << speed;

    const Numbers own =
        plan.functions().own_noise(step.value, inputs, 0.5, model_parameters, {0.2, 0.2, 0.2});
    MatrixXd q(15, 15);
    for (int cell = 0; cell < 15 * 15; ++cell)
      q(cell / 15, cell % 15) = own[triangle_index(cell / 15, cell % 15)];
    q.diagonal().tail(3).array() += 0.04 * 0.5;  // The engine adds the biases' own.
    EXPECT_LT((q - after * exact.noise * after.transpose()).norm(), 1e-10) << speed;
  }
}

TEST(InertialSlam, TheTruthWandersWithTheCovarianceOfWhiteJerk) {
  const Plan plan = plan_of(rover, {"duration=1"});
  MatrixXd by_normals(9, 9);
  for (int n = 0; n < 9; ++n) {
    Numbers normals(9);
    normals[n] = 1;
    const Numbers moved = plan.functions().wander(Numbers(9), normals, 0.5, {9.8, 0, 0.7});
    by_normals.col(n) = Eigen::Map<const Eigen::VectorXd>(moved.data(), 9);
  }
  const ContinuousSystem exact(Vector3d::Zero(), 0.5, 0.7, 0);
  EXPECT_LT((by_normals * by_normals.transpose() - exact.noise.topLeftCorner(9, 9)).norm(), 1e-14);
}

TEST(InertialSlam, IsConsistentWhereWhiteJerkDrivesTheTruth) {
  SKIP_IF_SANITIZED();
  const Summary summary = run("inertial-slam-jerk").summary;
  EXPECT_EQ(summary.verdict, Verdict::consistent);
  EXPECT_EQ(summary.map->nees.value().verdict, Verdict::consistent);
  EXPECT_EQ(run("inertial-slam-jerk", {"runs=128", "path.jerk_density=0.04"}).summary.verdict,
            Verdict::overconfident);
  const Sets smooth = {"runs=128", "path.jerk_density=0", "filter.jerk_density=0.2"};
  EXPECT_LT(run("inertial-slam-jerk", smooth).summary.nees->interval->high, 18);
}

TEST(InertialSlam, ThePoseErrorStaysWithOneKnownLandmarkAndConvergesWithTwoOrThree) {
  SKIP_IF_SANITIZED();
  const auto with_known = [](int known) {
    return run(rover, {"runs=64", "duration=60", fmt::format("landmarks.known={}", known)});
  };
  const Result one = with_known(1);
  EXPECT_GT(one.rms_error("attitude_z", 60), 0.6 * degree);
  EXPECT_GT(std::hypot(one.rms_error("x", 60), one.rms_error("y", 60)), 0.5);
  for (const int known : {2, 3}) {
    const Result more = with_known(known);
    EXPECT_LT(more.rms_error("attitude_z", 60), 0.15 * degree) << known;
    EXPECT_LT(std::hypot(more.rms_error("x", 60), more.rms_error("y", 60)), 0.1) << known;
  }
}

TEST(InertialSlam, TheAdaptedNoiseFindsEachLandmarksTrueOne) {
  SKIP_IF_SANITIZED();
  constexpr int window = 500;
  for (const double assumed : {0.05, 0.25, 1.0}) {
    const Result result = run(rover, {"runs=1", "sensors.landmark.max=inf",
                                      fmt::format("filter.map.noise_window={}", window),
                                      fmt::format("filter.sensors.landmark.noise={}", assumed)});
    const Layout& layout = result.plan->layout();
    const double* row = &result.trace[trace_size(layout, result.steps.size(), {})];
    for (int slot = 0; slot < 12; ++slot, row += layout.map_trace_columns()) {
      const double truth = 0.1 + 0.05 * (static_cast<int>(row[MapTrace::identity]) % 4);
      const double pooled = std::sqrt(
          (row[MapTrace::noise(0)] + row[MapTrace::noise(1)] + row[MapTrace::noise(2)]) / 3);
      EXPECT_NEAR(pooled / truth, 1, 4 / std::sqrt(2 * 3 * window))
          << "slot " << slot << " from " << assumed;
    }
  }
}

TEST(InertialSlam, WithoutAdaptationOneNoiseFitsNoLandmark) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=32", "duration=60"};
  const Summary fixed = run(rover, sets + Sets{"filter.map.noise_window=0"}).summary;
  EXPECT_EQ(fixed.nis->verdict, Verdict::underconfident);
  EXPECT_EQ(run(rover, sets).summary.nis->verdict, Verdict::consistent);
}

}  // namespace
}  // namespace kfleet::test
