#include "host/analysis/evaluate/line_search.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;
using testing::Not;

/// One fault, and the key that mends it.
struct Fault {
  std::string model;
  std::string set;
  std::string key;
};

/// Beside each, two assumptions that are a little off and do no harm.
const std::map<std::string, Sets> harmless = {
    {"line-localization",
     {"duration=120", "filter.initial_sigma.position=0.55",
      "filter.sensors.speed.bias_sigma=0.33"}},
    {"heading",
     {"duration=600", "filter.initial_sigma.heading=3.5 deg",
      "filter.sensors.gyro.bias_sigma=0.012"}},
    {"attitude",
     {"duration=200", "filter.initial_sigma.attitude=3.3 deg",
      "filter.sensors.gyro.bias_walk=2.1e-5"}},
    {planar,
     {"duration=120", "filter.sensors.bearing.noise=0.51 deg",
      "filter.sensors.range.bias_sigma=0.8"}},
    {"inertial-localization",
     {"duration=35", "filter.sensors.range.noise=0.103", "filter.initial_sigma.position=0.15"}},
    {"aided-ins",
     {"duration=70", "filter.aids=[wheels, constraints, fog, gnss, altimeter]",
      "filter.sensors.altimeter.noise=1.03", "filter.initial_sigma.velocity=0.012"}},
    {"planar-slam",
     {"duration=20", "filter.sensors.bearing.noise=0.51 deg",
      "filter.sensors.range.bias_sigma=0.7"}},
    {"inertial-slam-jerk",
     {"filter.initial_sigma.position=0.33", "filter.sensors.gyro.bias_walk=2.2e-5"}}};

const std::vector<Fault> single_faults = {
    {"line-localization", "filter.sensors.fix.noise=0.4", "filter.sensors.fix.noise"},
    {"line-localization", "filter.sensors.speed.noise=0.01", "filter.sensors.speed.noise"},
    {"line-localization", "sensors.range.scale=0.01", "filter.sensors.range.scale"},
    {"heading", "filter.sensors.heading.noise=6 deg", "filter.sensors.heading.noise"},
    {"heading", "filter.sensors.gyro.bias_walk=0.0001", "filter.sensors.gyro.bias_walk"},
    {"attitude", "filter.sensors.attitude.noise=2 deg", "filter.sensors.attitude.noise"},
    {"attitude", "sensors.gyro.scale=[0.2, 0, 0]", "filter.sensors.gyro.scale"},
    {planar, "filter.sensors.range.noise=0.07", "filter.sensors.range.noise"},
    {planar, "filter.sensors.steering.noise=0.05 deg", "filter.sensors.steering.noise"},
    {planar, "sensors.range.scale=0.05", "filter.sensors.range.scale"},
    {planar, "filter.parameters.sensor_offset=[0.5, 0.3]", "filter.parameters.sensor_offset"},
    {"inertial-localization", "filter.sensors.bearing.noise=0.25 deg",
     "filter.sensors.bearing.noise"},
    {"inertial-localization", "filter.sensors.gyro.noise_density=0.45 deg/sqrt(h)",
     "filter.sensors.gyro.noise_density"},
    {"inertial-localization", "filter.parameters.sensor_offset=[1.4, 0, 0.5]",
     "filter.parameters.sensor_offset"},
    {"aided-ins", "sensors.wheels.scale=0.02", "filter.sensors.wheels.scale"},
    {"aided-ins", "sensors.gnss.bias=[2, 0, 0]", "filter.sensors.gnss.bias"},
    {"aided-ins", "sensors.accel.bias=[0, 0, 0.03]", "filter.sensors.accel.bias"},
    {"aided-ins", "sensors.gyro.misalignment=[0, 0.05, 0, 0, 0, 0]",
     "filter.sensors.gyro.misalignment"},
    {"planar-slam", "filter.sensors.speed.noise=0.01", "filter.sensors.speed.noise"},
    {"inertial-slam-jerk", "filter.sensors.accel.noise_density=0.003",
     "filter.sensors.accel.noise_density"}};

class CauseSearch : public InFolder {
 protected:
  static bool names_first(const Fault& fault, const nlohmann::json& summary) {
    const std::string line = summary["diagnosis"].empty() ? "" : summary["diagnosis"][0];
    const bool names = line.find(fault.key + " = ") < line.find(" = ");
    if (!names)
      std::cout << fault.model << " with " << fault.set << ": " << summary["verdict"] << ". "
                << line << '\n';
    return names;
  }

  static std::string log_of(const std::string& study, const Sets& sets) {
    std::vector<std::string> arguments = {"simulate", study, "--out", "log"};
    for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
    std::filesystem::remove_all("log");
    EXPECT_EQ(kfleet(arguments).exit, 0);
    return "log/study.toml";
  }
};

TEST_F(CauseSearch, NamesASingleFaultOfASimulation) {
  SKIP_IF_SANITIZED();
  int named = 0;
  for (const Fault& fault : single_faults)
    named += names_first(fault, summary_of(fault.model,
                                           harmless.at(fault.model) + Sets{fault.set, "runs=128"}))
                 ? 1
                 : 0;
  std::cout << named << " of " << single_faults.size() << " named\n";
  EXPECT_GE(named, 18);
}

TEST_F(CauseSearch, NamesASingleFaultOfALogWithoutTruth) {
  SKIP_IF_SANITIZED();
  int named = 0;
  for (const Fault& fault : single_faults) {
    const std::string log = log_of(fault.model, harmless.at(fault.model) + Sets{fault.set});
    std::filesystem::remove("log/truth.csv");
    named += names_first(fault, summary_of(log)) ? 1 : 0;
  }
  std::cout << named << " of " << single_faults.size() << " named\n";
  EXPECT_GE(named, 12);
}

TEST_F(CauseSearch, HarmlessDifferencesAloneFailNoCheck) {
  SKIP_IF_SANITIZED();
  for (const auto& [model, sets] : harmless) {
    const auto summary = summary_of(model, sets + Sets{"runs=128"});
    EXPECT_THAT(summary["verdict"], Not(HasSubstr("confident"))) << model;
    EXPECT_EQ(summary["causes"].size(), 0) << model;
  }
}

TEST_F(CauseSearch, FitsTheValueAndItMendsTheLog) {
  const std::string log = log_of("line-localization", {"duration=30", "sensors.range.scale=0.02"});
  const auto cause = summary_of(log)["causes"].at(0);
  EXPECT_EQ(cause["key"], "filter.sensors.range.scale");
  EXPECT_NEAR(std::stod(cause["value"].get<std::string>()), 0.02, 0.001);
  const auto mended = summary_of(
      log, {fmt::format("filter.sensors.range.scale={}", cause["value"].get<std::string>())});
  EXPECT_THAT(mended["checks"].dump(), Not(HasSubstr("failed")));
}

TEST_F(CauseSearch, TakesFromTheTruthWhatTheInnovationsCannotShow) {
  const std::string log = log_of(
      "heading", {"duration=100", "sensors.heading.bias=8 deg", "initial_sigma.heading=20 deg"});
  const auto cause = summary_of(log)["causes"].at(0);
  EXPECT_EQ(cause["key"], "filter.sensors.heading.bias");
  EXPECT_NEAR(std::stod(cause["value"].get<std::string>()), 8 * degree, 1 * degree);
}

TEST_F(CauseSearch, CanBeSwitchedOff) {
  const Sets sets = {"runs=64", "duration=20", "filter.sensors.heading.noise=1 deg"};
  EXPECT_EQ(summary_of("heading", sets)["causes"].at(0)["value"], R"("3 deg")");
  const auto off = summary_of("heading", sets + Sets{"analysis.find_cause=false"});
  EXPECT_EQ(off["verdict"], "overconfident");
  EXPECT_EQ(off["causes"].size(), 0);
  EXPECT_EQ(off["warnings"].size(), 0);
}

TEST(LineSearch, FindsTheVertexOfAParabolaInOneStepAndWalksBeyondItsEnds) {
  LineSearch search;
  const auto learn = [&](double x) { search.learn(x, x < -5 ? NAN : (x - 7) * (x - 7)); };
  for (const double x : {-9.0, 0.0, 1.0}) learn(x);
  for (int round = 0; round < 10; ++round) std::ranges::for_each(search.next_places(false), learn);
  EXPECT_NEAR(search.best_place(), 7, 1e-9);
}

}  // namespace
}  // namespace kfleet::test
