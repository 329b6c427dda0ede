#include "host/engine/run/check.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

class DefaultStudy : public testing::TestWithParam<std::string> {};

TEST_P(DefaultStudy, IsConsistentInBothPrecisions) {
  SKIP_IF_SANITIZED();
  const Result f64 = run(GetParam());
  const Result f32 = run(GetParam(), {"precision=f32"});
  EXPECT_EQ(f64.summary.runs, f64.plan->description.maps() ? 1024 : 4096);
  // The rover's path is smoother than the white jerk that its filter assumes.
  const Verdict expected =
      GetParam() == "inertial-slam" ? Verdict::underconfident : Verdict::consistent;
  for (const Result* result : {&f64, &f32}) {
    EXPECT_EQ(result->summary.nees.value().verdict, Verdict::consistent);
    EXPECT_EQ(result->summary.verdict, expected);
  }
  EXPECT_EQ(f64.summary.nis.value().verdict, Verdict::consistent);
  EXPECT_NEAR(f32.summary.nees.value().mean / f64.summary.nees.value().mean, 1, 0.01);
  EXPECT_THAT(f64.warnings, testing::ElementsAre());
  EXPECT_THAT(f32.warnings, testing::ElementsAre());
}

TEST_P(DefaultStudy, AgreesWithTheReferenceToItsEnd) {
  SKIP_IF_SANITIZED();
  for (const Agreement& check : check_backends(plan_of(GetParam()), 17, 2)) {
    EXPECT_TRUE(check.passed()) << check.what << ": " << check.found;
  }
}

TEST_P(DefaultStudy, HasTheDerivativesOfItsFunctions) {
  for (const Agreement& check : check_functions(plan_of(GetParam(), {"duration=20"}))) {
    EXPECT_TRUE(check.passed()) << check.what << ": " << check.found;
  }
}

TEST_P(DefaultStudy, GivesTheSameDigitsOnAnyNumberOfThreads) {
  SKIP_IF_SANITIZED();
  const Plan plan = plan_of(GetParam(), {"duration=1", "runs=300"});
  const auto totals_on = [&](int threads) {
    Numbers all;
    execute(plan, {best_cpu(plan), threads}, [&](const Batch& batch) {
      all.insert(all.end(), batch.results.begin(), batch.results.end());
    });
    std::ranges::copy(tally_of(plan, {best_cpu(plan), threads}).step_sums(),
                      std::back_inserter(all));
    return all;
  };
  const Numbers alone = totals_on(1);
  for (const int threads : {2, 3, 8})
    EXPECT_TRUE(totals_on(threads) == alone) << threads << " threads";
}

INSTANTIATE_TEST_SUITE_P(Model, DefaultStudy, testing::ValuesIn(model_names()),
                         [](const auto& instance) { return identifier(instance.param); });

}  // namespace
}  // namespace kfleet::test
