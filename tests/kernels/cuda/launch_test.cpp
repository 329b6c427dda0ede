// The host's side of a device, against the stand-in for the runtime.

#include "host/analysis/statistics/whiteness.hpp"
#include "host/engine/run/together.hpp"
#include "host/studies/hypotheses/bank.hpp"
#include "tests/kernels/cuda/stand_in/control.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using stand_in::machine;
using testing::HasSubstr;
using testing::NanSensitiveDoubleNear;
using testing::Pointwise;
using testing::ThrowsMessage;

class CudaLaunch : public testing::Test {
 protected:
  CudaLaunch() { stand_in::reset(); }

  Batch launch(const BatchRequest& request, const Resources& resources = {}) const {
    return Launcher(plan_, stand_in_device(plan_), Precision::f64).run(request, resources);
  }

  static void expect_same(const Batch& a, const Batch& b) {
    EXPECT_EQ(a.results, b.results);
    EXPECT_EQ(a.step_sums, b.step_sums);
    EXPECT_EQ(a.trace, b.trace);
    EXPECT_EQ(a.records, b.records);
  }

  static void expect_every_call_checked(const std::function<void()>& work) {
    stand_in::reset();
    work();
    const int calls = machine().calls;
    ASSERT_GT(calls, 10);
    for (int call = 0; call < calls; ++call) {
      stand_in::reset({.failing_call = call});
      EXPECT_THAT(work, ThrowsMessage<std::runtime_error>(HasSubstr("failed"))) << "call " << call;
      EXPECT_EQ(machine().allocated, 0) << "call " << call;
    }
  }

  Plan plan_ = plan_of("planar-localization", {"duration=1"});
};

TEST_F(CudaLaunch, CutsBatchesToFitAndChangesNoDigit) {
  std::vector<std::uint8_t> left_out(200);
  left_out[3] = left_out[170] = 1;
  const BatchRequest request{.runs = 200, .traced = true, .left_out = left_out, .recorded = 1};
  const Batch whole = launch(request);
  EXPECT_EQ(machine().launches, 1);

  for (const bool has_pool : {true, false}) {
    stand_in::reset({.bytes = 200'000, .has_pool = has_pool});
    expect_same(launch(request), whole);
    EXPECT_GE(machine().launches, 3);
    EXPECT_EQ(machine().allocated, 0);
  }
}

TEST_F(CudaLaunch, TakesOnlyItsShareOfADevice) {
  Backend device = stand_in_device(plan_);
  stand_in::reset({.bytes = 800'000});
  Launcher(plan_, device, Precision::f64).run({.runs = 200}, {});
  EXPECT_EQ(machine().launches, 1);
  stand_in::reset({.bytes = 800'000});
  device.devices[0].sharers = 4;
  Launcher(plan_, device, Precision::f64).run({.runs = 200}, {});
  EXPECT_GE(machine().launches, 3);
}

TEST_F(CudaLaunch, CutsTimeIntoSlicesAndChangesNoDigit) {
  std::vector<Plan> plans;
  for (const std::string& model : model_names()) plans.push_back(plan_of(model, {"duration=0.6"}));
  plans.push_back(plan_of("planar-slam", {"duration=0.6", "filter.map.capacity=130"}));
  for (Plan& plan : plans) {
    SCOPED_TRACE(plan.model->info.name);
    plan_ = std::move(plan);
    const BatchRequest request{.runs = 3, .traced = true, .recorded = 2};
    stand_in::reset();
    const Batch whole = launch(request);
    stand_in::reset({.has_watchdog = true, .milliseconds = 1000});
    expect_same(launch(request), whole);
    EXPECT_EQ(machine().launches, plan_.timeline.events.size() + plan_.map.capacity);
  }
}

TEST_F(CudaLaunch, TellsHowFarItIsAndStopsBetweenSlices) {
  stand_in::reset({.has_watchdog = true, .milliseconds = 1000});
  double reached = 0;
  const Progress progress{
      [](void* share, std::uint32_t /*instances*/) { return *static_cast<double*>(share) < 0.5; },
      &reached, [](void* share, double now) { *static_cast<double*>(share) = now; }};
  EXPECT_THROW(launch({}, {.progress = progress}), Interrupted);
  EXPECT_NEAR(reached, 0.5, 0.04);
  EXPECT_EQ(machine().launches, (plan_.timeline.events.size() + 1) / 2);
  EXPECT_EQ(machine().allocated, 0);
}

TEST_F(CudaLaunch, RunsTimelinesAndTheirStagesInOneLaunch) {
  for (const char* model : {planar, "inertial-localization", "planar-slam"}) {
    const std::array plans = {
        plan_of(model, {"duration=0.5"}),
        plan_of(model, {"duration=0.9", "path.speed=5", "landmarks.count=9"})};
    const auto stages_on = [&](const auto& backend_for) {
      const std::array launchers = {Launcher(plans[0], backend_for(plans[0]), Precision::f64),
                                    Launcher(plans[1], backend_for(plans[1]), Precision::f64)};
      Numbers all;
      std::vector<Order> orders;
      orders.reserve(launchers.size());
      for (const Launcher& launcher : launchers) {
        orders.push_back({&launcher,
                          {.runs = 2, .sums_steps = false},
                          block_ends(launcher.plan().timeline),
                          [&](std::size_t /*stage*/, const Batch& batch) {
                            all.insert(all.end(), batch.results.begin(), batch.results.end());
                          }});
      }
      for (const Batch& batch : run_together(orders, {}))
        all.insert(all.end(), batch.results.begin(), batch.results.end());
      return all;
    };
    stand_in::reset();
    const Numbers together = stages_on(stand_in_device);
    EXPECT_EQ(machine().launches, 1) << model;
    EXPECT_THAT(together, Pointwise(NanSensitiveDoubleNear(1e-6), stages_on(best_cpu))) << model;
    stand_in::reset({.has_watchdog = true, .milliseconds = 30});
    EXPECT_EQ(stages_on(stand_in_device), together) << model;
  }
}

TEST_F(CudaLaunch, SendsATimelineOnce) {
  plan_ = plan_of(planar, {"duration=10"});
  const std::size_t bytes = sizeof(double) * plan_.timeline.values.size();
  {
    const Launcher launcher(plan_, stand_in_device(plan_), Precision::f64);
    const Batch first = launcher.run({}, {});
    EXPECT_GT(std::exchange(machine().sent, 0), bytes);
    expect_same(launcher.run({}, {}), first);
    EXPECT_LT(machine().sent, bytes / 10);
  }
  EXPECT_EQ(machine().allocated, 0);
}

TEST_F(CudaLaunch, PairsInnovationsAsTheHostDoes) {
  for (const char* model : {planar, "planar-slam"}) {
    plan_ = plan_of(model, {"duration=3"});
    const auto on = [&](const Backend& backend) {
      return whiteness_of(Launcher(plan_, backend, Precision::f64),
                          {plan_.filter.parameters, plan_.filter.switches, 2}, 0, {})[0][0];
    };
    stand_in::reset({.has_watchdog = true, .milliseconds = 30});
    const Whiteness found = on(stand_in_device(plan_));
    const Whiteness expected = on(best_cpu(plan_));
    EXPECT_GT(found.independent_pairs[4], 100);
    EXPECT_EQ(found.independent_pairs, expected.independent_pairs);
    EXPECT_THAT(found.autocorrelation,
                Pointwise(testing::DoubleNear(1e-9), expected.autocorrelation));
  }
}

TEST_F(CudaLaunch, SaysWhenOneBlockDoesNotFit) {
  stand_in::reset({.bytes = 20'000});
  EXPECT_THAT([&] { launch({}); },
              ThrowsMessage<std::runtime_error>(HasSubstr("one block of this study")));
}

TEST_F(CudaLaunch, ChecksEveryCallAndFreesItsMemory) {
  expect_every_call_checked([&] { launch({.traced = true}); });
  plan_ = plan_of("planar-slam", {"duration=0.4", "filter.map.capacity=130"});
  expect_every_call_checked([&] { launch({}); });
  Warnings warnings;
  const Bank bank(
      study_of(planar, {"duration=0.2", "hypotheses.vary.filter.sensors.range.noise=[0.1, 0.2]"}),
      warnings);
  expect_every_call_checked([&] {
    bank.run(Launcher(bank.plan(), stand_in_device(bank.plan()), Precision::f64), std::array{0U},
             {});
  });
}

TEST_F(CudaLaunch, MapsRunInPiecesThatFitAndLargeOnesThroughCublas) {
  for (const int capacity : {20, 130}) {
    plan_ =
        plan_of("planar-slam", {"duration=0.6", fmt::format("filter.map.capacity={}", capacity)});
    stand_in::reset();
    const Batch whole = launch({.runs = 5, .traced = true});
    const int launches = machine().launches;
    EXPECT_EQ(launches, capacity == 20 ? 1 : 7);
    EXPECT_EQ(machine().products, capacity == 20 ? 0 : 3);  // The first three scans confirm.

    stand_in::reset({.bytes = capacity == 20 ? 150'000U : 2'200'000U});
    expect_same(launch({.runs = 5, .traced = true}), whole);
    EXPECT_GE(machine().launches, 2 * launches);
  }
}

TEST_F(CudaLaunch, WeighsTheBanksOfAllRunsInTheSameLaunches) {
  Warnings warnings;
  const Bank bank(
      study_of(planar, {"duration=1", "hypotheses={count=70, resample_below=0.7}",
                        "hypotheses.vary.filter.sensors.range.noise={from=0.02, to=0.4}"}),
      warnings);
  const auto on = [&](const Backend& backend) {
    Numbers all;
    for (const BankRun& found :
         bank.run(Launcher(bank.plan(), backend, Precision::f64), std::array{0U, 4U, 7U}, {})) {
      for (const Numbers& part :
           {found.history, found.shares, found.mixture.results, found.mixture.step_sums})
        all.insert(all.end(), part.begin(), part.end());
    }
    return all;
  };
  const Numbers expected = on(best_cpu(bank.plan()));
  const auto epochs = static_cast<int>(bank.plan().timeline.epochs.size());
  EXPECT_THAT(on(stand_in_device(bank.plan())), Pointwise(NanSensitiveDoubleNear(1e-7), expected));
  EXPECT_EQ(machine().launches, epochs + 1);  // One finds the true biases.
  // With room for one bank at a time, and then for none, so that the host weighs.
  for (const std::size_t bytes : {600'000, 200'000}) {
    stand_in::reset({.bytes = bytes});
    EXPECT_THAT(on(stand_in_device(bank.plan())),
                Pointwise(NanSensitiveDoubleNear(1e-7), expected));
    EXPECT_GT(machine().launches, (bytes == 600'000 ? 3 : 6) * epochs);
  }
}

TEST_F(CudaLaunch, ABankWhoseHypothesesAllFailIsReported) {
  Warnings warnings;
  const Bank bank(
      study_of(planar, {"duration=1", "hypotheses.vary.filter.sensors.speed.noise=[1e200, 1e201]"}),
      warnings);
  for (const Backend& backend : {best_cpu(bank.plan()), stand_in_device(bank.plan())}) {
    const BankRun found =
        bank.run(Launcher(bank.plan(), backend, Precision::f64), std::array{0U}, {})[0];
    EXPECT_EQ(found.failed, 2);
    EXPECT_EQ(found.mixture.status(bank.plan().layout(), 0), Status::non_finite);
    EXPECT_EQ(found.shares, Numbers(2));
  }
}

TEST_F(CudaLaunch, FindsDevicesOrSaysWhyNot) {
  EXPECT_EQ(stand_in::find_devices().usable.at(0).compute_capability, 86);
  stand_in::reset({.failing_call = 0});
  EXPECT_EQ(stand_in::find_devices().why_none, "no CUDA device: injected failure");
}

}  // namespace
}  // namespace kfleet::test
