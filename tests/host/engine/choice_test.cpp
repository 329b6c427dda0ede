#include "host/engine/run/choose.hpp"
#include "kernels/run/device_job.hpp"
#include "tests/kernels/cuda/stand_in/control.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Auto : public testing::Test {
 protected:
  Auto() { stand_in::reset(); }

  Choice choose(const Workload& workload, int threads = 8) {
    Backend cpu = best_cpu(plan_);
    cpu.target = "avx2";
    const double on_cpu = seconds_on_cpu(plan_, workload, cpu.target, threads);
    return faster_backend(plan_, workload, device_, cpu, on_cpu, threads, warnings_);
  }

  Plan plan_ = plan_of(planar);
  Backend device_ = stand_in_device(plan_);
  Warnings warnings_;
};

TEST_F(Auto, TakesADeviceForWideLaunchesAndSaysWhy) {
  const Choice choice = choose({100'000});
  EXPECT_EQ(choice.backend.name, "cuda");
  EXPECT_THAT(choice.notes,
              ElementsAre(HasSubstr("auto takes the GPU: 100000 filters of 600 steps")));
  EXPECT_THAT(warnings_.all(), ElementsAre());
}

TEST_F(Auto, LeavesNarrowLaunchesToTheCpuHoweverMany) {
  const Choice choice = choose({64, 64, 2000});
  EXPECT_EQ(choice.backend.name, "cpu");
  EXPECT_THAT(choice.notes,
              ElementsAre(HasSubstr("auto takes the CPU"), HasSubstr("too few runs")));
}

TEST_F(Auto, WeighsTheLengthOfARunAgainstTheDevicesStart) {
  EXPECT_EQ(choose({8192}).backend.name, "cpu");
  plan_ = plan_of(planar, {"duration=600"});
  EXPECT_EQ(choose({8192}).backend.name, "cuda");
}

TEST_F(Auto, KnowsThatAConsumerDeviceIsSlowInF64) {
  plan_ = plan_of(planar, {"duration=600"});
  device_.device.f64_ratio = 64;
  device_.device.multiprocessors = 20;
  const Choice choice = choose({1'000'000}, 64);
  EXPECT_EQ(choice.backend.name, "cpu");
  EXPECT_THAT(choice.notes.at(1), HasSubstr("64 times slower than f32; try --precision f32"));
  plan_.precision = Precision::f32;
  EXPECT_THAT(choose({1'000'000}, 8).notes, ElementsAre(HasSubstr("auto takes the GPU")));
}

TEST_F(Auto, TriesADeviceWhoseLeadOnPaperIsSmall) {
  plan_ = plan_of(planar, {"duration=3"});
  device_.device.multiprocessors = 1;
  const Workload many{.instances = 100'000'000, .kernel = Workload::one_point};
  const double on_paper = seconds_on_devices(plan_, many, device_.device, 1);
  const auto threads = static_cast<int>(seconds_on_cpu(plan_, many, "avx2", 1) / on_paper / 2);
  stand_in::reset({.milliseconds = 1e-3});
  EXPECT_EQ(choose(many, threads).backend.name, "cuda");
  stand_in::reset({.milliseconds = 1});
  EXPECT_EQ(choose(many, threads).backend.name, "cpu");
}

TEST_F(Auto, CountsTheCompilingOfAKernelThatIsNotInTheCache) {
  if (std::system("command -v nvcc >/dev/null") != 0) GTEST_SKIP() << "no nvcc";
  device_.code = "sm_87";  // No other test compiles for it.
  const Choice choice = choose({.instances = 100'000, .kernel = Workload::one_point});
  EXPECT_EQ(choice.backend.name, "cpu");
  EXPECT_THAT(choice.notes.at(0), HasSubstr("s to compile"));
}

TEST_F(Auto, LeavesADeviceWhoseKernelDoesNothing) {
  device_.kernels->f64.on_device = [](const DeviceJob<double>* /*jobs*/, std::size_t /*count*/,
                                      DeviceShare /*device*/, const Progress& /*progress*/) {};
  EXPECT_EQ(choose({100'000}).backend.name, "cpu");
  EXPECT_THAT(warnings_.all(), ElementsAre(HasSubstr("differ")));
}

TEST_F(Auto, LeavesADeviceThatFails) {
  stand_in::reset({.failing_call = 0});
  EXPECT_EQ(choose({100'000}).backend.name, "cpu");
  EXPECT_THAT(warnings_.all(), ElementsAre(HasSubstr("injected failure")));
}

TEST(SeveralDevices, AreThoseLikeTheFastest) {
  const Device small{"display", 75, 0, 14, 1.4e9};
  const Device large{"compute", 80, 0, 108, 1.4e9};
  EXPECT_THAT(fastest_devices({small, large, small, large}), ElementsAre(1, 3));
  EXPECT_THAT(fastest_devices({}), ElementsAre());
}

TEST(SeveralDevices, AreDealtToTheRanks) {
  EXPECT_THAT(devices_of_rank({0, 1, 2, 3}, 0, 1), ElementsAre(0, 1, 2, 3));
  EXPECT_THAT(devices_of_rank({0, 1, 2, 3}, 1, 2), ElementsAre(1, 3));
  EXPECT_THAT(devices_of_rank({1, 3}, 3, 4), ElementsAre(3));
}

}  // namespace
}  // namespace kfleet::test
