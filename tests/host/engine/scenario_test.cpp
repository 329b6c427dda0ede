#include <fmt/ranges.h>

#include "host/engine/scenario/driven_path.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Scenarios : public InFolder {
 protected:
  static Scenario scenario_of(const Sets& sets) {
    const Study study = study_of(planar, sets);
    Warnings warnings;
    return simulated_scenario(study, study.model().info.description, warnings);
  }
};

TEST_F(Scenarios, EveryShapeIsDrivenAtItsSpeedAlongItsHeading) {
  for (const char* shape : {"circle", "ellipse", "figure-eight", "straight", "waypoints"}) {
    const DrivenPath path(
        study_of(planar, {fmt::format("path.shape={}", shape),
                          "path.waypoints=[[0, 0], [30, 5], [20, 30], [-5, 9], [0, 0]]"}),
        100);
    for (int k = 0; k < 140; ++k) {
      const double time = 0.7 * k;
      const Kinematics now = path.at(time);
      const Eigen::Vector3d moved =
          (path.at(time + 1e-4).position - path.at(time - 1e-4).position) / 2e-4;
      ASSERT_LT((moved - now.velocity).norm(), 1e-6) << shape << " at " << time;
      ASSERT_LT((now.body_velocity() - Eigen::Vector3d(3, 0, 0)).norm(), 1e-12) << shape;
    }
  }
}

TEST_F(Scenarios, ACircleHasItsClosedForm) {
  const Kinematics now = DrivenPath(study_of(planar, {"path.slip=0.1"}), 100).at(50);
  EXPECT_LT((now.position - Eigen::Vector3d(20 * std::cos(7.5), 20 * std::sin(7.5), 0)).norm(),
            1e-9);
  EXPECT_NEAR(now.body_rate.z(), 0.15, 1e-9);
  EXPECT_NEAR(std::atan2(now.body_velocity().y(), now.body_velocity().x()), -0.1 * 9 / 20, 1e-12);
}

TEST_F(Scenarios, AVehicleRestsAndThenSpeedsUp) {
  const DrivenPath path(study_of(planar, {"path={shape='straight', rest=2, speed_up=4}"}), 10);
  EXPECT_EQ(path.at(1.9).position.x(), 0);
  EXPECT_DOUBLE_EQ(path.at(4).velocity.x(), 1.5);
  EXPECT_DOUBLE_EQ(path.at(7).position.x(), 9);
}

TEST_F(Scenarios, AnOpenPathThatIsTooShortIsRefused) {
  EXPECT_THAT(
      refusal_of([] { scenario_of({"path={shape='waypoints', waypoints=[[0, 0], [30, 0]]}"}); }),
      HasSubstr("ends after 10 s"));
}

TEST_F(Scenarios, APathFromAFileFollowsItsPoses) {
  const Scenario circle = scenario_of({"duration=1"});
  std::string tum = "# time x y z qx qy qz qw\n";
  std::string csv = "time,x,y\n";
  for (int k = 0; k <= 100; ++k) {
    const Kinematics pose = circle.truth->at(0.2 * k);
    const Eigen::Vector4d xyzw = (k % 2 == 0 ? 1 : -1) * pose.world_from_body.coeffs();
    tum += fmt::format("{} {} {}\n", 1000 + 0.2 * k, fmt::join(pose.position, " "),
                       fmt::join(xyzw, " "));
    csv += fmt::format("{},{},{}\n", 0.2 * k, pose.position.x(), pose.position.y());
  }
  for (const std::string& file : {write("path.tum", tum), write("path.csv", csv)}) {
    const Scenario scenario = scenario_of({"path.shape=file", "path.file=" + file});
    EXPECT_EQ(scenario.duration, to_nanoseconds(20));
    EXPECT_LT((scenario.truth->at(10.1).position - circle.truth->at(10.1).position).norm(), 1e-6);
    EXPECT_NEAR(scenario.truth->at(10.1).heading(), circle.truth->at(10.1).heading(), 1e-6);
  }
}

TEST_F(Scenarios, AScanHoldsTheNearestLandmarksWithinReach) {
  const Sets sets = {"duration=0.1", "path={shape='straight', speed=0}", "landmarks.nearest=2",
                     "landmarks.points=[[9, 0], [-2, 0], [3, 1], [50, 0]]"};
  EXPECT_THAT(scenario_of(sets).readings[1].landmarks, ElementsAre(1, 2));
  EXPECT_THAT(scenario_of(sets + Sets{"sensors.bearing.max=90 deg"}).readings[1].landmarks,
              ElementsAre(2, 0));
  EXPECT_THAT(scenario_of(sets + Sets{"sensors.range.max=2.6"}).readings[1].landmarks,
              ElementsAre(1));
  EXPECT_NEAR(scenario_of(sets + Sets{"sensors.range.scale=10 %"}).readings[1].values[0], 2.75,
              1e-12);
}

TEST_F(Scenarios, LandmarksComeFromAFileOrAScatter) {
  write("map.csv", "id,x,y\n7,1,2\n9,3,4\n");
  EXPECT_THAT(scenario_of({"duration=1", "landmarks.file=map.csv"}).landmarks.at(1).position,
              ElementsAre(3, 4, 0));
  const Scenario scatter =
      scenario_of({"duration=1", "landmarks={layout='scattered', count=200, area=[10, 2]}"});
  Eigen::Array2d farthest = Eigen::Array2d::Zero();
  for (const Landmark& landmark : scatter.landmarks) {
    farthest = farthest.max(Eigen::Array2d(landmark.position.data()).abs());
  }
  EXPECT_TRUE((farthest <= Eigen::Array2d(5, 1)).all() &&
              (farthest > Eigen::Array2d(4.5, 0.9)).all());
}

TEST_F(Scenarios, AnOutageTakesItsReadingsOut) {
  const Result result = run(planar, {"runs=1", "duration=5", "sensors.bearing.outages=[[1, 3]]"});
  EXPECT_EQ(result.summary.used, 4 * 30);
  EXPECT_GT(result.variance("y", 2.9), 4 * result.variance("y", 3));
}

}  // namespace
}  // namespace kfleet::test
