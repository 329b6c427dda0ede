// Raw scans, the victoria-park format, and scoring after a rigid fit.

#include <complex>

#include "host/input/logs/laser_features.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using Point = std::complex<double>;

TEST(PointFeatures, AreTheNarrowClustersInFrontOfBothNeighbours) {
  const double far = HUGE_VAL;
  const Numbers ranges = {3,  3,   far,             // At the edge
                          10, 10,  10,  far,        // A tree
                          5,  far,                  // One beam
                          20, 20,  8,   8,   far,   // Half hidden by a tree
                          50, 50,  50,  50,  far};  // Too wide
  const auto features = point_features({ranges, -0.04, 0.01}, {0.7, 2, 1.2});
  ASSERT_EQ(features.size(), 2);
  EXPECT_NEAR(features[0].range, 10 * (1 + 2 * std::cos(0.01)) / 3, 1e-12);
  EXPECT_NEAR(features[0].bearing, 0, 1e-12);
  EXPECT_NEAR(features[1].bearing, 0.075, 1e-12);
  EXPECT_EQ(point_features({ranges, 0, 0.01}, {0.7, 1, 2}).size(), 4);
  EXPECT_TRUE(point_features({{}, 0, 0.01}, {0.7, 1, 2}).empty());
}

/// A car drives an arc among thin trees. Its GPS has another origin, and is turned by 1 rad.
class VictoriaPark : public InFolder {
 protected:
  VictoriaPark() {
    std::string odometry;
    std::string laser;
    std::string gps;
    for (int k = 0; k <= 50; ++k) {
      const double time = 0.2 * k;
      const Point heading = std::polar(1.0, 0.1 * time);
      const Point scanner = Point(0, 20) * (1.0 - heading) + heading * Point(3.78, 0.5);
      odometry += fmt::format("{:.1f}\t{}\t{}\r\n", time, 2 - 0.76 * 0.1, std::atan(2.83 / 20));
      laser += fmt::format("{:.1f}\t", time);
      for (int beam = 0; beam < 361; ++beam) {
        laser += fmt::format(
            "{:.3f}\t",
            k == 20 ? 81.91
                    : range_along(scanner, heading * std::polar(1.0, (beam - 180) * degree / 2)));
      }
      const Point fix = Point(100, -50) + std::polar(1.0, 1.0) * scanner;
      gps += fmt::format("{:.1f}\t{}\t{}\r\n", time, fix.imag(), fix.real());
    }
    write("park/DRS.txt", odometry);
    write("park/LASER.txt", laser);
    write("park/GPS.txt", gps);
    write("park.toml",
          "model = 'planar-slam'\nlog = { format = 'victoria-park', path = 'park', align = 'rigid' "
          "}\n"
          "vehicle = { wheelbase = 2.83, encoder_offset = 0.76, sensor_offset = [3.78, 0.5] }\n");
  }

  static double range_along(Point from, Point direction) {
    double nearest = 81.91;
    for (const Point tree :
         {Point(12, 8), Point(14, -5), Point(21, 3), Point(20, 15), Point(27, 14)}) {
      const Point seen = (tree - from) / direction;
      const double half_chord = 0.04 - seen.imag() * seen.imag();
      if (seen.real() > 0 && half_chord > 0)
        nearest = std::min(nearest, seen.real() - std::sqrt(half_chord));
    }
    return nearest;
  }
};

TEST_F(VictoriaPark, IsMappedFromRawScansAndScoredAfterANamedFit) {
  const Reply reply = kfleet({"run", "park.toml", "--out", "out"});
  EXPECT_THAT(reply.out, HasSubstr("after a rigid fit"));
  const nlohmann::json summary = summary_in("out");
  EXPECT_EQ(summary["landmarks"], 5);
  EXPECT_EQ(summary["map"]["empty_scans"], 1);
  EXPECT_LT(summary["position_rmse"], 0.1);
  EXPECT_EQ(summary["alignment"]["kind"], "rigid");
  EXPECT_NEAR(summary["alignment"]["rotation"][3], std::sin(0.5), 0.01);
  EXPECT_NEAR(summary["alignment"]["translation"][0], 100, 0.2);
  EXPECT_TRUE(summary["nees"].is_null());
  EXPECT_TRUE(summary["map"]["wrong_match_rate"].is_null());
}

TEST_F(VictoriaPark, IsNotFittedByItsMirrorImage) {
  Warnings warnings;
  const Table gps = read_table("park/GPS.txt", {{{"time"}, {"north"}, {"east"}}, true}, warnings);
  std::string swapped;
  for (std::size_t row = 0; row < gps.rows(); ++row) {
    swapped += fmt::format("{} {} {}\n", format_time(gps.times[row]), gps.at("east", row),
                           gps.at("north", row));
  }
  write("park/GPS.txt", swapped);
  EXPECT_GT(run("park.toml").summary.position_rmse.value(), 1);
}

TEST_F(VictoriaPark, NamesWhatIsWrongWithItsScans) {
  const std::string laser = read("park/LASER.txt");
  const auto refusal = [](const Sets& sets = {}) {
    return refusal_of([&] { plan_of("park.toml", sets); });
  };
  EXPECT_THAT(refusal({"log.align=none"}), HasSubstr("has a frame of its own"));
  EXPECT_THAT(refusal({"runs=2"}), HasSubstr("expected one run"));
  write("park/LASER.txt", "0.0\t1\ttree\t" + laser);
  EXPECT_THAT(refusal(), HasSubstr("scan 1, beam 2: found 'tree'"));
  write("park/LASER.txt", laser.substr(0, 4) + laser.substr(11));  // One range is lost.
  EXPECT_THAT(refusal(), HasSubstr("361 ranges after each"));

  write("park/LASER.txt", laser + "10.2\t5\t5");
  Warnings warnings;
  make_plan(study_of("park.toml"), warnings);
  EXPECT_THAT(warnings.all(), Contains(HasSubstr("has 2 of 361 ranges")));
}

}  // namespace
}  // namespace kfleet::test
