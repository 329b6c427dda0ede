// The stand-in proves something only if it exposes the faults that a device would.

#include <gmock/gmock.h>

#include "tests/kernels/cuda/stand_in/control.hpp"

namespace kfleet::test {
namespace {

using stand_in::pass_to_neighbours;
using stand_in::Probe;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(StandIn, ABarrierOrdersThreadsEitherWay) {
  for (const bool backwards : {false, true}) {
    stand_in::machine() = {.backwards = backwards};
    const std::vector<double> received = pass_to_neighbours(Probe::sound);
    for (std::size_t lane = 0; lane < 32; ++lane) EXPECT_EQ(received[lane], (lane + 1) % 32);
  }
}

TEST(StandIn, ExposesAMissingBarrier) {
  stand_in::machine() = {.backwards = false};
  EXPECT_TRUE(std::isnan(pass_to_neighbours(Probe::without_barrier)[0]));
  stand_in::machine() = {.backwards = true};
  EXPECT_TRUE(std::isnan(pass_to_neighbours(Probe::without_barrier)[31]));
}

TEST(StandIn, ExposesABarrierThatPartOfAWarpSkips) {
  stand_in::machine() = {};
  EXPECT_THAT([] { pass_to_neighbours(Probe::barrier_in_a_branch); },
              ThrowsMessage<std::runtime_error>(HasSubstr("broken barrier")));
}

TEST(StandIn, ExposesAHostPointerInAKernel) {
  stand_in::machine() = {};
  EXPECT_THAT([] { pass_to_neighbours(Probe::host_pointer); },
              ThrowsMessage<std::runtime_error>(HasSubstr("illegal address")));
}

TEST(StandIn, TakesNoPaddingForAPointer) { EXPECT_FALSE(stand_in::takes_padding_for_a_pointer()); }

TEST(StandInDeathTest, LocksDeviceMemoryAgainstTheHost) {
  stand_in::machine() = {};
  EXPECT_DEATH(stand_in::read_device_memory_on_host(), "");
}

}  // namespace
}  // namespace kfleet::test
