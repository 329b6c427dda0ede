// The ranks that the papers state, and those that follow from their systems, from `kfleet run`.

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

struct RankCase {
  std::string name;
  std::string study;
  Sets sets;
  int frozen_loss;  ///< Unobservable directions; −1 where nothing is claimed
  int loss;
};

std::string points(const std::string& list) { return "landmarks.points=[" + list + "]"; }

std::vector<RankCase> planar_cases() {
  const Sets straight = {"path.shape=straight", "duration=5"};
  const Sets brief = {"duration=20"};
  return {
      {"line", "line-localization", brief, 0, 0},
      {"line_without_fix", "line-localization", brief + Sets{"filter.use_fix=false"}, 1, 1},
      {"planar_one", planar, brief + Sets{points("[5, 8]")}, 2, 1},
      {"planar_two", planar, brief + Sets{points("[5, 8], [-12, 3]")}, 0, 0},
      {"planar_along_a_ray", planar, straight + Sets{points("[30, 0], [45, 0]")}, 1, 1},
      {"planar_on_opposite_sides", planar, straight + Sets{points("[30, 0], [-15, 0]")}, 0, 0},
      {"planar_standing", planar, brief + Sets{points("[5, 8], [-12, 3]"), "path.speed=0"}, 2, 2},
      {"slam_none_known", "planar-slam", {}, 4, 3},
      {"slam_one_known", "planar-slam", {"landmarks.known=1"}, 2, 1},
      {"slam_two_known", "planar-slam", {"landmarks.known=2"}, 0, 0},
      {"ins_published", "ins-published", {"duration=40"}, 3, -1},
      {"ins_published_without_gyro",
       "ins-published",
       {"duration=40", "filter.aids=[wheels, constraints]"},
       4,
       -1},
      {"attitude", "attitude", brief, 0, 0},
  };
}

std::vector<RankCase> inertial_cases() {
  const std::vector<std::pair<std::string, Sets>> motions = {
      {"tilted", {"path.sway=0.2", "path.hill_height=2"}},
      {"turning", {"path.shape=file", "path.file=spiral.csv"}},
      {"straight", {"path.shape=straight"}}};
  const std::vector<std::pair<std::string, Sets>> maps = {
      {"one", {points("[5, 8, 0.5]"), "filter.constraints=false"}},
      {"two", {points("[5, 8, 0.5], [-12, 3, 0.5]"), "filter.constraints=false"}},
      {"three", {points("[5, 8, 0.5], [-12, 3, 0.5], [2, -9, 0.5]"), "filter.constraints=false"}},
      {"constrained", {points("[5, 8, 0.5], [-12, 3, 0.5]")}}};
  const int frozen[3][4] = {{9, 11, 12, 14}, {9, 10, 10, 12}, {8, 10, 10, 12}};
  const int along[3][4] = {{12, 13, 13, 14}, {9, 10, 10, 14}, {8, 10, 10, 12}};
  std::vector<RankCase> cases;
  cases.reserve(12);
  for (std::size_t i = 0; i < 12; ++i) {
    cases.push_back({"inertial_" + motions[i / 4].first + "_" + maps[i % 4].first,
                     "inertial-localization",
                     Sets{"duration=20"} + motions[i / 4].second + maps[i % 4].second,
                     14 - frozen[i / 4][i % 4], 14 - along[i / 4][i % 4]});
  }
  // At a steady speed too, a pitch looks like a steady climb. A changing rate of turn shows the
  // tilt.
  cases.push_back({"inertial_circle", "inertial-localization",
                   Sets{"duration=20", "path.shape=circle"} + maps[3].second, 2, 1});
  cases.push_back(
      {"inertial_ellipse", "inertial-localization", Sets{"duration=20"} + maps[1].second, 4, 2});
  return cases;
}

std::vector<RankCase> rover_cases() {
  const auto seeing = [](const std::string& name, const std::string& known, int count, int frozen,
                         int along) {
    const Sets yawing = {"duration=20", "path={shape='straight', hill_height=0, sway=[0, 0, 0.8]}",
                         "sensors.landmark.max=inf"};
    return RankCase{"rover_" + name, "inertial-slam",
                    yawing + Sets{points(known + ", [3, -7, 2], [9, 9, 0]"),
                                  fmt::format("landmarks.known={}", count)},
                    frozen, along};
  };
  const std::string three = "[5, 8, 1], [-6, 3, 3], [12, -4, 0]";
  return {seeing("none", three, 0, 6, 4),
          seeing("one", three, 1, 3, 1),
          seeing("two", three, 2, 1, 0),
          seeing("two_on_a_vertical", "[5, 8, 1], [5, 8, 4]", 2, 1, 1),
          seeing("three_in_line", "[5, 8, 1], [7, 5, 2], [11, -1, 4]", 3, 1, 0),
          seeing("three", three, 3, 0, 0)};
}

class Rank : public InFolder {
 protected:
  static nlohmann::json observability(const std::string& study, const Sets& sets) {
    return summary_of(study, Sets{"runs=1", "analysis.runs=0"} + sets)["observability"];
  }
};

class RankTable : public Rank, public testing::WithParamInterface<RankCase> {};

TEST_P(RankTable, Holds) {
  if (GetParam().study != planar) SKIP_IF_SANITIZED();
  std::string spiral = "time,x,y,heading\n";  // A steady rate of turn at a rising speed
  for (int k = 0; k <= 1000; ++k) {
    const double time = k / 50.0;
    const Eigen::Vector2d at = Eigen::Rotation2Dd(0.2 * time) * Eigen::Vector2d(5, -10 - time);
    spiral += fmt::format("{},{},{},{}\n", time, at.x(), at.y(), 0.2 * time);
  }
  write("spiral.csv", spiral);
  const RankCase& expected = GetParam();
  const nlohmann::json found = observability(expected.study, expected.sets);
  const int dimension = found["dimension"];
  EXPECT_EQ(found["frozen_rank"], dimension - expected.frozen_loss);
  if (expected.loss < 0) return;
  EXPECT_EQ(found["rank"], dimension - expected.loss);
  EXPECT_EQ(found["unobservable"].size(), expected.loss);
}

const auto name_of_case = [](const auto& instance) { return instance.param.name; };
INSTANTIATE_TEST_SUITE_P(Planar, RankTable, testing::ValuesIn(planar_cases()), name_of_case);
INSTANTIATE_TEST_SUITE_P(Inertial, RankTable, testing::ValuesIn(inertial_cases()), name_of_case);
INSTANTIATE_TEST_SUITE_P(Rover, RankTable, testing::ValuesIn(rover_cases()), name_of_case);

TEST_F(Rank, TwoLandmarksOnOneRayLoseARankAtThatInstantAlone) {
  // After 1 s on the circle, the sensor and both landmarks lie on a line along x.
  const double y = 20 * std::sin(0.15) + 0.5 * std::cos(0.15);
  const auto found =
      observability(planar, {"duration=2", points(fmt::format("[30, {0}], [45, {0}]", y))});
  EXPECT_EQ(found["rank"], 7);
  std::vector<double> expected(20, 7);
  expected[9] = 6;
  EXPECT_EQ(column_in("out/steps.csv", "frozen_rank"), expected);
}

TEST_F(Rank, OnlyAWalkingSpeedBiasIsControllable) {
  EXPECT_EQ(
      observability("line-localization", {"sensors.speed.bias_walk=0"})["controllability_rank"], 1);
  EXPECT_EQ(observability("line-localization", {})["controllability_rank"], 2);
}

TEST_F(Rank, DoNotDependOnScaleOriginOrLength) {
  SKIP_IF_SANITIZED();
  const auto ranks = [](const std::string& study, int landmarks, double scale, double shift,
                        double seconds) {
    std::string path = "time,x,y,heading\n";
    for (int k = 0; k <= 10 * seconds; ++k) {
      const double angle = 0.015 * k;
      path += fmt::format("{},{},{},{}\n", k / 10.0, shift + 20 * scale * std::cos(angle),
                          shift + 20 * scale * std::sin(angle), wrap_angle(angle + pi / 2));
    }
    std::string list = fmt::format("[{}, {}]", shift + 5 * scale, shift + 8 * scale);
    if (landmarks > 1) list += fmt::format(", [{}, {}]", shift - 12 * scale, shift + 3 * scale);
    Sets sets = {"path.shape=file", "path.file=" + write("path.csv", path), points(list),
                 fmt::format("duration={}", seconds), "sensors.range.max=inf"};
    sets.push_back(study == "inertial-localization"
                       ? fmt::format("parameters.sensor_offset=[{}, 0, 0.5]", scale)
                       : fmt::format("vehicle={{wheelbase={}, sensor_offset=[{}, 0]}}", 2.5 * scale,
                                     0.5 * scale));
    const auto found = observability(study, sets);
    return std::pair<int, int>(found["rank"], found["frozen_rank"]);
  };
  for (const auto& [study, landmarks, rank, frozen] : {std::tuple(planar, 1, 6, 5),
                                                       {planar, 2, 7, 7},
                                                       {"planar-slam", 2, 8, 7},
                                                       {"inertial-localization", 2, 12, 12}}) {
    const std::pair expected(rank, frozen);
    EXPECT_EQ(ranks(study, landmarks, 1, 0, 30), expected) << study;
    EXPECT_EQ(ranks(study, landmarks, 1000, 0, 30), expected) << study;
    EXPECT_EQ(ranks(study, landmarks, 1, 10'000, 30), expected) << study;
    EXPECT_EQ(ranks(study, landmarks, 1, 0, 300), expected) << study;
  }
}

}  // namespace
}  // namespace kfleet::test
