#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class Replay : public InFolder {
 protected:
  static void simulate(const std::string& model = "planar-localization", const Sets& sets = {}) {
    Sets arguments = {"simulate", model, "--out", "log", "--set", "duration=5"};
    for (const std::string& set : sets) arguments = arguments + Sets{"--set", set};
    ASSERT_EQ(kfleet(arguments).exit, 0);
  }

  static Reply replay(const Sets& options = {}) {
    return kfleet(Sets{"run", "log/study.toml", "--out", "out"} + options);
  }
};

TEST_F(Replay, OfASimulatedRunGivesThatRunsResult) {
  const std::vector<std::pair<std::string, Sets>> studies = {
      {"line-localization", {}},
      {"heading", {}},
      {"planar-slam", {"landmarks.known=2"}},
      {"attitude", {"filter.aids=[attitude, sun, gravity, magnetometer]"}},
      {"inertial-localization", {}},
      {"ins-gnss", {"path.rest=1", "filter.alignment_time=1"}},
      {"planar-localization", {"filter.sensors.range.noise=0.2", "sensors.range.max=12"}},
      {"planar-localization",
       {"parameters.kind=unicycle", "sensors.range.outages=[[1, 2]]", "filter.gate=0.9"}}};
  for (const auto& [model, changes] : studies) {
    const Sets sets = changes + Sets{"only_run=7"};
    simulate(model, sets);
    const bool has_outage = &changes == &studies.back().second;
    EXPECT_THAT(replay().errors, testing::MatchesRegex(has_outage ? "[^\n]* 1 gap [^\n]*\n" : ""));
    const Summary direct = run(model, sets + Sets{"duration=5"}).summary;
    const nlohmann::json replayed = summary_in("out");
    EXPECT_NEAR(replayed["nees"]["mean"], direct.nees->mean, 1e-8) << model;
    EXPECT_NEAR(replayed["nis"]["mean"], direct.nis->mean, 1e-8) << model;
    EXPECT_EQ(replayed["measurements"]["gated"], direct.gated);
  }
}

TEST_F(Replay, OfAWanderingTruthMapsWhatWasNotSurveyed) {
  simulate("inertial-slam-jerk", {"path.jerk_density=0.2", "filter.jerk_density=0.2"});
  const Summary direct = run("inertial-slam-jerk", {"runs=1", "duration=5", "path.jerk_density=0.2",
                                                    "filter.jerk_density=0.2"})
                             .summary;
  const Summary replayed = run("log/study.toml").summary;
  EXPECT_NEAR(replayed.position_rmse.value(), direct.position_rmse.value(), 1e-9);
  EXPECT_NEAR(replayed.map->nees.value().mean, direct.map->nees.value().mean, 1e-6);

  for (int line = 5; line <= 13; ++line) replace_line("log/landmarks.csv", line, "");
  const Summary anchored = run("log/study.toml").summary;
  EXPECT_EQ(anchored.position_rmse, replayed.position_rmse);
  EXPECT_EQ(anchored.map->landmarks, replayed.map->landmarks);
  EXPECT_FALSE(anchored.map->rmse);
}

TEST_F(Replay, WithoutTruthIsJudgedByItsNis) {
  simulate();
  std::filesystem::remove("log/truth.csv");
  EXPECT_EQ(replay({"--set", "sensors.range.noise=0.01"}).exit, 0);
  const nlohmann::json summary = summary_in("out");
  EXPECT_TRUE(summary["nees"].is_null());
  EXPECT_TRUE(summary["position_rmse"].is_null());
  EXPECT_EQ(summary["verdict"], "overconfident");

  write("bare.toml", "model = 'planar-localization'\nlog.path = 'log'");
  EXPECT_THAT(kfleet({"run", "bare.toml"}).errors,
              HasSubstr("filter.initial_state.position is missing"));
}

TEST_F(Replay, DoesNotScoreAcrossAGapInTheTruth) {
  simulate();
  for (int line = 13; line <= 31; ++line) replace_line("log/truth.csv", line, "");  // 1.1 to 2.9 s
  const Result result = run("log/study.toml");
  EXPECT_TRUE(result.steps.rms_error(0, result.epoch_at(1)));
  EXPECT_FALSE(result.steps.rms_error(0, result.epoch_at(2)));
  EXPECT_EQ(result.summary.nees->dof, 7);
}

TEST_F(Replay, MatchesByNearestNeighbourWithoutIdentities) {
  simulate();
  const Summary by_identity = run("log/study.toml").summary;
  replace_line("log/scan.csv", 1, "time,note,range,bearing");
  EXPECT_THAT(replay().errors, HasSubstr("found no column 'landmark'"));
  EXPECT_EQ(run("log/study.toml", {"filter.association=nearest"}).summary.nees->mean,
            by_identity.nees->mean);
}

TEST_F(Replay, SimulatesASensorFromTheRecordedTruthAnewInEachRun) {
  simulate();
  std::filesystem::remove("log/scan.csv");
  const Plan plan = plan_of("log/study.toml", {"log.simulate=['scan']", "runs=2"});
  const Batch batch = Launcher(plan, best_cpu(plan), Precision::f64).run({.runs = 2}, {});
  EXPECT_EQ(batch.at(Layout::run(RunSum::used), 0), 50 * 25);
  EXPECT_NE(batch.at(Layout::run(RunSum::nis), 0), batch.at(Layout::run(RunSum::nis), 1));
}

TEST_F(Replay, RefusesAMalformedRowAndWritesNothing) {
  simulate();
  replace_line("log/scan.csv", 30, "0.8,3,twelve,0.1");
  const Reply reply = replay();
  EXPECT_EQ(reply.exit, 2);
  EXPECT_THAT(reply.errors, AllOf(HasSubstr("scan.csv:30"), HasSubstr("twelve")));
  EXPECT_FALSE(std::filesystem::exists("out"));
}

TEST_F(Replay, RefusesClocksThatDoNotOverlap) {
  simulate();
  write("log/truth.csv", "time,x,y,heading\n1000,0,0,0\n1001,1,0,0\n");
  EXPECT_THAT(replay().errors, HasSubstr("expected their clocks to overlap"));
}

TEST_F(Replay, AssumesTheConstraintsThatALogLacks) {
  write("log/imu.csv",
        "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n0,0,0,0,0,0,9.80665\n2,0,0,0,0,0,0\n");
  write("log/wheels.csv", "time,left,right\n1,3,3\n");
  write("log/truth.csv",
        "time,x,y,z,qw,qx,qy,qz\n0,0,0,0,1,0,0,0\n1,3,0,0,1,0,0,0\n2,6,0,0,1,0,0,0\n");
  const Sets sets = {"log.path=log", "filter.aids=[wheels, constraints]"};
  const Summary summary = run("aided-ins", sets).summary;
  EXPECT_EQ(summary.used, 1 + 20);
  EXPECT_LT(summary.position_rmse.value(), 1e-9);
  EXPECT_THAT(refusal_of([&] { plan_of("aided-ins", sets + Sets{"log.simulate=[gnss]"}); }),
              HasSubstr("does not read gnss"));
}

TEST_F(Replay, ReadsEurocToTheNanosecondAndMixesInSimulatedFixes) {
  constexpr Nanoseconds start = 1'400'000'000'000'000'123;
  std::string imu =
      "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y,w_RS_S_z,a_RS_S_x,a_RS_S_y,a_RS_S_z\n";
  std::string truth =
      "#timestamp, p_RS_R_x [m], p_RS_R_y, p_RS_R_z, q_RS_w [], q_RS_x, q_RS_y, q_RS_z, v_RS_R_x, "
      "v_RS_R_y, v_RS_R_z, b_w_RS_S_x\n";
  for (int k = 0; k <= 1000; ++k) {
    const Nanoseconds time = start + Nanoseconds{10'000'000} * k;
    const double sign = k % 2 == 0 ? 1 : -1;
    imu += fmt::format("{},0.03,0,0.5,0,0,9.8\n", time);
    if (k < 100) continue;
    truth += fmt::format("{},1,2,3,{},0,0,{},0,0,0,9\n", time, sign * std::cos(k / 400.0),
                         sign * std::sin(k / 400.0));
  }
  write("flight/mav0/imu0/data.csv", imu);
  write("flight/mav0/state_groundtruth_estimate0/data.csv", truth);
  for (const std::string folder : {"flight", "flight/mav0"}) {
    const Result result =
        run("attitude",
            {"runs=8", "log={format='euroc', simulate=['attitude']}", "log.path=" + folder,
             "rates.attitude=10", "sensors.attitude.noise=0.5 deg", "sensors.gyro.bias_sigma=0.1"});
    EXPECT_EQ(result.plan->scenario.origin, start + 1'000'000'000);
    EXPECT_EQ(result.summary.used, 8 * 90);
    EXPECT_NEAR(result.state("gyro_bias_x").final_estimate, 0.03, 1e-3);
    EXPECT_NEAR(result.state("gyro_bias_z").final_estimate, 0, 1e-3);
  }
  replace_line("flight/mav0/imu0/data.csv", 9, "1400000000070000123,0,0");
  EXPECT_THAT(refusal_of([] {
                plan_of("attitude", {"log={format='euroc', path='flight', simulate=['attitude']}"});
              }),
              HasSubstr("imu0/data.csv:9: found 3 cells"));
}

TEST_F(Replay, ReadsMrclamByBarcodeAndHoldsItsOdometry) {
  write("m/Barcodes.dat", "# Subject Barcode\n1 5\n6 63\n");
  write("m/Landmark_Groundtruth.dat", "6 \t 10 \t 0 \t 0.001 \t 0.001\n");
  write("m/Robot4_Odometry.dat", "1248444187.5 1 0\n1248444189.5 3 0\n1248444190.5 9 0\n");
  write("m/Robot4_Groundtruth.dat",
        "1248444187 -0.5 0 0\n1248444187.5 0 0 0\n1248444190.5 5 0 0\n");
  write("m/Robot4_Measurement.dat",
        "1248444188.5 63 9 0\n1248444188.5 5 1 0\n1248444188.5 6 1 0\n1248444189 63 1 2\n");
  write("m.toml",
        "model = 'planar-localization'\nlog = { format = 'mrclam', path = 'm', robot = 4 }");
  EXPECT_THAT(kfleet({"run", "m.toml"}).errors, HasSubstr("records no steering"));

  const Result result =
      run("m.toml", {"vehicle={kind='unicycle', sensor_offset=[0, 0]}", "filter.gate=0.99"});
  EXPECT_NEAR(result.state("x").final_estimate, 5, 1e-9);
  EXPECT_EQ(result.summary.used, 1);
  EXPECT_EQ(result.summary.gated, 1);
  EXPECT_EQ(result.summary.unmatched, 2);
  EXPECT_EQ(result.plan->scenario.origin, 1248444187'500'000'000);
}

}  // namespace
}  // namespace kfleet::test
