// What every back end owes, tested on each instruction set, on the CUDA sources under the stand-in
// runtime, and on a device if there is one or ptxrun gives one.

#include "host/engine/run/compare.hpp"
#include "tests/kernels/cuda/stand_in/control.hpp"
#include "tests/support/studies.hpp"
#include "tests/support/variants.hpp"

namespace kfleet::test {
namespace {

const std::vector<std::string> targets = {"avx512", "avx2", "baseline", "stand_in", "device"};

std::optional<Backend> backend_of(const std::string& target, const Plan& plan) {
  stand_in::reset();
  if (target == "stand_in") return stand_in_device(plan);
  if (target == "device") return cuda_backend(*plan.model);
  for (const Backend& backend : cpu_backends(*plan.model)) {
    if (backend.target == target) return backend;
  }
  return std::nullopt;
}

void expect_close(const Numbers& found, const Numbers& expected, double relative, double absolute) {
  ASSERT_EQ(found.size(), expected.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    ASSERT_NEAR(found[i], expected[i], relative * std::abs(expected[i]) + absolute) << "at " << i;
  }
}

class EveryVariant : public testing::TestWithParam<std::tuple<std::string, Variant>> {};

TEST_P(EveryVariant, AgreesWithTheReference) {
  const auto& [target, variant] = GetParam();
  const Plan plan = variant.plan();
  const auto backend = backend_of(target, plan);
  if (!backend) GTEST_SKIP() << "this machine or build has no " << target;

  const BatchRequest request{.first_run = 5, .runs = 9, .traced = true};
  const Batch reference = Launcher(plan, reference_backend(), Precision::f64).run(request, {});
  ASSERT_EQ(reference.status(plan.layout(), 0), Status::ok);
  const Batch f64 = Launcher(plan, *backend, Precision::f64).run(request, {});
  EXPECT_LT(largest_difference(plan, f64, reference), 1e-5);
  expect_close(f64.step_sums, reference.step_sums, 1e-5, 1e-7);
  expect_close(f64.trace, reference.trace, 1e-5, 1e-8);
  for (std::uint32_t run = 0; run < request.runs; ++run) {
    const int column = plan.layout().run(RunOutcome::diverged_at);
    EXPECT_EQ(f64.at(column, run), reference.at(column, run));
  }
  const Batch f32 = Launcher(plan, *backend, Precision::f32).run(request, {});
  EXPECT_LT(largest_difference(plan, f32, reference), allowed_difference(Precision::f32));
}

TEST_P(EveryVariant, RecordsWeighsAndDrawsAsTheReferenceAndGoesOnAfterAPause) {
  const auto& [target, variant] = GetParam();
  const Plan plan = variant.plan();
  const auto backend = backend_of(target, plan);
  if (!backend) GTEST_SKIP() << "this machine or build has no " << target;
  PointRows points{plan.filter.parameters, plan.filter.switches, 3};
  points.switches.weighs = true;
  points.switches.draws_matches = points.switches.match_nearest;

  BatchRequest request{.runs = 3, .recorded = 2, .points = &points};
  const Batch reference = Launcher(plan, reference_backend(), Precision::f64).run(request, {});
  const Launcher launcher(plan, *backend, Precision::f64);
  const Batch whole = launcher.run(request, {});
  EXPECT_NE(reference.at(plan.layout().cost(), 0), 0);
  EXPECT_LT(largest_difference(plan, whole, reference), 1e-5);
  expect_close(whole.records, reference.records, 1e-4, 1e-5);

  Paused paused;
  request.paused = &paused;
  request.events = plan.timeline.epochs[plan.timeline.epochs.size() / 2].event + 1;
  const Batch first = launcher.run(request, {});
  request.first_event = std::exchange(request.events, SIZE_MAX);
  const Batch second = launcher.run(request, {});
  EXPECT_EQ(second.final_estimate(plan.layout(), 2), whole.final_estimate(plan.layout(), 2));
  for (const int column : {plan.layout().cost(), Layout::run(RunSum::nees)})
    EXPECT_NEAR(first.at(column, 2) + second.at(column, 2), whole.at(column, 2),
                1e-9 * std::abs(whole.at(column, 2)));
}

INSTANTIATE_TEST_SUITE_P(Backend, EveryVariant,
                         testing::Combine(testing::ValuesIn(targets),
                                          testing::ValuesIn(kernel_variants())),
                         [](const auto& instance) {
                           return std::get<0>(instance.param) + "_" +
                                  std::get<1>(instance.param).name;
                         });

class EveryModel : public testing::TestWithParam<std::tuple<std::string, std::string>> {
 protected:
  void SetUp() override {
    plan_ = plan_of(std::get<1>(GetParam()), {"duration=0.4"});
    backend_ = backend_of(std::get<0>(GetParam()), plan_);
    if (!backend_) GTEST_SKIP() << "this machine or build has no " << std::get<0>(GetParam());
  }

  Plan plan_;
  std::optional<Backend> backend_;
};

TEST_P(EveryModel, ARunIsTheSameInABatchOfAnySize) {
  const Layout& layout = plan_.layout();
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    const Launcher launcher(plan_, *backend_, precision);
    const Batch all = launcher.run({.runs = 66}, {});
    for (const std::uint32_t runs : {1, 3, 5, 7, 9, 15, 17, 31, 33, 63, 65}) {
      const Batch part = launcher.run({.first_run = 1, .runs = runs}, {});
      double in_runs = 0;
      for (std::uint32_t run = 0; run < runs; ++run) {
        for (int column = 0; column < layout.run_columns(); ++column) {
          ASSERT_EQ(part.at(column, run), all.at(column, run + 1)) << runs << " runs";
        }
        in_runs += part.at(Layout::run_squared_error(0), run);
      }
      double in_steps = 0;  // The idle lanes and threads must add nothing.
      for (std::size_t epoch = 0; epoch < plan_.timeline.epochs.size(); ++epoch) {
        in_steps += part.step_sums[epoch * layout.step_columns() +
                                   Layout::step(0, StepStateColumn::squared_error)];
      }
      EXPECT_NEAR(in_steps / in_runs, 1, 1e-5) << runs << " runs";
    }
  }
}

TEST_P(EveryModel, ANanInstanceIsReportedAndLeavesItsNeighboursUnchanged) {
  constexpr std::uint32_t instances = 20;
  constexpr std::uint32_t broken = 6;
  const Layout& layout = plan_.layout();
  std::vector<std::uint8_t> left_out(instances);
  left_out[broken] = 1;

  const auto run_with_bias = [&](double bias) {
    Numbers parameters;  // A point for each instance
    for (std::uint32_t i = 0; i < instances; ++i) {
      parameters.insert(parameters.end(), plan_.filter.parameters.begin(),
                        plan_.filter.parameters.end());
      parameters[i * layout.parameters() + Layout::truth(0, ChannelField::bias)] =
          i == broken ? bias : 1e-3 * i;
    }
    const PointRows points{parameters, plan_.filter.switches};
    return Launcher(plan_, *backend_, Precision::f64)
        .run({.runs = instances, .left_out = left_out, .points = &points}, {});
  };
  const Batch sound = run_with_bias(0);
  const Batch spoilt = run_with_bias(NAN);

  EXPECT_EQ(sound.status(layout, broken), Status::ok);
  EXPECT_EQ(spoilt.status(layout, broken), Status::non_finite);
  EXPECT_EQ(spoilt.at(layout.run(RunOutcome::failed_at), broken), 0);
  EXPECT_EQ(spoilt.step_sums, sound.step_sums);
  EXPECT_NE(sound.at(layout.final_estimate(0), 0), sound.at(layout.final_estimate(0), 1));
  for (std::uint32_t run = 0; run < instances; ++run) {
    for (int column = 0; column < layout.run_columns() && run != broken; ++column) {
      ASSERT_EQ(spoilt.at(column, run), sound.at(column, run));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Backend, EveryModel,
                         testing::Combine(testing::ValuesIn(targets),
                                          testing::ValuesIn(model_names())),
                         [](const auto& instance) {
                           return std::get<0>(instance.param) + "_" +
                                  identifier(std::get<1>(instance.param));
                         });

}  // namespace
}  // namespace kfleet::test
