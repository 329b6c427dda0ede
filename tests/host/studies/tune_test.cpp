#include "host/studies/tune/search.hpp"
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

  const std::string fit = read("tuned/tuning.csv");
  replace_line("log/heading.csv", 91, "90,1.6");
  const auto spoilt = tune("log/study.toml", sets);
  EXPECT_EQ(read("tuned/tuning.csv"), fit);
  EXPECT_GT(spoilt["before"]["nis"]["mean"], found["before"]["nis"]["mean"]);
  EXPECT_EQ(found["share_taken"], 1);
  EXPECT_LT(spoilt["share_taken"], 1);
}

TEST_F(Tune, ByConsistencyFindsProcessNoiseWhereItIsNeededAndNoneElsewhere) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"tune.method=consistency", "duration=30", "tune.runs=16"};
  const auto slipping = tune(planar, sets + Sets{"path={slip=0.1, shape='figure-eight'}"});
  EXPECT_GT(slipping["keys"]["filter.process_noise.position"]["after"], 0);
  EXPECT_LT(slipping["after"]["nees"]["mean"],
            slipping["before"]["nees"]["mean"].get<double>() / 2);
  EXPECT_EQ(tune(planar, sets)["keys"]["filter.process_noise.position"]["after"], 0);
  EXPECT_EQ(summary_in("tuned")["warnings"].size(), 0);
}

TEST_F(Tune, OffersAGaussMarkovBiasForColouredInnovations) {
  SKIP_IF_SANITIZED();
  kfleet({"simulate", "line-localization", "--out", "log", "--set", "duration=300", "--set",
          "landmarks.count=1", "--set",
          "sensors.range={bias_walk=0.4, bias_time=1, bias_sigma=0.3}", "--set",
          "filter.sensors.range={bias_walk=0, bias_time=inf}"});
  std::filesystem::remove("log/truth.csv");
  const auto offer =
      tune("log/study.toml",
           {"tune.vary.filter.sensors.range.noise={from=0.01, to=10}"})["gauss_markov"];
  EXPECT_THAT(summary_in("tuned")["warnings"].dump(),
              testing::HasSubstr("innovations of range are coloured"));
  const auto number = [&](const char* key) {
    return std::stod(offer.at(std::string("filter.sensors.range.") + key).get<std::string>());
  };
  EXPECT_NEAR(number("bias_time"), 1, 0.3);
  EXPECT_NEAR(number("bias_walk"), 0.4, 0.06);
  EXPECT_NEAR(number("noise"), 0.2, 0.02);
  Sets sets;
  for (const auto& item : offer.items())
    sets.push_back(item.key() + "=" + item.value().get<std::string>());
  EXPECT_EQ(summary_of("tuned/tuned.toml")["whiteness"]["range"]["white"], false);
  EXPECT_EQ(summary_of("tuned/tuned.toml", sets)["whiteness"]["range"]["white"], true);
}

TEST_F(Tune, SaysWhereAModelHasNoBiasForColouredInnovations) {
  kfleet({"simulate", verdict_case("drifting-compass"), "--set", "duration=1500", "--set",
          "rates={gyro=1, score=1}", "--out", "log"});
  std::filesystem::remove("log/truth.csv");
  tune("log/study.toml", {"tune={population=8, generations=4}",
                          "tune.vary.filter.sensors.heading.noise={from=0.01, to=0.1}"});
  EXPECT_THAT(summary_in("tuned")["warnings"].dump(),
              testing::HasSubstr("no bias state for heading"));
}

TEST_F(Tune, KeepsTheValuesWhereAllThatItFindsIsWorse) {
  const auto found =
      tune("heading", {"duration=30", "tune={population=8, generations=8}",
                       "tune.vary.filter.sensors.heading.noise={from=0.001, to=0.01}"});
  EXPECT_EQ(found["share_taken"], 0);
  EXPECT_THAT(summary_in("tuned")["warnings"].dump(),
              testing::HasSubstr("keeps the study's values"));
  EXPECT_DOUBLE_EQ(by_name(study_of("tuned/tuned.toml")).number("filter.sensors.heading.noise"),
                   3 * degree);
}

TEST_F(Tune, SaysWhyAKeyEndedAtAnEdge) {
  tune("heading",
       {"duration=30", "tune={population=8, generations=8}", "filter.sensors.heading.noise=0.002",
        "tune.vary.filter.sensors.heading.noise={from=0.001, to=0.01}"});
  EXPECT_THAT(summary_in("tuned")["warnings"].dump(),
              testing::HasSubstr("edge of its range: the data ask for still more"));
}

TEST_F(Tune, WritesOnlyKeysThatApply) {
  kfleet({"simulate", "heading", "--set", "duration=30", "--out", "log"});
  tune("log/study.toml", {"tune={population=8, generations=2}", "sensors.heading.noise=0.04"});
  EXPECT_EQ(summary_of("tuned/tuned.toml")["warnings"].size(), 0);
  summary_of("log/study.toml", {"sensors.gyro.bias_time=50"});
  std::filesystem::copy("out/study.toml", "repeated.toml");
  EXPECT_EQ(summary_of("repeated.toml")["warnings"].size(), 0);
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
                    "filter.parameters.sensor_offset=[0, 0]", "filter.known_initial_biases=true",
                    "filter.estimate_biases=false",
                    "tune.vary.filter.parameters.sensor_offset[0]={from=-1, to=2}"});
  EXPECT_EQ(found["keys"].size(), 1);
  EXPECT_NEAR(found["keys"]["filter.parameters.sensor_offset[0]"]["after"], 0.5, 0.05);
}

}  // namespace
}  // namespace kfleet::test
