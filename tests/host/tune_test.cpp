#include "host/tune/search.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

class Tune : public InFolder {
 protected:
  static nlohmann::json tune(const std::string& study, const Sets& sets) {
    std::vector<std::string> arguments = {"tune", study, "--out", "tuned"};
    for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
    if (const Reply reply = kfleet(arguments); reply.exit != 0)
      throw std::runtime_error(reply.errors);
    return summary_in("tuned")["tune"];
  }

  static void expect_the_true_noises(const nlohmann::json& found) {
    EXPECT_NEAR(found["keys"]["filter.sensors.range.noise"]["after"], 0.1, 0.01);
    EXPECT_NEAR(found["keys"]["filter.sensors.bearing.noise"]["after"], 0.5 * degree,
                0.05 * degree);
  }
};

TEST(Search, FollowsANarrowValleyAndLeavesAFlatKeyAlone) {
  Search search({0.5, 0.5, 0.5}, 64, 1);
  for (int generation = 0; generation < 40; ++generation) {
    const Numbers x = search.candidates();
    Numbers costs;
    for (std::size_t i = 0; i < x.size(); i += 3)
      costs.push_back(1e6 * std::pow(x[i] + x[i + 1] - 1, 2) + 1e4 * std::pow(x[i] - 0.8, 2));
    search.learn(x, costs);
  }
  EXPECT_THAT(search.best(), testing::Pointwise(testing::DoubleNear(0.005), {0.8, 0.2, 0.5}));
}

TEST_F(Tune, RecoversNoisesThatAreTenTimesWrong) {
  SKIP_IF_SANITIZED();
  for (const char* method : {"tune.method=likelihood", "tune.method=consistency"}) {
    for (const char* gate : {"filter.gate=1", "filter.gate=0.999"}) {
      SCOPED_TRACE(fmt::format("{} {}", method, gate));
      const auto found =
          tune(planar, {method, gate, "tune.generations=25", "filter.sensors.range.noise=1",
                        "filter.sensors.bearing.noise=0.05 deg"});
      expect_the_true_noises(found);
      EXPECT_NE(found["before"]["verdict"], "consistent");
      EXPECT_EQ(found["after"]["verdict"], "consistent");
    }
  }
  EXPECT_EQ(summary_of("tuned/tuned.toml")["verdict"], "consistent");
}

TEST_F(Tune, GainsNothingByGatingEverything) {
  SKIP_IF_SANITIZED();
  const auto found = tune(planar, {"filter.gate=0.99", "filter.sensors.range.noise=0.01",
                                   "filter.sensors.bearing.noise=0.05 deg"});
  expect_the_true_noises(found);
  EXPECT_GT(found["before"]["left_out"], 0.5);
  EXPECT_LT(found["after"]["left_out"], 0.02);
}

TEST_F(Tune, NeedsNoTruthAndFitsNothingThatItHoldsOut) {
  kfleet({"simulate", "heading", "--set", "duration=100", "--out", "log"});
  std::filesystem::remove("log/truth.csv");
  const Sets sets = {"tune={population=16, generations=10}", "filter.sensors.heading.noise=30 deg"};
  const auto found = tune("log/study.toml", sets);
  EXPECT_NEAR(found["keys"]["filter.sensors.heading.noise"]["after"], 3 * degree, 1 * degree);
  EXPECT_LT(found["after"]["cost"], found["before"]["cost"]);

  replace_line("log/heading.csv", 91, "90,1.6");
  const auto spoilt = tune("log/study.toml", sets);
  EXPECT_EQ(spoilt["keys"], found["keys"]);
  EXPECT_GT(spoilt["after"]["nis"]["mean"], found["after"]["nis"]["mean"]);
}

TEST_F(Tune, WorksForEveryModel) {
  for (const std::string& model : model_names()) {
    const auto found = tune(model, {"duration=1", "tune={population=8, generations=2, runs=1}"});
    EXPECT_EQ(found["generations"], 2) << model;
    EXPECT_EQ(kfleet({"run", "tuned/tuned.toml", "--runs", "1"}).exit, 0) << model;
  }
}

TEST_F(Tune, VariesWhatItIsToldTo) {
  const auto found =
      tune(planar, {"duration=8", "path.radius=8", "tune={population=16, generations=8, runs=1}",
                    "filter.vehicle.sensor_offset=[0, 0]", "filter.known_initial_biases=true",
                    "filter.estimate_biases=false",
                    "tune.vary.filter.vehicle.sensor_offset[0]={from=-1, to=2}"});
  EXPECT_EQ(found["keys"].size(), 1);
  EXPECT_NEAR(found["keys"]["filter.vehicle.sensor_offset[0]"]["after"], 0.5, 0.05);
}

}  // namespace
}  // namespace kfleet::test
