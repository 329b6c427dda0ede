// How often the verdict is wrong, over 1,000 seeds. Each test prints what it counted.

#include "host/analysis/statistics/whiteness.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

constexpr int rate_seeds = 1000;
constexpr int most_condemned = 65;

struct RatedModel {
  std::string name;
  Sets sets;
  std::string sensor;  ///< A measurement, and the σ of its noise
  double noise;
  Sets five_times_too_sure;
};

const std::vector<RatedModel> rated_models = {
    {"line-localization",
     {"duration=20", "rates={scan=2, score=2}"},
     "range",
     0.2,
     {"filter={initial_sigma.position=0.1, sensors={range={noise=0.04, bias_sigma=0.1}, "
      "fix.noise=0.2, "
      "speed={noise=0.02, bias_sigma=0.06, bias_walk=0.0004}}}"}},
    {"heading",
     {"duration=60", "rates={gyro=2, score=1}"},
     "heading",
     3 * degree,
     {"filter={initial_sigma.heading='0.6 deg', sensors={heading.noise='0.6 deg', "
      "gyro={noise_density=0.002, bias_sigma=0.002, bias_walk=0.0002}}}"}},
    {planar,
     {"duration=10", "rates={scan=2, score=2}"},
     "range",
     0.1,
     {"filter.sensors={range.noise=0.02, bearing.noise='0.1 deg', speed.noise=0.02, "
      "steering.noise='0.1 deg'}"}},
    {"attitude",
     {"duration=30", "rates={gyro=5, score=1}"},
     "attitude",
     3 * degree,
     {"filter={initial_sigma.attitude='0.6 deg', sensors={attitude.noise='0.6 deg', "
      "gyro.bias_sigma='0.1 deg/s'}}"}}};

/// As a replay of its run 0 without the truth, but with no files in between.
Plan as_a_log_without_truth(Plan plan) {
  plan.replays = true;
  for (Epoch& epoch : plan.timeline.epochs) {
    epoch.has_truth = false;
    plan.timeline.events[epoch.event].flags &= ~(Event::has_truth | Event::per_block);
  }
  return plan;
}

struct Rates {
  int consistent = 0;
  int overconfident = 0;
  int underconfident = 0;
  int held = 0;  ///< By the interval of NEES, or of NIS without a truth

  int condemned() const { return overconfident + underconfident; }
};

Rates rates_of(Plan plan, const std::string& what, int seeds = rate_seeds) {
  Rates rates;
  const Backend backend = best_cpu(plan);
  for (plan.seed = 1; plan.seed <= static_cast<std::uint64_t>(seeds); ++plan.seed) {
    const RunTally tally = tally_of(plan, {backend});
    const Steps steps = tally.steps();
    Warnings unheard;
    Summary summary = summarize(plan, tally, steps, unheard);
    const PointRows followed{plan.filter.parameters, plan.filter.switches, plan.analysis.runs};
    make_checks(plan, tally, steps,
                whiteness_of(Launcher(plan, backend, plan.precision), followed, 0, {})[0], summary);
    rates.consistent += summary.verdict == Verdict::consistent ? 1 : 0;
    rates.overconfident += summary.verdict == Verdict::overconfident ? 1 : 0;
    rates.underconfident += summary.verdict == Verdict::underconfident ? 1 : 0;
    const Consistency& figure = summary.nees ? *summary.nees : summary.nis.value();
    rates.held +=
        figure.interval->low <= figure.expected && figure.expected <= figure.interval->high ? 1 : 0;
  }
  std::cout << fmt::format("{}, {}: of {}, {} consistent, {} over, {} under; {} held\n",
                           plan.model->info.name, what, seeds, rates.consistent,
                           rates.overconfident, rates.underconfident, rates.held);
  return rates;
}

class VerdictRates : public testing::TestWithParam<RatedModel> {
 protected:
  void SetUp() override { SKIP_IF_SANITIZED(); }

  static Plan plan_with(int runs, const Sets& sets = {}) {
    return plan_of(GetParam().name, GetParam().sets + Sets{fmt::format("runs={}", runs)} + sets);
  }
};

TEST_P(VerdictRates, AMatchedFilterIsSeldomCondemnedAndPassesWithEnoughRuns) {
  for (const int runs : {1, 10, 1000}) {
    const Rates rates = rates_of(plan_with(runs), fmt::format("{} runs", runs));
    EXPECT_LE(rates.condemned(), most_condemned) << runs;
    EXPECT_GE(rates.held, 900) << runs;
  }
  EXPECT_GE(rates_of(plan_with(4096), "4096 runs", 100).consistent, 98);
}

TEST_P(VerdictRates, AMatchedFilterIsSeldomCondemnedOnALogWithoutTruth) {
  for (const int seconds : {30, 120, 480}) {
    const Rates rates =
        rates_of(as_a_log_without_truth(plan_with(1, {fmt::format("duration={}", seconds)})),
                 fmt::format("log of {} s", seconds));
    EXPECT_LE(rates.condemned(), most_condemned) << seconds;
    EXPECT_GE(rates.held, 900) << seconds;
  }
}

TEST_P(VerdictRates, AMatchedFilterIsSeldomCondemnedBehindAGate) {
  const Sets gate = {"filter.gate=0.99"};
  EXPECT_LE(rates_of(plan_with(10, gate), "10 runs, gated").condemned(), most_condemned);
  EXPECT_LE(
      rates_of(as_a_log_without_truth(plan_with(1, gate + Sets{"duration=120"})), "log, gated")
          .condemned(),
      most_condemned);
}

TEST_P(VerdictRates, ANoiseThatIsOffByTwoNeverPasses) {
  for (const double factor : {0.5, 2.0}) {
    const Sets wrong = {
        fmt::format("filter.sensors.{}.noise={}", GetParam().sensor, factor * GetParam().noise)};
    const std::string what = fmt::format("noise × {}", factor);
    for (const int runs : {1, 10})
      EXPECT_EQ(rates_of(plan_with(runs, wrong), what).consistent, 0) << runs;
    EXPECT_EQ(rates_of(plan_with(1000, wrong), what, 100).condemned(), 100);
    EXPECT_EQ(rates_of(as_a_log_without_truth(plan_with(1, wrong + Sets{"duration=120"})), what)
                  .consistent,
              0);
  }
}

TEST_P(VerdictRates, OneRunThatIsFiveTimesTooSureIsCaught) {
  EXPECT_GE(rates_of(plan_with(1, GetParam().five_times_too_sure), "too sure").overconfident, 800);
}

INSTANTIATE_TEST_SUITE_P(, VerdictRates, testing::ValuesIn(rated_models),
                         [](const auto& given) { return identifier(given.param.name); });

}  // namespace
}  // namespace kfleet::test
