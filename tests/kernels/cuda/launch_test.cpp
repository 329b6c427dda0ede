#include "host/engine/run/choose.hpp"
#include "tests/kernels/cuda/stand_in/control.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using stand_in::machine;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

class CudaLaunch : public testing::Test {
 protected:
  CudaLaunch() { machine() = {}; }

  Batch launch(const BatchRequest& request, const Resources& resources = {}) const {
    return Launcher(plan_, stand_in_device(plan_), Precision::f64).run(request, resources);
  }

  Plan plan_ = plan_of("planar-localization", {"duration=1"});
};

TEST_F(CudaLaunch, CutsBatchesToFitAndChangesNoDigit) {
  std::vector<std::uint8_t> left_out(200);
  left_out[3] = left_out[170] = 1;
  const BatchRequest request{.runs = 200, .traced = true, .left_out = left_out};
  const Batch whole = launch(request);
  EXPECT_EQ(machine().launches, 1);

  machine() = {.bytes = 140'000};
  const Batch cut = launch(request);
  EXPECT_EQ(machine().launches, 4);
  EXPECT_EQ(machine().allocated, 0);
  EXPECT_EQ(cut.results, whole.results);
  EXPECT_EQ(cut.step_sums, whole.step_sums);
  EXPECT_EQ(cut.trace, whole.trace);
}

TEST_F(CudaLaunch, SaysWhenOneBlockDoesNotFit) {
  machine() = {.bytes = 20'000};
  EXPECT_THAT([&] { launch({}); },
              ThrowsMessage<std::runtime_error>(HasSubstr("one block of this study")));
}

TEST_F(CudaLaunch, ChecksEveryCallAndFreesItsMemory) {
  const BatchRequest request{.traced = true};
  launch(request);
  const int calls = machine().calls;
  ASSERT_GT(calls, 10);
  for (int call = 0; call < calls; ++call) {
    machine() = {.failing_call = call};
    EXPECT_THAT([&] { launch(request); },
                ThrowsMessage<std::runtime_error>(HasSubstr("injected failure")))
        << "call " << call;
    EXPECT_EQ(machine().allocated, 0) << "call " << call;
  }
}

TEST_F(CudaLaunch, MapsRunInPiecesThatFitAndLargeOnesThroughCublas) {
  for (const int capacity : {20, 130}) {
    plan_ =
        plan_of("planar-slam", {"duration=0.6", fmt::format("filter.map.capacity={}", capacity)});
    machine() = {};
    const Batch whole = launch({.runs = 5, .traced = true});
    const int launches = machine().launches;
    EXPECT_EQ(launches, capacity == 20 ? 1 : 7);
    EXPECT_EQ(machine().products, capacity == 20 ? 0 : 3);  // The first three scans confirm.

    machine() = {.bytes = capacity == 20 ? 150'000U : 2'200'000U};
    const Batch cut = launch({.runs = 5, .traced = true});
    EXPECT_GE(machine().launches, 2 * launches);
    EXPECT_EQ(cut.results, whole.results);
    EXPECT_EQ(cut.trace, whole.trace);
  }
}

TEST_F(CudaLaunch, ChecksEveryCallForALargeMap) {
  plan_ = plan_of("planar-slam", {"duration=0.4", "filter.map.capacity=130"});
  launch({});
  const int calls = machine().calls;
  for (int call = 0; call < calls; ++call) {
    machine() = {.failing_call = call};
    EXPECT_THAT([&] { launch({}); }, ThrowsMessage<std::runtime_error>(HasSubstr("failed")))
        << "call " << call;
    EXPECT_EQ(machine().allocated, 0) << "call " << call;
  }
}

TEST_F(CudaLaunch, FindsDevicesOrSaysWhyNot) {
  EXPECT_EQ(stand_in::find_devices().usable.at(0).compute_capability, 86);
  machine() = {.failing_call = 0};
  EXPECT_EQ(stand_in::find_devices().why_none, "no CUDA device: injected failure");
}

TEST_F(CudaLaunch, AutoTakesADeviceThatAgreesWithTheCpu) {
  Warnings warnings;
  EXPECT_EQ(device_if_it_agrees(plan_, stand_in_device(plan_), best_cpu(plan_), warnings).name,
            "cuda");
  EXPECT_THAT(warnings.all(), ElementsAre());
}

TEST_F(CudaLaunch, AutoLeavesADeviceWhoseKernelDoesNothing) {
  Backend empty = stand_in_device(plan_);
  empty.kernels->f64 = [](const Launch<double>& /*launch*/, const Resources& /*resources*/) {};
  Warnings warnings;
  EXPECT_EQ(device_if_it_agrees(plan_, empty, best_cpu(plan_), warnings).name, "cpu");
  EXPECT_THAT(warnings.all(), ElementsAre(HasSubstr("differ")));
}

TEST_F(CudaLaunch, AutoLeavesADeviceThatFails) {
  machine() = {.failing_call = 0};
  Warnings warnings;
  EXPECT_EQ(device_if_it_agrees(plan_, stand_in_device(plan_), best_cpu(plan_), warnings).name,
            "cpu");
  EXPECT_THAT(warnings.all(), ElementsAre(HasSubstr("injected failure")));
}

}  // namespace
}  // namespace kfleet::test
