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
    return faster_backend(plan_, workload, device_, cpu, threads, warnings_);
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
  EXPECT_EQ(choose({4096}).backend.name, "cpu");
  plan_ = plan_of(planar, {"duration=600"});
  EXPECT_EQ(choose({4096}).backend.name, "cuda");
}

TEST_F(Auto, KnowsThatAConsumerDeviceIsSlowInF64) {
  plan_ = plan_of(planar, {"duration=600"});
  device_.device.multiprocessors = 20;
  EXPECT_EQ(choose({100'000}, 64).backend.name, "cuda");
  device_.device.f64_ratio = 64;
  const Choice choice = choose({100'000}, 64);
  EXPECT_EQ(choice.backend.name, "cpu");
  EXPECT_THAT(choice.notes.at(1), HasSubstr("64 times slower than f32; try --precision f32"));
  plan_.precision = Precision::f32;
  EXPECT_THAT(choose({100'000}, 32).notes, ElementsAre(HasSubstr("auto takes the GPU")));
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
