#include "host/studies/hypotheses/bank.hpp"
#include "host/studies/hypotheses/weights.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;

using Hypotheses = InFolder;

TEST(Weights, SurviveCostsThatWouldUnderflow) {
  Weights weights(3);
  ASSERT_TRUE(weights.weigh({1e6, 1e6 + 2 * std::log(3.0), NAN}));
  EXPECT_THAT(weights.shares(), ElementsAre(DoubleNear(0.75, 1e-9), DoubleNear(0.25, 1e-9), 0));
  EXPECT_NEAR(weights.effective(), 1.6, 1e-9);
  ASSERT_TRUE(weights.weigh({0, 1e5, -1e9}));
  ASSERT_TRUE(weights.weigh({2e5, 0, 0}));
  EXPECT_EQ(weights.best(), 1);
  EXPECT_FALSE(weights.weigh({NAN, NAN, 0}));
}

TEST(Weights, AreResampledSystematically) {
  Weights weights(8);
  weights.weigh({NAN, 0, NAN, 2 * std::log(2.0), NAN, NAN, 2 * std::log(2.0), NAN});
  EXPECT_THAT(weights.draw_ancestors(0.3), ElementsAre(1, 1, 1, 1, 3, 3, 6, 6));
}

TEST_F(Hypotheses, ThatAreAllAlikeGiveThePlainRun) {
  for (const std::string& model : model_names()) {
    const Sets sets = {"runs=2", "duration=2"};
    const Summary alone = run(model, sets).summary;
    const auto bank =
        summary_of(model, sets + Sets{"hypotheses.vary.filter.outliers=[0.01, 0.01, 0.01]"});
    EXPECT_NEAR(bank["nees"]["mean"].get<double>() / alone.nees->mean, 1, 1e-6) << model;
    EXPECT_NEAR(bank["nis"]["mean"].get<double>() / alone.nis->mean, 1, 1e-6) << model;
    EXPECT_EQ(bank["measurements"]["used"], alone.used) << model;
    EXPECT_NEAR(bank["hypotheses"]["effective"], 3, 1e-9) << model;
  }
}

TEST_F(Hypotheses, HaveTheExactPosteriorOfALinearModel) {
  // Priors of 0.03 about means spread evenly are one flat prior, whose filter is exact.
  const Sets sets = {"runs=1", "duration=3", "initial_sigma.heading=0"};
  const Result flat = run("heading", sets + Sets{"filter.initial_sigma.heading=100"});
  const auto bank = summary_of(
      "heading",
      sets + Sets{"filter.initial_sigma.heading=0.03",
                  "hypotheses.vary.filter.initial_state.heading={from=1, to=2.2, points=121}"});
  EXPECT_NEAR(bank["states"]["heading"]["final_estimate"], flat.state("heading").final_estimate,
              1e-6);
  EXPECT_NEAR(bank["states"]["heading"]["final_sigma"], flat.state("heading").final_sigma, 1e-6);
}

TEST_F(Hypotheses, WeighAlikeOnEveryBackEnd) {
  for (const char* model : {planar, "planar-slam"}) {
    Warnings warnings;
    const Bank bank(
        study_of(model, {"duration=1", "filter.association=nearest", "filter.gate=0.999",
                         "hypotheses={count=12, matches='drawn', resample_below=0.9}",
                         "hypotheses.vary.filter.sensors.range.noise={from=0.05, to=0.4}"}),
        warnings);
    const auto on = [&](const Backend& backend) {
      return bank.run(Launcher(bank.plan(), backend, Precision::f64), std::array{0U}, {})[0]
          .history;
    };
    EXPECT_THAT(on(best_cpu(bank.plan())), Pointwise(DoubleNear(1e-4), on(reference_backend())))
        << model;
    EXPECT_THAT(on(stand_in_device(bank.plan())),
                Pointwise(DoubleNear(1e-4), on(reference_backend())))
        << model;
  }
}

TEST_F(Hypotheses, FindTheWheelbase) {
  SKIP_IF_SANITIZED();
  const auto found = summary_of(
      planar, {"runs=1", "path.shape=figure-eight", "hypotheses.count=256",
               "hypotheses.vary.filter.parameters.wheelbase={from=2, to=3.2}"})["hypotheses"];
  EXPECT_NEAR(found["best"]["filter.parameters.wheelbase"], 2.5, 0.1);
  EXPECT_NEAR(found["mean"]["filter.parameters.wheelbase"], 2.5, 0.1);
  EXPECT_LT(found["effective"], 30);
}

TEST_F(Hypotheses, FindAKidnappedRobot) {
  SKIP_IF_SANITIZED();
  summary_of("kidnapped-robot", {"runs=60"});
  const Numbers errors = column_in("out/runs.csv", "final_position_error");
  EXPECT_GE(std::count_if(errors.begin(), errors.end(), [](double error) { return error < 0.5; }),
            57);
}

TEST_F(Hypotheses, ThatDrawTheirMatchesDivergeLessInClutter) {
  SKIP_IF_SANITIZED();
  const auto nearest = summary_of("slam-in-clutter");
  const auto drawn = summary_of("slam-in-clutter", {"hypotheses={count=16, matches='drawn'}"});
  EXPECT_GE(nearest["diverged"], 10);
  EXPECT_LT(drawn["diverged"], nearest["diverged"]);
  EXPECT_LT(drawn["position_rmse"], nearest["position_rmse"]);
}

TEST_F(Hypotheses, RefuseWhatCannotBeMeant) {
  const auto refusal = [](const Sets& sets) {
    std::vector<std::string> arguments = {"run", planar};
    for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
    return kfleet(arguments).errors;
  };
  EXPECT_THAT(refusal({"hypotheses.count=5"}), HasSubstr("all be alike"));
  EXPECT_THAT(refusal({"hypotheses.matches=drawn"}), HasSubstr("nearest"));
  EXPECT_THAT(refusal({"hypotheses.vary.parameters.wheelbase=[2, 3]"}),
              HasSubstr("part of the truth model"));
  EXPECT_THAT(refusal({"hypotheses.vary.filter.sensors.range.max=[9, 30]"}),
              HasSubstr("use a sweep"));
  EXPECT_THAT(refusal({"hypotheses.count=5", "sweep.vary.seed=[1, 2]"}),
              HasSubstr("both a sweep and hypotheses"));
}

}  // namespace
}  // namespace kfleet::test
