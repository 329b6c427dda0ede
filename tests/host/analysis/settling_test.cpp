#include "host/analysis/statistics/settling.hpp"

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

/// With every σ too small by one factor the gains stay, and NEES grows by its square.
Plan planar_at_ratio(double ratio) {
  Sets sets = {"duration=5", "rates={odometry=2, scan=1, score=1}", "runs=auto",
               "statistics.most_runs=65536", "initial_sigma={heading=0.002, position=0.005}"};
  for (const char* sensor : {"speed", "steering", "range", "bearing"})
    sets.push_back(
        fmt::format("sensors.{}={{bias='random', bias_sigma=0.002, noise=0.002}}", sensor));
  Plan plan = plan_of(planar, sets);
  const auto shrink = [&](int place) { plan.filter.parameters[place] /= std::sqrt(ratio); };
  for (int i = 0; i < plan.layout().dof; ++i)
    shrink(plan.layout().state(i, StateField::initial_sigma));
  for (int c = 0; c < plan.layout().channels; ++c) {
    for (const ChannelField field :
         {ChannelField::noise, ChannelField::bias_sigma, ChannelField::bias_walk})
      shrink(plan.layout().assumed(c, field));
  }
  return plan;
}

Verdict settled_verdict(const Plan& plan, const Backend& backend) {
  RunTally tally(plan);
  const MonteCarlo runs(plan, backend, &tally.layout().reduction());
  const std::vector<std::uint32_t> looks = looks_up_to(plan.runs);
  Units units{0, 0};
  for (const std::uint32_t look : looks) {
    units = {units.end, runs.units_for(look)};
    runs.run(units, {}, [&](Batch& batch, Subtree place) { tally.add(batch, place); });
    if (is_settled(plan, tally, tally.steps(), looks.size())) break;
  }
  Warnings warnings;
  return summarize(plan, tally, tally.steps(), warnings).verdict;
}

class SettlingRates : public testing::TestWithParam<std::pair<double, Verdict>> {};

TEST_P(SettlingRates, AreWrongOnFewOfAThousandSeedsBesideTheTolerance) {
  SKIP_IF_SANITIZED();
  Plan plan = planar_at_ratio(GetParam().first);
  const Backend backend = best_cpu(plan);
  int wrong = 0;
  for (plan.seed = 1; plan.seed <= 1000; ++plan.seed)
    wrong += settled_verdict(plan, backend) == GetParam().second ? 0 : 1;
  fmt::print("At a ratio of {}, {} of 1000 are wrong.\n", GetParam().first, wrong);
  EXPECT_LE(wrong, 65);
}

INSTANTIATE_TEST_SUITE_P(, SettlingRates,
                         testing::Values(std::pair{1.08, Verdict::consistent},
                                         std::pair{1.12, Verdict::overconfident}));

class AutoRuns : public InFolder {};

TEST_F(AutoRuns, SettleThePlanarStudySoonWithNarrowBlocksAndTheSameOnAnyThreads) {
  SKIP_IF_SANITIZED();
  for (const char* threads : {"1", "3"})
    kfleet({"run", planar, "--runs", "auto", "--threads", threads, "--out", threads});
  expect_the_same("1", "3");
  const auto summary = summary_in("1");
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_LE(summary["runs"], 2048);
  EXPECT_EQ(column_in("1/runs.csv", "run").size(), summary["runs"]);
  for (const auto& block : summary["nees_by_block"])
    EXPECT_LT(block["high"].get<double>() - block["low"].get<double>(),
              0.3 * block["expected"].get<double>());
}

TEST_F(AutoRuns, AreTheSameOnSeveralRanks) {
  SKIP_IF_SANITIZED();
  if (!std::filesystem::exists(KFLEET_BINARY_DIR "/kfleet-mpi.so")) GTEST_SKIP() << "no MPI";
  const std::string command = KFLEET_BINARY_DIR
      "/kfleet run heading --runs auto --set duration=5 --set statistics.tolerance=0.05 >/dev/null "
      "--out ";
  ASSERT_EQ(std::system((command + "one").c_str()), 0);
  ASSERT_EQ(std::system((mpirun(3) + " " + command + "three").c_str()), 0);
  EXPECT_GT(summary_in("one")["runs"], 512);
  expect_the_same("three", "one");
}

TEST_F(AutoRuns, StopEarlyForABadFilterAndNeverPassWideBlocks) {
  const auto bad =
      summary_of("heading", {"runs=auto", "duration=5", "filter.sensors.heading.noise=0.01",
                             "analysis.find_cause=false"});
  EXPECT_EQ(bad["verdict"], "overconfident");
  EXPECT_EQ(bad["runs"], 512);
  const Sets wide = {"duration=2", "statistics.tolerance=0.5"};
  EXPECT_EQ(summary_of("heading", wide + Sets{"runs=100"})["verdict"], "consistent");
  const auto few = summary_of("heading", wide + Sets{"runs=auto", "statistics.most_runs=100"});
  EXPECT_EQ(few["verdict"], "inconclusive");
  EXPECT_THAT(few["warnings"].dump(), HasSubstr("raise statistics.most_runs"));
  EXPECT_THAT(kfleet({"run", "gnss-grades", "--runs", "auto"}).errors,
              HasSubstr("expected a number with a sweep"));
}

}  // namespace
}  // namespace kfleet::test
