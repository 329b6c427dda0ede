// Each filter type's kernel against its dense twin.

#include "tests/support/forms.hpp"

#include "host/engine/plan/filter_type.hpp"
#include "host/engine/run/compare.hpp"

namespace kfleet::test {
namespace {

class EveryForm : public testing::TestWithParam<Variant> {
 protected:
  EveryForm() { use_the_tests_cache(); }

  static auto is_near(const Numbers& expected, double share) {
    std::vector<testing::Matcher<double>> each;
    for (const double number : expected)
      each.push_back(testing::DoubleNear(number, share * (0.1 + std::abs(number))));
    return testing::ElementsAreArray(each);
  }

  static void expect_the_references_results(const Plan& plan) {
    PointRows points{plan.filter.parameters, plan.filter.switches, 9};
    points.switches.weighs = true;
    const BatchRequest request{.first_run = 5,
                               .runs = 9,
                               .traced = true,
                               .recorded = plan.layout().filter_type.smooths ? 0U : 2U,
                               .points = &points};
    const Batch reference = Launcher(plan, reference_backend(), Precision::f64).run(request, {});
    ASSERT_EQ(reference.status(plan.layout(), 0), Status::ok);
    EXPECT_NE(reference.at(plan.layout().cost(), 0), 0);
    const Batch found =
        Launcher(plan, cpu_backends(*plan.model)[0], Precision::f64).run(request, {});
    EXPECT_LT(largest_difference(plan, found, reference), 1e-5);
    EXPECT_THAT(found.step_sums, is_near(reference.step_sums, 1e-5));
    EXPECT_THAT(found.trace, is_near(reference.trace, 1e-5));
    EXPECT_THAT(found.records, is_near(reference.records, 1e-4));
  }
};

TEST_P(EveryForm, AgreesWithTheReference) {
  const Plan plan = GetParam().plan();
  expect_the_references_results(plan);
  if (plan.smooths) expect_the_references_results(smoother_of(plan));
}

TEST_P(EveryForm, GoesOnAfterAPauseAndDoesNotDependOnItsNeighbours) {
  SKIP_IF_SANITIZED();
  const Plan plan = GetParam().plan();
  const Launcher launcher(plan, cpu_backends(*plan.model)[0], Precision::f64);
  const Numbers whole = launcher.run({.runs = 4}, {}).final_estimate(plan.layout(), 3);
  EXPECT_EQ(launcher.run({.first_run = 3}, {}).final_estimate(plan.layout(), 0), whole);

  Paused paused;
  const std::size_t half = plan.timeline.epochs[plan.timeline.epochs.size() / 2].event + 1;
  launcher.run({.runs = 4, .events = half, .paused = &paused}, {});
  const Batch rest = launcher.run({.runs = 4, .first_event = half, .paused = &paused}, {});
  EXPECT_THAT(rest.final_estimate(plan.layout(), 3), is_near(whole, 1e-9));
}

TEST(FormsInSinglePrecision, TheFactoredFilterAndItsSmootherAgreeWithTheReference) {
  SKIP_IF_SANITIZED();
  use_the_tests_cache();
  const Plan filter =
      plan_of(planar, {"duration=10", "filter={covariance='factored', smooth=true}"});
  for (const Plan& plan : {filter, smoother_of(filter)}) {
    const auto run_on = [&](const Backend& backend) {
      return Launcher(plan, backend, Precision::f32).run({.runs = 32}, {});
    };
    EXPECT_LT(
        largest_difference(plan, run_on(cpu_backends(*plan.model)[0]), run_on(reference_backend())),
        allowed_difference(Precision::f32));
  }
}

INSTANTIATE_TEST_SUITE_P(Form, EveryForm, testing::ValuesIn(form_variants()),
                         [](const auto& each) { return each.param.name; });

TEST(FormsThatDoNotGoTogether, AreRefusedByName) {
  const std::vector<std::tuple<std::string, Sets, std::string>> cases = {
      {"planar-slam", {"filter.kind=particle"}, R"(takes "extended" or "invariant")"},
      {"planar-slam", {"filter.smooth=true"}, "the smoother does not go with a model that maps"},
      {"slam-first-estimates", {"filter.kind=invariant"}, "filter.first_estimates"},
      {"heading", {"filter.kind=invariant"}, "takes a pose"},
      {"attitude-feedforward", {"filter.covariance=factored"}, "the feedforward form"},
      {planar,
       {"filter={kind='particle', covariance='factored'}"},
       "does not go with a particle filter"},
      {planar, {"filter.kind=particle", "sensors.range.noise=0"}, "no particle fits"},
      {planar, two_modes + Sets{"filter.smooth=true"}, "does not go with an IMM"},
      {planar, two_modes + Sets{"hypotheses.transition=[[0.9, 0.2], [0, 1]]"}, "adds up to 1.1"},
      {planar, two_modes + Sets{"hypotheses.transition=[[1]]"}, "2 rows of 2"},
      {planar, two_modes + Sets{"hypotheses.vary.sensors.range.noise=[1, 2]"},
       "part of the truth model"},
      {planar, two_modes + Sets{"hypotheses.vary.filter.gate=[0.9, 1]"}, "gate the readings alike"},
      {planar, {"hypotheses.transition=0.9"}, "two modes or more"},
      {planar, {"filter.association=joint"}, "takes a gate"},
      {planar, {"filter.kind=unscented", "filter.unscented.kappa=-7"}, "more than -7"},
      {planar, {"sensors.range.delay=0.1", "sensors.bearing.delay=0.2"}, "read together"},
      {planar, {"sensors.range.delay=1000"}, "outside the run"},
      {planar, {"sensors.speed.delay=0.1"}, "unknown key"}};
  for (const auto& each : cases) {
    EXPECT_THAT(refusal_of([&] { plan_of(std::get<0>(each), std::get<1>(each)); }),
                testing::HasSubstr(std::get<2>(each)));
  }
}

}  // namespace
}  // namespace kfleet::test
