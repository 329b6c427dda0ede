#include "tests/support/reference_run.hpp"

namespace kfleet::test {
namespace {

TEST(PlanarLocalization, TheDefaultStudyFindsItsFourBiases) {
  SKIP_IF_SANITIZED();
  const Result result = run(planar);
  EXPECT_NEAR(result.summary.nees.value().mean, 7, 0.15);
  EXPECT_EQ(result.summary.used, 4096 * 600 * 4);
  const std::map<std::string, double> biases = {{"speed_bias", 0.25},
                                                {"steering_bias", degree},
                                                {"range_bias", 0.5},
                                                {"bearing_bias", 2 * degree}};
  for (const auto& [name, bias] : biases) {
    EXPECT_TRUE(result.state(name).found.value()) << name;
    EXPECT_NEAR(result.state(name).final_estimate / bias, 1, 0.01) << name;
  }
}

TEST(PlanarLocalization, IsOverconfidentWithoutBiasStates) {
  const Result result = run(planar, {"runs=32", "duration=10", "filter.estimate_biases=false"});
  EXPECT_EQ(result.summary.verdict, Verdict::overconfident);
  EXPECT_EQ(result.summary.nees.value().dof, 3);
  EXPECT_EQ(result.summary.diverged, 32);
}

TEST(PlanarLocalization, EveryVehiclePathAndMatchingIsConsistent) {
  SKIP_IF_SANITIZED();
  const std::vector<Sets> studies = {
      {"parameters.kind=unicycle"},
      {"path.shape=figure-eight"},
      {"path.shape=ellipse", "parameters.sensor_offset=[1, -0.4]"},
      {"path.shape=waypoints", "path.waypoints=[[20, 0], [0, 22], [-18, 3], [0, -20], [20, 0]]"},
      {"filter.association=nearest", "filter.gate=0.9999"},
      {"rates={odometry=25, scan=7}"}};
  for (const Sets& sets : studies) {
    EXPECT_EQ(run(planar, Sets{"runs=1024"} + sets).summary.verdict, Verdict::consistent)
        << sets[0];
  }
}

TEST(PlanarLocalization, AWrongWheelbaseShowsOnAFigureEight) {
  const Sets sets = {"runs=32", "duration=30", "path.shape=figure-eight",
                     "filter.parameters.wheelbase=2"};
  EXPECT_EQ(run(planar, sets).summary.verdict, Verdict::overconfident);
}

TEST(PlanarLocalization, PerfectOdometryFollowsACircleEvenInLongSteps) {
  const Result result = run(planar, {"runs=1", "rates={odometry=0.5, score=0.5}",
                                     "landmarks.count=0", "initial_sigma={position=0, heading=0}",
                                     "filter.initial_sigma={position=1, heading=0.1}",
                                     "sensors.speed={noise=0, bias=0, bias_walk=0}",
                                     "sensors.steering={noise=0, bias=0, bias_walk=0}"});
  EXPECT_LT(result.summary.position_rmse.value(), 1e-9);
  EXPECT_NEAR(result.state("x").final_estimate, 20 * std::cos(9), 1e-8);
}

TEST(PlanarLocalization, TheSightingJacobianIsTheClosedForm) {
  const Plan plan = plan_of(planar, {"duration=1"});
  const Numbers state = {1, 2, pi / 2, 0, 0, 0.1, 0.01};
  const Numbers model_parameters = {1, 0.4, 0.5, 0};
  const std::array<double, 3> landmark = {4, 6.5, 0};  // 3 and 4 m from the sensor
  Linearization h;
  plan.functions().linearize_residual(1, state, Numbers{5, 0}.data(),
                                      {model_parameters, landmark.data(), state}, h);
  EXPECT_THAT(h.value,
              testing::Pointwise(testing::DoubleNear(1e-14), {0.1, 0.01 - std::atan2(3, 4)}));
  EXPECT_THAT(h.jacobian, testing::Pointwise(testing::DoubleNear(1e-14),
                                             Numbers{-0.6, -0.8, 0.3, 0, 0, 1, 0,  //
                                                     0.16, -0.12, -1.08, 0, 0, 0, 1}));
}

// Equations (45) and (46) of Perera 2006.
TEST(PlanarLocalization, TheDeterminantsOfConstantBiasesNeverGrow) {
  const Plan plan =
      plan_of(planar, {"duration=10", "sensors.speed.bias_walk=0", "sensors.steering.bias_walk=0"});
  const Eigen::Array2d first = Eigen::Array2d(0.3 * 1.5 * degree, 0.6 * 3 * degree).square();
  Eigen::Array2d before = first;
  follow_reference(plan, [&](const ReferenceFilter& filter) {
    const Eigen::Array2d now(filter.covariance().block<2, 2>(3, 3).determinant(),
                             filter.covariance().block<2, 2>(5, 5).determinant());
    EXPECT_TRUE((now <= before * (1 + 1e-12)).all());
    before = now;
  });
  EXPECT_TRUE((before < 1e-4 * first).all());
}

TEST(PlanarLocalization, ALandmarkAtZeroRangeFailsNoRun) {
  const Result result =
      run(planar, {"runs=16", "duration=2", "path={shape='straight', speed=0}",
                   "initial_sigma={position=0, heading=0}", "landmarks.points=[[0.5, 0], [9, 9]]"});
  EXPECT_EQ(result.summary.failed, 0);
}

}  // namespace
}  // namespace kfleet::test
