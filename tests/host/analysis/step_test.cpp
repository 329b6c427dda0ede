// The choice of the step's Jacobian, judged by what the kernels then report.

#include "host/analysis/step/candidates.hpp"
#include "host/analysis/step/choose_step.hpp"
#include "host/analysis/step/step_error.hpp"
#include "host/engine/run/compare.hpp"
#include "tests/support/equations.hpp"
#include "tests/support/forms.hpp"
#include "tests/support/program.hpp"

namespace kfleet::test {
namespace {

constexpr double promised_share = 2e-3;

Plan with_chosen_step(Plan plan) {
  choose_step(plan);
  return plan;
}

/// The largest share by which a σ of the plan's runs is off from that with the exact Jacobian.
double error_in_the_sigmas(const Plan& plan) {
  Plan exact_plan = plan;
  exact_plan.description.sparsity = {};
  const Result exact = run(exact_plan, best_cpu(exact_plan));
  const Result thinned = run(plan, best_cpu(plan));
  double largest = 0;
  for (std::size_t epoch = 0; epoch < plan.timeline.epochs.size(); ++epoch) {
    for (int i = 0; i < plan.layout().dof; ++i) {
      const double sigma = exact.steps.sigma(i, epoch).value_or(0);
      if (sigma > 0)
        largest = std::max(largest, std::abs(thinned.steps.sigma(i, epoch).value() / sigma - 1));
    }
  }
  return largest;
}

class ChosenStep : public WithProgram {
 protected:
  void SetUp() override { use_the_tests_cache(); }
};

TEST_F(ChosenStep, BuiltStepsAreThoseThatTheSearchFinds) {
  SKIP_IF_SANITIZED();
  int models = 0;
  for (const std::string& model : model_names()) {
    const Plan plan = plan_of(model);
    const std::vector<Sparsity>& built = plan.model->source.sparsities;
    if (built.empty()) continue;
    ++models;
    const std::vector<Sparsity> all = StepStructure(plan).candidates();
    const auto cheapest = std::ranges::find_if(
        all, [&](const Sparsity& each) { return step_error(plan, each) <= step_tolerance; });
    ASSERT_NE(cheapest, all.end()) << model;
    EXPECT_EQ(code_of(built[0]), code_of(*cheapest)) << model;
    if (built.size() == 1) continue;
    EXPECT_EQ(code_of(built[1]), code_of(all.back())) << model;
  }
  EXPECT_EQ(models, 3);
}

TEST_F(ChosenStep, KeepsEverySigmaOfEveryBuiltInStudy) {
  SKIP_IF_SANITIZED();
  std::vector<std::string> studies = model_names();
  for (const BuiltInStudy& study : further_studies()) studies.emplace_back(study.name);
  int thinned = 0;
  for (const std::string& study : studies) {
    const Plan plan = with_chosen_step(plan_of(study, {"runs=8"}));
    if (!plan.step) continue;
    ++thinned;
    EXPECT_LT(error_in_the_sigmas(plan), promised_share) << study;
  }
  EXPECT_GE(thinned, 8);
}

TEST_F(ChosenStep, KeepsEverySigmaOfANavigationGradeImuThroughFortyMinutesWithoutFixes) {
  SKIP_IF_SANITIZED();
  Plan plan = with_chosen_step(
      plan_of("gnss-ins", {"runs=4", "duration=2520", "sensors.imu=navigation", "rates.score=0.1",
                           "sensors.fix.outages=[[120, 2520]]"}));
  EXPECT_LT(error_in_the_sigmas(plan), promised_share);
  // What is right for a MEMS gyro leaves out the Schuler loop.
  plan.description.sparsity = plan.model->source.sparsities.at(0);
  EXPECT_GT(error_in_the_sigmas(plan), 10 * promised_share);
}

TEST_F(ChosenStep, IsOfFirstOrderOnlyWhileTheStepIsShortEnough) {
  const Sets brief = {"runs=4", "duration=10"};
  const Plan fast = with_chosen_step(plan_of("gnss-ins", brief));
  ASSERT_TRUE(fast.step);
  EXPECT_EQ(fast.step->order, 1);
  EXPECT_LT(2 * fast.step->entries, fast.step->exact_entries);

  Plan slow = with_chosen_step(plan_of("gnss-ins", brief + Sets{"rates.imu=10"}));
  EXPECT_NE(slow.description.sparsity, fast.description.sparsity);
  EXPECT_LT(error_in_the_sigmas(slow), promised_share);
  slow.description.sparsity = fast.description.sparsity;
  EXPECT_GT(error_in_the_sigmas(slow), step_tolerance);

  Plan swept = plan_of("gnss-ins", brief);
  choose_step(swept, std::vector{plan_of("gnss-ins", brief + Sets{"rates.imu=10"})});
  EXPECT_NE(swept.description.sparsity, fast.description.sparsity);
}

TEST_F(ChosenStep, GivesInTheKernelsWhatItGivesInTheReference) {
  for (const char* model : {"gnss-ins", "aided-ins", "inertial-localization"}) {
    Plan plan = plan_of(model, {"duration=1.5"});
    const BatchRequest request{.runs = 3};
    for (const Sparsity& sparsity : plan.model->source.sparsities) {
      plan.description.sparsity = sparsity;
      const Batch reference = Launcher(plan, reference_backend(), Precision::f64).run(request, {});
      const Batch kernel = Launcher(plan, best_cpu(plan), Precision::f64).run(request, {});
      EXPECT_LT(largest_difference(plan, kernel, reference), 1e-5) << model;
    }
  }
}

TEST_F(ChosenStep, ThinsEquationsTooAndIsInTheSummary) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=8", "rates.step=200"};
  const Plan plan = with_chosen_step(plan_of(write("s.toml", drone_study), sets));
  ASSERT_TRUE(plan.step);
  EXPECT_LT(error_in_the_sigmas(plan), promised_share);
  const auto step = summary_from("run s.toml --runs 8 --set rates.step=200")["step"];
  EXPECT_EQ(step["jacobian"], "thinned");
  EXPECT_EQ(step["entries"], plan.step->entries);
  EXPECT_EQ(summary_from("run heading --runs 8")["step"]["jacobian"], "exact");
}

}  // namespace
}  // namespace kfleet::test
