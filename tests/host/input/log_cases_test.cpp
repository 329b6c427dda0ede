// Logs that are shaped like the files and the mistakes of public reports. A twin has the same
// readings in our plainest form.

#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

std::string log_case(const std::string& name) {
  return KFLEET_SOURCE_DIR "/tests/cases/logs/" + name + ".toml";
}

std::string twin_of(const std::string& name) {
  return log_case(name.substr(0, name.find('/')) + "/twin");
}

double accuracy_of(const Result& result) {
  return result.summary.position_rmse.value_or(
      result.summary.attitude_rmse.value_or(result.summary.nis->mean));
}

TEST(LogCases, ThoseThatCanBeReadEqualTheirTwins) {
  const std::map<std::string, double> figures = {{"unicycle-turn-rate-column/study", 0.04711},
                                                 {"indexed-headings/study", 0.8999},
                                                 {"indexed-headings/one-word", 0.8999},
                                                 {"indexed-headings/by-number", 0.8999},
                                                 {"numbers-beside-named-time/study", 0.03552},
                                                 {"gauss-heading/study", 0.01038},
                                                 {"rtklib-pos/study", 0.5816},
                                                 {"infinite-range/study", 0.03723},
                                                 {"time-offset/study", 0.7478},
                                                 {"sample-counter/study", 0.03435},
                                                 {"rate-alone/study", 0.02066},
                                                 {"tagged-rows/study", 0.03448},
                                                 {"tagged-rows/ragged", 0.03448},
                                                 {"no-fix-zeros/study", 1.538},
                                                 {"increments/declared", 0.8749},
                                                 {"euler-truth/declared", 1.203},
                                                 {"whole-seconds/declared", 0.03526},
                                                 {"raw-counts/declared", 0.01040},
                                                 {"repeated-fix/study", 0.7689},
                                                 {"negative-range/study", 0.03723},
                                                 {"clock-wrap/study", 1.069}};
  for (const auto& [name, figure] : figures) {
    const Result result = run(log_case(name));
    const Result twin = run(twin_of(name));
    EXPECT_NEAR(accuracy_of(result), figure, 5e-4 * figure) << name;
    EXPECT_NEAR(result.summary.nis->mean, twin.summary.nis->mean, 1e-3) << name;
    EXPECT_NEAR(result.summary.attitude_rmse.value_or(0), twin.summary.attitude_rmse.value_or(0),
                1e-6)
        << name;
    EXPECT_THAT(result.plan->scenario.misreadings, testing::IsEmpty()) << name;
  }
}

TEST(LogCases, NoTwinGetsAWarning) {
  int twins = 0;
  for (const auto& folder :
       std::filesystem::recursive_directory_iterator(KFLEET_SOURCE_DIR "/tests/cases")) {
    const auto kind = folder.path().parent_path().parent_path().filename();
    if (folder.path().filename() != "twin.toml" || (kind != "logs" && kind != "verdicts")) continue;
    Warnings warnings;
    make_plan(study_of(folder.path()), warnings);
    EXPECT_THAT(warnings.all(), testing::IsEmpty()) << folder.path();
    ++twins;
  }
  EXPECT_GT(twins, 20);
}

TEST(LogCases, EachMisreadingIsNamedWithItsKey) {
  const std::map<std::string, std::vector<std::string>> words = {
      {"latitude-as-metres",
       {"gnss.csv", "latitude", "degrees", "log.gnss.units.gnss", "log.origin"}},
      {"z-down-imu", {"imu.csv", "z points down", R"(log.imu.body = "forward-right-down")"}},
      {"../verdicts/upside-down-bias-found", {"imu.csv", "upside down", "log.imu.body"}},
      {"increments", {"imu.csv", "gravity times", "log.imu.increments = true"}},
      {"gravity-removed", {"imu.csv", "taken gravity out"}},
      {"raw-counts", {"gravity.csv", "counts", R"(units.gravity = "g/2048")"}},
      {"microtesla", {"magnetometer.csv", R"(units.magnetometer = "uT")"}},
      {"quaternion-order", {"truth.csv", "other order", R"(quaternion = "xyzw")"}},
      {"clockwise-compass", {"heading.csv", "turns against", "log.heading.world"}},
      {"repeated-fix", {"drive.csv:23", "repeat"}},
      {"whole-seconds", {"gyro.csv", "too coarse", "columns.time = [seconds, nanoseconds]"}},
      {"negative-range", {"scan.csv:10", "11 rows", "below 0"}},
      {"infinite-range", {"scan.csv:10", "11 rows", "infinite"}},
      {"euler-truth", {"truth.csv", "roll, pitch and yaw", "log.truth.euler"}},
      {"clock-wrap", {"gyro.csv:702", "wraps"}}};
  for (const auto& [name, expected] : words) {
    Warnings warnings;
    make_plan(study_of(log_case(name + "/study")), warnings);
    ASSERT_THAT(warnings.all(), testing::Not(testing::IsEmpty())) << name;
    for (const std::string& word : expected)
      EXPECT_THAT(warnings.all()[0], HasSubstr(word)) << name;
  }
  EXPECT_THAT(refusal_of([] { plan_of(log_case("clock-restart/study")); }),
              HasSubstr("gyro.csv:702: its clock restarts"));
}

TEST(LogCases, AReadingThatLacksAnAxisOrASensorHasFewerDegreesOfFreedom) {
  SKIP_IF_SANITIZED();
  use_the_tests_cache();
  for (const auto& [name, figure, dof] :
       {std::tuple{"partial-axis/study", 1.008, 2}, {"partial-sensor/study", 0.08452, 1}}) {
    const Summary summary = run(log_case(name)).summary;
    EXPECT_NEAR(*summary.position_rmse, figure, 5e-4 * figure);
    EXPECT_NEAR(summary.nis->mean, run(twin_of(name)).summary.nis->mean, 1e-6);
    EXPECT_EQ(summary.nis->dof, dof);
  }
}

using LogCasesRun = InFolder;

TEST_F(LogCasesRun, AStartFromTheReadingsComesNearTheTruth) {
  const auto summary = summary_of(log_case("from-readings/study"));
  const auto turn = [](const Eigen::Vector3d& vector) {
    return Eigen::Quaterniond(Eigen::AngleAxisd(vector.norm(), vector.normalized()));
  };
  const auto last = [](const char* column) {
    return column_in("out/trajectory.csv", column).back();
  };
  EXPECT_LT(turn({last("attitude_x"), last("attitude_y"), last("attitude_z")})
                .angularDistance(turn({1.746, 0.393, 0.672})),
            0.5 * degree);
  EXPECT_LT(summary["nis"]["mean"], 3.2);
}

TEST_F(LogCasesRun, TheDiagnosisBlamesNoNoiseForAMisreadingAndFindsNoBias) {
  const Reply reply = kfleet({"run", log_case("clockwise-compass/study"), "--out", "out"});
  EXPECT_THAT(reply.out, HasSubstr("The likeliest cause: the log is not as the study says"));
  EXPECT_THAT(reply.out, testing::Not(HasSubstr("Try filter.")));
  EXPECT_EQ(summary_in("out")["states"]["gyro_bias"]["found"], false);
}

TEST_F(LogCasesRun, ABiasThatOnlyAnAbsentSensorShowsIsNotObservable) {
  SKIP_IF_SANITIZED();
  use_the_tests_cache();
  const auto partial = summary_of(log_case("partial-sensor/study"))["observability"];
  EXPECT_EQ(partial["rank"].get<int>() + 1,
            summary_of(log_case("negative-range/twin"))["observability"]["rank"]);
}

}  // namespace
}  // namespace kfleet::test
