#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr const char* slam = "planar-slam";
const Sets clean_scans = {"landmarks={detection=1, clutter=0}"};

TEST(PlanarSlam, FindsTheBiasesOfTable1AndAMapAsGoodAsItBelieves) {
  SKIP_IF_SANITIZED();
  const Result result = run(slam);
  const std::map<std::string, double> biases = {{"speed_bias", 0.25},
                                                {"steering_bias", degree},
                                                {"range_bias", 0.5},
                                                {"bearing_bias", 2 * degree}};
  for (const auto& [name, bias] : biases) {
    EXPECT_TRUE(result.state(name).found.value()) << name;
    EXPECT_NEAR(result.state(name).final_estimate / bias, 1, 0.02) << name;
  }
  const MapSummary map = result.summary.map.value();
  EXPECT_NEAR(map.landmarks, 25, 0.1);
  EXPECT_EQ(map.nees.value().verdict, Verdict::consistent);
  EXPECT_LT(map.wrong_match_rate.value(), 1e-3);
  EXPECT_LT(map.false_landmark_rate.value(), 1e-2);
}

TEST(PlanarSlam, WithoutBiasStatesTheErrorLeavesItsThreeSigmaBounds) {
  const Sets sets = {"runs=16", "duration=10"};
  const Result with = run(slam, sets);
  const Result without = run(slam, sets + Sets{"filter.estimate_biases=false"});
  const auto position_in_sigmas = [](const Result& result) {
    return std::hypot(result.rms_error("x", 10), result.rms_error("y", 10)) /
           std::sqrt(result.variance("x", 10) + result.variance("y", 10));
  };
  EXPECT_LT(position_in_sigmas(with), 2);
  EXPECT_GT(position_in_sigmas(without), 3);
  EXPECT_EQ(without.summary.verdict, Verdict::overconfident);
}

// Nothing tells the heading of the whole map, so its σ must not fall below that of the start.
TEST(PlanarSlam, FirstEstimatesCureTheOverconfidence) {
  SKIP_IF_SANITIZED();
  const Result standard = run("slam-uncertain-start");
  const Result cured = run("slam-first-estimates");
  EXPECT_EQ(standard.summary.verdict, Verdict::overconfident);
  EXPECT_LT(standard.state("heading").final_sigma, 0.9 * degree);
  EXPECT_EQ(cured.summary.verdict, Verdict::consistent);
  EXPECT_GT(cured.state("heading").final_sigma,
            0.97 * degree);  // The start's position tells a little.
}

TEST(PlanarSlam, TwoKnownLandmarksAnchorTheMap) {
  SKIP_IF_SANITIZED();
  const Result anchored = run("slam-uncertain-start", {"runs=512", "landmarks.known=2"});
  EXPECT_EQ(anchored.summary.verdict, Verdict::consistent);
  EXPECT_LT(anchored.state("heading").final_sigma, 0.25 * degree);
  EXPECT_NEAR(anchored.summary.map->landmarks, 23, 0.1);
}

TEST(PlanarSlam, WithEveryLandmarkKnownItIsLocalization) {
  const Sets sets = {"runs=9",
                     "duration=5",
                     "initial_sigma={position=0.1, heading=0.02}",
                     "landmarks.nearest=4",
                     "sensors.range.max=inf",
                     "filter={association='identity', gate=1}"};
  const Summary mapping = run(slam, sets + clean_scans + Sets{"landmarks.known=25"}).summary;
  EXPECT_NEAR(mapping.nees->mean, run(planar, sets).summary.nees->mean, 1e-8);
  EXPECT_EQ(mapping.map->landmarks, 0);
  EXPECT_FALSE(mapping.map->nees);
}

TEST(PlanarSlam, ANewLandmarkCarriesThePoseAndTheBiasesInItsVariance) {
  const Result result = run(
      slam, clean_scans +
                Sets{"runs=1", "duration=0.1", "filter.association=identity",
                     "path={shape='straight', speed=0}",
                     "vehicle={kind='unicycle', sensor_offset=[0, 0]}",
                     "landmarks.points=[[10, 0]]", "initial_sigma={position=0.2, heading=0}",
                     "sensors.speed={noise=0, bias=0, bias_sigma=0, bias_walk=0}",
                     "sensors.turn_rate={noise=0, bias=0, bias_sigma=0, bias_walk=0}",
                     "sensors.range={noise=1e-6, bias=0}", "sensors.bearing={noise=1e-7, bias=0}",
                     "filter.sensors={range.noise=0.1, bearing.noise=0.01}"});
  const double* const row = &result.trace[result.plan->layout().trace_columns()];
  EXPECT_NEAR(row[MapTrace::variance(0)], 0.04 + 0.01 + 0.36, 1e-6);
  EXPECT_NEAR(row[MapTrace::variance(1)], 0.04 + 100 * (1e-4 + std::pow(3 * degree, 2)), 1e-6);
}

TEST(PlanarSlam, MissesAndClutterComeAtTheirRates) {
  const Sets sets = {"runs=64", "duration=5", "filter={association='identity', gate=1}",
                     "landmarks.count=6", "sensors.range.max=100"};
  const Summary summary = run(slam, sets + Sets{"landmarks={detection=0.7, clutter=2}"}).summary;
  const double scans = 64 * 50;
  EXPECT_NEAR((summary.used + summary.map->added) / (6 * scans), 0.7,
              4 * std::sqrt(0.21 / (6 * scans)));
  EXPECT_NEAR((summary.unmatched - summary.map->added) / scans, 2, 4 * std::sqrt(2 / scans));
}

TEST(PlanarSlam, ConfirmationKeepsClutterOutAndQualityTakesItOut) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=16", "duration=20", "landmarks.clutter=1", "filter.map.capacity=300"};
  const MapSummary careful = *run(slam, sets).summary.map;
  const MapSummary hasty =
      *run(slam, sets + Sets{"filter.map={confirm_after=1, min_quality=0}"}).summary.map;
  const MapSummary tidy = *run(slam, sets + Sets{"filter.map.confirm_after=1"}).summary.map;
  EXPECT_LT(careful.false_landmark_rate.value(), 0.02);
  EXPECT_GT(hasty.false_landmark_rate.value(), 0.7);
  EXPECT_EQ(hasty.deleted, 0);
  EXPECT_GT(hasty.wrong_match_rate.value(), 3 * careful.wrong_match_rate.value());
  EXPECT_GT(tidy.deleted, 16 * 50);
  EXPECT_LT(tidy.landmarks, hasty.landmarks / 2);
  EXPECT_EQ(tidy.added - tidy.deleted, 16 * tidy.landmarks);
}

TEST(PlanarSlam, ALandmarkIsConfirmedAtItsThirdSighting) {
  const Sets sets = clean_scans + Sets{"runs=4", "landmarks.points=[[25, 5]]"};
  EXPECT_EQ(run(slam, sets + Sets{"duration=0.2"}).summary.map->landmarks, 0);
  EXPECT_EQ(run(slam, sets + Sets{"duration=0.3"}).summary.map->landmarks, 1);
}

TEST(PlanarSlam, AFullMapTurnsSightingsAwayAndSaysSo) {
  const Result result = run(slam, {"runs=9", "duration=5", "filter.map.capacity=3"});
  EXPECT_EQ(result.summary.failed, 0);
  EXPECT_EQ(result.summary.map->landmarks, 3);
  EXPECT_GT(result.summary.map->turned_away, 0);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("the map was full at 3 landmarks")));
}

TEST(PlanarSlam, ScansWithoutSightingsAreCounted) {
  for (const char* blind : {"landmarks.count=0", "landmarks.detection=0", "sensors.range.max=1"}) {
    const Summary summary = run(slam, clean_scans + Sets{"runs=3", "duration=2", blind}).summary;
    EXPECT_EQ(summary.failed, 0) << blind;
    EXPECT_EQ(summary.map->empty_scans, 3 * 20) << blind;
    EXPECT_FALSE(summary.map->rmse) << blind;
    EXPECT_TRUE(std::isfinite(summary.nees->mean)) << blind;
  }
}

TEST(PlanarSlam, ALandmarkAtZeroRangeIsCountedAndFailsNoRun) {
  for (const char* matching : {"filter.association=nearest", "filter.association=identity"}) {
    for (const char* known : {"landmarks.known=0", "landmarks.known=1"}) {
      const Summary summary = run(slam, clean_scans + Sets{"runs=9", "duration=2", matching, known,
                                                           "path={shape='straight', speed=0}",
                                                           "landmarks.points=[[0.5, 0], [9, 9]]",
                                                           "sensors.range={bias=0, bias_sigma=0}"})
                                  .summary;
      EXPECT_EQ(summary.failed, 0);
      EXPECT_NEAR(summary.map->too_close, 9 * 20, 3);
      EXPECT_TRUE(std::isfinite(summary.map->nees.value().mean));
    }
  }
}

TEST(PlanarSlam, AnEncoderOnOneWheelIsCorrectedToTheAxle) {
  for (const char* kind : {"parameters.kind=bicycle", "parameters.kind=unicycle"}) {
    const Sets sets = clean_scans + Sets{"runs=1",
                                         "duration=10",
                                         kind,
                                         "landmarks.count=0",
                                         "parameters.encoder_offset=0.76",
                                         "initial_sigma={position=0, heading=0}",
                                         "filter.initial_sigma={position=1, heading=1}",
                                         "sensors.speed={noise=0, bias=0, bias_walk=0}",
                                         "sensors.steering={noise=0, bias=0, bias_walk=0}",
                                         "sensors.turn_rate={noise=0, bias=0, bias_walk=0}"};
    EXPECT_LT(run(slam, sets).summary.position_rmse.value(), 1e-8) << kind;
    EXPECT_GT(
        run(slam, sets + Sets{"filter.parameters.encoder_offset=0"}).summary.position_rmse.value(),
        0.3)
        << kind;
  }
}

TEST(PlanarSlam, RefusesAnchorsThatItCannotHave) {
  EXPECT_THAT(refusal_of([] {
                plan_of(slam, {"duration=1", "landmarks.known=26"});
              }),
              HasSubstr("at most the 25"));
  EXPECT_THAT(refusal_of([] {
                plan_of(slam, {"duration=1", "landmarks.known=4", "filter.map.capacity=3"});
              }),
              HasSubstr("room for landmarks.known"));
}

class SlamResults : public InFolder {};

TEST_F(SlamResults, HoldTheFirstRunsMapWithItsErrors) {
  const Reply reply = kfleet({"run", slam, "--runs", "3", "--set", "duration=4", "--set",
                              "landmarks.known=1", "--out", "out"});
  EXPECT_THAT(reply.out, HasSubstr("Map at the end"));
  EXPECT_THAT(read("out/map.csv"), HasSubstr("\n0,known,12,0,0,0,0,0,"));
  Warnings warnings;
  const Table map = read_table("out/map.csv", {{{"x_error"}, {"y_error"}, {"x_sigma"}}}, warnings);
  const Table runs =
      read_table("out/runs.csv", {{{"landmarks"}, {"map_rmse"}, {"map_nees"}}}, warnings);
  ASSERT_EQ(map.rows(), runs.at("landmarks", 0) + 1);
  double square = 0;
  for (std::size_t row = 0; row < map.rows(); ++row)
    square += std::pow(std::hypot(map.at("x_error", row), map.at("y_error", row)), 2);
  EXPECT_NEAR(std::sqrt(square / runs.at("landmarks", 0)), runs.at("map_rmse", 0), 1e-12);
  const nlohmann::json summary = summary_in("out");
  EXPECT_NEAR(summary["map"]["nees"]["mean"],
              (runs.at("map_nees", 0) + runs.at("map_nees", 1) + runs.at("map_nees", 2)) / 3, 1e-9);
  EXPECT_GT(summary["landmarks"], 5);
  EXPECT_EQ(summary["map"]["false_landmark_rate"], 0);
}

}  // namespace
}  // namespace kfleet::test
