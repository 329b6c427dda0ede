#include "host/studies/sweep/sweep.hpp"

#include <Eigen/Dense>
#include <numeric>

#include "host/studies/design.hpp"
#include "host/studies/sweep/sensitivity.hpp"
#include "host/studies/sweep/swept_unit.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

class Sweeps : public InFolder {
 protected:
  static Numbers points(const std::string& column) { return column_in("out/points.csv", column); }
};

/// The mean NEES past the burn-in of a heading filter that is wrong about its compass: its own
/// covariance P, and beside it that of its true error.
double exact_mistuned_nees(double assumed, int seconds) {
  const double real = 3 * degree;
  const Eigen::Matrix2d f{{1, -0.1}, {0, 1}};
  const Eigen::Matrix2d q{{0.01 * 0.01 * 0.1, 0}, {0, 0.001 * 0.001 * 0.1}};
  Eigen::Matrix2d p{{real * real, 0}, {0, 0.004 * 0.004}};
  Eigen::Matrix2d error = p;
  double sum = 0;
  for (int second = 1; second <= seconds; ++second) {
    for (int step = 0; step < 10; ++step) {
      p = f * p * f.transpose() + q;
      error = f * error * f.transpose() + q;
    }
    const Eigen::Vector2d gain = p.col(0) / (p(0, 0) + assumed * assumed);
    const Eigen::Matrix2d kept = Eigen::Matrix2d::Identity() - gain * Eigen::RowVector2d(1, 0);
    p = kept * p;
    error = kept * error * kept.transpose() + real * real * gain * gain.transpose();
    if (second > seconds / 10) sum += (p.inverse() * error).trace();
  }
  return sum / (0.9 * seconds);
}

TEST_F(Sweeps, OfAMistunedLinearFilterHaveItsExactNees) {
  SKIP_IF_SANITIZED();
  const auto summary = summary_of("mistuned-heading");
  const Numbers assumed = points("filter.sensors.heading.noise");
  ASSERT_EQ(assumed.size(), 5);
  for (std::size_t i = 0; i < 5; ++i) {
    EXPECT_NEAR(assumed[i], 0.75 * degree * std::pow(2, i), 1e-12);
    const double exact = exact_mistuned_nees(assumed[i], 600);
    EXPECT_GT(exact, points("nees_low")[i]) << i;
    EXPECT_LT(exact, points("nees_high")[i]) << i;
    EXPECT_LT(points("nees_high")[i] - points("nees_low")[i], 0.02 * exact);
  }
  EXPECT_EQ(
      summary["sweep"]["verdicts"],
      nlohmann::json(
          {{"consistent", 1}, {"overconfident", 2}, {"underconfident", 2}, {"inconclusive", 0}}));
  EXPECT_EQ(summary["verdict"], "overconfident");
}

TEST_F(Sweeps, GiveEachPointWhatItGivesAlone) {
  const std::vector<std::pair<std::string, std::vector<std::string>>> cases = {
      {"sensors.range.noise", {"0.05", "0.3"}},
      {"sensors.speed.bias_walk", {"0", "0.01"}},
      {"filter.sensors.range.bias_sigma", {"0", "0.5"}},
      {"sensors.speed.noise_density", {"0.01", "0.1"}},
      {"filter.gate", {"0.9", "1"}},
      {"filter.parameters.wheelbase", {"2.4", "2.7"}},
      {"parameters.wheelbase", {"2", "3"}},
      {"rates.scan", {"2", "5"}},
      {"landmarks.nearest", {"1", "3"}},
      {"filter.estimate_biases", {"true", "false"}},
      {"parameters.kind", {"'bicycle'", "'unicycle'"}}};
  for (const char* runs : {"runs=1", "runs=5"}) {
    for (const auto& [key, values] : cases) {
      const Sets base = {runs, "duration=3"};
      summary_of(planar,
                 base + Sets{fmt::format("sweep.vary.{}=[{}, {}]", key, values[0], values[1])});
      for (std::size_t i = 0; i < 2; ++i) {
        SCOPED_TRACE(fmt::format("{} {}={}", runs, key, values[i]));
        const Summary alone = run(planar, base + Sets{key + "=" + values[i]}).summary;
        EXPECT_NEAR(points("nees")[i] / alone.nees->mean, 1, 1e-9);
        EXPECT_NEAR(points("nees_high")[i] / alone.nees->interval->high, 1, 1e-9);
        EXPECT_NEAR(points("nis")[i] / alone.nis->mean, 1, 1e-9);
        EXPECT_NEAR(points("position_rmse")[i] / alone.position_rmse.value(), 1, 1e-9);
      }
    }
  }
}

TEST_F(Sweeps, AboutZeroGiveEachPointWhatItGivesAlone) {
  const Sets base = {"runs=5", "duration=3"};
  for (const std::string key : {"sensors.range.bias", "filter.sensors.speed.bias"}) {
    summary_of(planar, base + Sets{"sweep.vary." + key + "={from=-0.5, to=0.5, points=3}"});
    for (int i = 0; i < 3; ++i) {
      const Summary alone =
          run(planar, base + Sets{fmt::format("{}={}", key, (i - 1) * 0.5)}).summary;
      EXPECT_NEAR(points("nees")[i] / alone.nees->mean, 1, 1e-9) << key << i;
    }
  }
}

TEST_F(Sweeps, WorkForEveryModelOnEveryBackEnd) {
  for (const std::string& model : model_names()) {
    const std::string sensor =
        plan_of(model, {"duration=1"}).description.sources[0].sensors[0].name;
    const Sets sets = {"runs=1", "duration=1",
                       "sweep.vary.sensors." + sensor + ".bias=[0.001, 0.02, 0.03]"};
    Warnings warnings;
    const auto rows_on = [&](const auto& backend_for) {
      Sweep sweep(study_of(model, sets), warnings);
      Numbers rows;
      for (const SweptUnit& unit :
           run_units(sweep, {0, sweep.cut_for(backend_for(sweep.plan()))}, {})) {
        for (const Numbers& sums : unit.sums) rows.insert(rows.end(), sums.begin(), sums.end());
      }
      return rows;
    };
    const Numbers expected = rows_on([](const Plan& /*plan*/) { return reference_backend(); });
    EXPECT_THAT(rows_on(best_cpu),
                testing::Pointwise(testing::NanSensitiveDoubleNear(1e-3), expected))
        << model;
    EXPECT_THAT(rows_on(stand_in_device),
                testing::Pointwise(testing::NanSensitiveDoubleNear(1e-3), expected))
        << model;
  }
}

TEST_F(Sweeps, FillTheLanesWhereverPointsShareATimeline) {
  Warnings warnings;
  Sweep sweep(study_of(planar, {"runs=1", "duration=1",
                                "sweep.vary.sensors.range.noise={from=0.1, to=1, points=64}",
                                "sweep.vary.rates.scan=[1, 2, 5]"}),
              warnings);
  EXPECT_EQ(sweep.cut_for(best_cpu(sweep.plan())), 3);
}

TEST_F(Sweeps, AreRepeatedByTheirStudyFile) {
  summary_of(planar, {"runs=2", "duration=1", "sweep.design=latin", "sweep.samples=9",
                      "sweep.vary.rates.scan=[2, 5]",
                      "sweep.vary.sensors.range.noise={from='5 cm', to=1, scale='log'}",
                      "sweep.vary.initial_sigma.position={from=[0.1, 0.2], to=[1, 2]}"});
  ASSERT_EQ(kfleet({"run", "out/study.toml", "--out", "again", "--threads", "1"}).exit, 0);
  EXPECT_EQ(read("again/points.csv"), read("out/points.csv"));
  EXPECT_EQ(points("initial_sigma.position[1]").size(), 9);
}

TEST_F(Sweeps, RunOnALog) {
  kfleet({"simulate", planar, "--set", "duration=20", "--out", "log"});
  summary_of("log/study.toml", {"sweep.vary.filter.sensors.range.noise=[0.02, 0.1, 0.5]"});
  EXPECT_GT(points("nis")[0], 10);
  EXPECT_NEAR(points("nis")[1], 2, 0.2);
  EXPECT_LT(points("nis")[2], 1.3);
}

TEST_F(Sweeps, ReadTheirLogOnceUnlessAKeyChangesItsReading) {
  kfleet({"simulate", planar, "--set", "duration=5", "--out", "log"});
  Warnings warnings;
  Sweep by_rate(study_of("log/study.toml", {"sweep.vary.rates.score=[1, 2, 5]"}), warnings);
  Sweep by_clock(study_of("log/study.toml", {"sweep.vary.log.truth.time_offset=[-0.1, 0, 0.1]"}),
                 warnings);
  std::filesystem::remove_all("log");
  by_rate.cut_for(best_cpu(by_rate.plan()));
  EXPECT_EQ(by_rate.unit(0).shared->launcher->plan().timeline.epochs.size(), 5);
  EXPECT_EQ(by_rate.unit(2).shared->launcher->plan().timeline.epochs.size(), 25);
  by_clock.cut_for(best_cpu(by_clock.plan()));
  EXPECT_THAT(refusal_of([&] { by_clock.unit(0); }), HasSubstr("log.path"));
}

TEST_F(Sweeps, OnALogGiveEachPointWhatItGivesAlone) {
  kfleet({"simulate", "line-localization", "--set", "duration=20", "--out", "log"});
  // Without the fix its table is not read, so those points cannot share a log. Another seed tells
  // its recorded readings from simulated ones.
  const std::vector<std::array<std::string, 3>> cases = {{"rates.score", "1", "5"},
                                                         {"filter.use_fix", "true", "false"},
                                                         {"filter.use_fix", "false", "true"}};
  for (const auto& [key, first, second] : cases) {
    SCOPED_TRACE(key);
    summary_of("log/study.toml",
               {"seed=7", fmt::format("sweep.vary.{}=[{}, {}]", key, first, second)});
    const auto alone = [](const std::string& set) {
      return DoubleNear(run("log/study.toml", {"seed=7", set}).summary.nees->mean, 1e-9);
    };
    EXPECT_THAT(points("nees"), ElementsAre(alone(fmt::format("{}={}", key, first)),
                                            alone(fmt::format("{}={}", key, second))));
    EXPECT_NE(points("nees")[0], points("nees")[1]);
  }
}

TEST_F(Sweeps, CountFailedRuns) {
  const auto summary = summary_of("line-localization",
                                  {"runs=2", "duration=1", "sweep.design=sobol", "sweep.samples=16",
                                   "sweep.vary.sensors.speed.noise=[0.1, 0.2, 0.3, 1e200]"});
  const Numbers failed = points("failed");
  EXPECT_EQ(summary["failed"], std::accumulate(failed.begin(), failed.end(), 0.0));
  EXPECT_EQ(summary["failed"], 24);
  EXPECT_GE(summary["sweep"]["samples_left_out"], 4);
  EXPECT_THAT(summary["warnings"].dump(), HasSubstr("left out of the sensitivity"));
}

TEST_F(Sweeps, FindTheKeyThatMattersAndNoneThatDoesNot) {
  const auto found = summary_of(
      "heading",
      {"runs=2", "duration=20", "sweep.design=sobol", "sweep.samples=128",
       "sweep.vary.sensors.heading.noise={from=0.01, to=0.1}",
       "sweep.vary.statistics.divergence_time={from=1, to=9}"})["sensitivity"]["attitude_rmse"];
  EXPECT_NEAR(found["sensors.heading.noise"]["total"], 1, 0.1);
  EXPECT_EQ(found["statistics.divergence_time"]["total"], 0);
}

TEST_F(Sweeps, RefuseWhatCannotBeMeant) {
  const auto refusal = [](const std::string& set) {
    const Reply reply = kfleet({"run", planar, "--set", "sweep.vary." + set});
    EXPECT_EQ(reply.exit, 2) << set;
    return reply.errors;
  };
  EXPECT_THAT(refusal("sensors.range.nois=[1]"), HasSubstr("did you mean 'sensors.range.noise'"));
  EXPECT_THAT(refusal("sensors.range.noise={from=1, to=2, point=3}"),
              HasSubstr("did you mean 'points'"));
  EXPECT_THAT(refusal("sensors.range.noise={from=1, to=2}"), HasSubstr("points is missing"));
  EXPECT_THAT(refusal("sensors.range.noise={from=-1, to=2, points=2}"), HasSubstr("zero or more"));
  EXPECT_THAT(refusal("sensors.range.noise={from=0, to=2, points=2, scale='log'}"),
              HasSubstr("above zero"));
  EXPECT_THAT(refusal("sensors.range.noise=[]"), HasSubstr("expected a list"));
  EXPECT_THAT(refusal("sensors.range.noise=['2 deg']"), HasSubstr("does not convert"));
  EXPECT_THAT(refusal("initial_sigma.position[2]=[1]"), HasSubstr("axes 0 to 1"));
  EXPECT_THAT(refusal("runs=[1, 2]"), HasSubstr("cannot be varied"));
  EXPECT_THAT(refusal("filter.gate=[0, 1]"), HasSubstr("no reading would pass"));
  EXPECT_THAT(
      refusal(
          "sensors.range={noise={from=1, to=2, points=100000}, bias={from=1, to=2, points=1001}}"),
      HasSubstr("at most 100000000"));
  EXPECT_THAT(files_in("."), ElementsAre());
}

std::vector<Varied> angles(std::size_t count) {
  return {count, Varied{.key = {"", KeyType::number}, .from = -pi, .to = pi}};
}

TEST(Designs, ALatinHypercubeHasOnePointInEachStratum) {
  const Design design = Design::latin(angles(2), 50, 1);
  for (std::size_t key = 0; key < 2; ++key) {
    std::set<int> strata;
    for (std::uint64_t point = 0; point < 50; ++point)
      strata.insert(static_cast<int>((design.setting(point, key) + pi) / (2 * pi) * 50));
    EXPECT_EQ(strata.size(), 50);
  }
}

TEST(Designs, GiveTheIshigamiFunctionsIndices) {
  const Design design = Design::crossed(angles(4), 4096, 1);
  Numbers figure(design.points());
  for (std::uint64_t point = 0; point < design.points(); ++point) {
    const auto x = [&](std::size_t key) { return design.setting(point, key); };
    figure[point] =
        std::sin(x(0)) * (1 + 0.1 * std::pow(x(2), 4)) + 7 * std::pow(std::sin(x(1)), 2);
  }
  const double first = std::pow(1 + 0.1 * std::pow(pi, 4) / 5, 2) / 2;
  const double second = 49.0 / 8;
  const double joint = 0.01 * std::pow(pi, 8) * 8 / 225;
  const double variance = first + second + joint;
  const double expected[4][2] = {{first, first + joint}, {second, second}, {0, joint}, {0, 0}};
  const Sensitivity found = sensitivity_of(figure, 4, 1);
  for (std::size_t key = 0; key < 4; ++key) {
    const SobolIndex& index = found.keys[key];
    EXPECT_THAT(index.first, DoubleNear(expected[key][0] / variance, 0.02));
    EXPECT_THAT(index.total, DoubleNear(expected[key][1] / variance, 0.02));
    EXPECT_LE(index.first_interval.low, expected[key][0] / variance);
    EXPECT_GE(index.first_interval.high, expected[key][0] / variance);
    EXPECT_LT(index.total_interval.high - index.total_interval.low, 0.12);
  }
}

}  // namespace
}  // namespace kfleet::test
