// Equation numbers are those of Liu, Adams and Ibañez-Guzmán.

#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using Jacobian = Eigen::Matrix<double, Eigen::Dynamic, 10, Eigen::RowMajor>;

Jacobian rows_of(const Linearization& linearization) {
  return Eigen::Map<const Jacobian>(linearization.jacobian.data(),
                                    std::ssize(linearization.jacobian) / 10, 10);
}

Numbers assumed_parameters(const Plan& plan) {
  return {plan.filter.parameters.begin() + plan.layout().model_parameters(0),
          plan.filter.parameters.end()};
}

/// Level, heading along y at 6 m/s.
const Numbers northwards = {0, 0, 0, 0, 6, 0, std::sqrt(0.5), 0, 0, std::sqrt(0.5), 0};

TEST(AidedIns, TheLoopIsThePapers) {
  const Plan plan = plan_of("aided-ins", {"parameters.imu_offset=[0, 0, 0]", "rates.imu=1"});
  const Trajectory& path = *plan.scenario.truth;
  double length = 0;
  Eigen::Array2d heights(100, 0);
  for (int second = 10; second < 190; ++second) {
    const Eigen::Vector3d at = path.at(second).position;
    length += (path.at(second + 1).position - at).norm();
    heights = {std::min(heights[0], at.z()), std::max(heights[1], at.z())};
  }
  EXPECT_NEAR(length, 1100, 20);
  EXPECT_NEAR(heights[0], 20, 1);
  EXPECT_NEAR(heights[1], 50, 1);
  EXPECT_LT((path.at(190).position - path.at(0).position).norm(), 20);
}

TEST(AidedIns, TheTransitionIsPinsonsOfEquation5) {
  const Plan plan = plan_of("aided-ins", {"duration=1"});
  const double dt = 1e-5;
  Linearization step;
  plan.functions().linearize_step(northwards, Numbers{1, 2, 9, 0.1, 0.2, 0.3}.data(), dt,
                                  assumed_parameters(plan), step);
  const Jacobian f = rows_of(step);
  Jacobian rates = Jacobian::Zero(9, 10);
  rates.block<3, 3>(0, 3).setIdentity();
  // The force is (−2, 1, 9) in the world. Our attitude error has the opposite sign to the paper's.
  rates.block<3, 3>(3, 6) << 0, 9, -1, -9, 0, -2, 1, 2, 0;
  EXPECT_LT(((f - Jacobian::Identity(9, 10)) / dt - rates).norm(), 1e-4);
}

TEST(AidedIns, ThePublishedObservationLeavesOutTheAttitudeAndTheGyrosState) {
  const auto wheel_rows = [](const char* study) {
    const Plan plan = plan_of(study, {"duration=1"});
    const Numbers model_parameters = assumed_parameters(plan);
    Linearization h;
    plan.functions().linearize_residual(2, northwards, Numbers{6, 6, 0}.data(),
                                        {model_parameters, nullptr, northwards}, h);
    return rows_of(h);
  };
  Jacobian expected = Jacobian::Zero(2, 10);
  expected(0, 4) = 1;
  expected(1, 3) = -1;
  EXPECT_LT((wheel_rows("ins-published") - expected).norm(), 1e-14);
  expected(1, 8) = -6;
  EXPECT_LT((wheel_rows("aided-ins") - expected).norm(), 1e-14);

  const Summary published = run("ins-published", {"runs=32", "duration=30"}).summary;
  EXPECT_EQ(published.nees->dof, 9);
  EXPECT_EQ(published.verdict, Verdict::overconfident);
}

TEST(AidedIns, TheWheelsGiveTheVelocityAtTheLeverArm) {
  const Plan plan = plan_of("aided-ins", {"duration=1"});
  const Numbers model_parameters = assumed_parameters(plan);
  // 6 m/s and 0.5 rad/s to the left, with the IMU 1.5 m ahead and 0.2 m to the left
  EXPECT_THAT(plan.functions().residual(2, northwards, {5.6, 6.4, 0},
                                        {model_parameters, nullptr, northwards}),
              testing::Pointwise(testing::DoubleNear(1e-14), {0.5 * 0.2, -0.5 * 1.5}));
}

TEST(AidedIns, AlignmentAtRestLevelsItAndLeavesTheHeading) {
  const Result result = run("ins-free", {"runs=64", "duration=10"});
  EXPECT_LT(result.rms_error("attitude_x", 10), 0.05 * degree);
  EXPECT_LT(result.rms_error("attitude_y", 10), 0.05 * degree);
  EXPECT_NEAR(std::sqrt(result.variance("attitude_z", 10)) / degree, 1, 0.02);
  EXPECT_GT(run("ins-free", {"runs=64", "duration=10", "filter.alignment_time=0"})
                .rms_error("attitude_x", 10),
            0.35 * degree);
}

TEST(AidedIns, WarnsOfAnAlignmentOnTheMove) {
  Warnings warnings;
  make_plan(study_of("aided-ins", {"duration=10", "path.rest=5"}), warnings);
  EXPECT_THAT(warnings.all(), ElementsAre(HasSubstr("lower filter.alignment_time")));
}

TEST(AidedIns, FreeItDriftsByHundredsOfMetresAidedByAFewAndWithGnssByLess) {
  SKIP_IF_SANITIZED();
  const Result free = run("ins-free", {"runs=1024"});
  const Result aided = run("aided-ins", {"runs=1024"});
  const Result gnss = run("ins-gnss", {"runs=1024"});
  const double drift = std::hypot(free.rms_error("x", 190), free.rms_error("y", 190));
  EXPECT_GT(drift, 200);
  EXPECT_LT(drift, 1000);
  EXPECT_GT(aided.summary.position_rmse.value(), 1);
  EXPECT_LT(aided.summary.position_rmse.value(), 5);
  EXPECT_LT(gnss.summary.position_rmse.value(), aided.summary.position_rmse.value() / 3);
  for (const Result* result : {&free, &aided, &gnss})
    EXPECT_EQ(result->summary.verdict, Verdict::consistent);

  const auto spread = [&](double time) {
    return gnss.variance("x", time) + gnss.variance("y", time);
  };
  EXPECT_GT(spread(159), 2 * spread(119));  // An outage
  EXPECT_LT(spread(175), spread(159) / 2);
}

TEST(AidedIns, EachAidAloneIsConsistentAndShrinksWhatItSees) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=1024", "duration=60"};
  const Result free = run("ins-free", sets);
  const std::map<std::string, std::string> sees = {{"wheels", "vx"},
                                                   {"constraints", "vz"},
                                                   {"fog", "attitude_z"},
                                                   {"gnss", "x"},
                                                   {"altimeter", "z"}};
  for (const auto& [aid, state] : sees) {
    const Result result = run("aided-ins", sets + Sets{"filter.aids=[" + aid + "]"});
    EXPECT_EQ(result.summary.verdict, Verdict::consistent) << aid;
    EXPECT_LT(result.rms_error(state, 60), 0.8 * free.rms_error(state, 60)) << aid;
  }
}

TEST(AidedIns, InBendsTheLateralVelocityBeatsZeroAndOnAStraightItDoesNotMatter) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=1024"};
  const Summary zero = run("ins-zero-lateral", sets).summary;
  EXPECT_GT(zero.position_rmse.value(), 1.1 * run("aided-ins", sets).summary.position_rmse.value());
  EXPECT_EQ(zero.verdict, Verdict::overconfident);
  const Sets straight = {"duration=40", "path={shape='straight', hill_height=0}"};
  EXPECT_LT(run("ins-zero-lateral", sets + straight).summary.nees->mean, 10.5);
}

}  // namespace
}  // namespace kfleet::test
