#include <sanitizer/asan_interface.h>

#include <boost/context/fiber.hpp>
#include <cstring>
#include <vector>

#include "tests/kernels/cuda/stand_in/internals.hpp"

// NOLINTBEGIN(readability-identifier-naming): the names are CUDA's.
dim3 blockIdx;
dim3 blockDim;
dim3 threadIdx;
// NOLINTEND(readability-identifier-naming)

namespace kfleet {
alignas(16) double block_memory[stand_in::shared_bytes / sizeof(double)];
}  // namespace kfleet

namespace stand_in {
namespace {

using boost::context::fiber;
constexpr unsigned warp_threads = 32;
constexpr std::size_t stack_bytes = std::size_t{1} << 19U;

fiber* scheduler = nullptr;  // The scheduler of the thread that is running

/// The stack of one lane, which its fibers use one after another.
struct LaneStack {
  unsigned lane;

  boost::context::stack_context allocate() const {
    alignas(64) static char stacks[warp_threads][stack_bytes];
    ASAN_UNPOISON_MEMORY_REGION(stacks[lane], stack_bytes);
    boost::context::stack_context stack;
    stack.size = stack_bytes;
    stack.sp = stacks[lane] + stack_bytes;
    return stack;
  }
  void deallocate(boost::context::stack_context& /*stack*/) const {}
};

/// Each thread runs alone up to its next barrier, which is as far apart as a device may let them.
void run_warp(unsigned threads, const std::function<void()>& thread) {
  std::vector<fiber> fibers;
  fibers.reserve(threads);
  for (unsigned lane = 0; lane < threads; ++lane) {
    fibers.emplace_back(std::allocator_arg, LaneStack{lane}, [&](fiber&& caller) {
      scheduler = &caller;
      thread();
      return std::move(caller);
    });
  }
  for (unsigned waiting = threads; waiting > 0;) {
    waiting = 0;
    for (unsigned lane = 0; lane < threads; ++lane) {
      if (!fibers[lane]) continue;
      threadIdx = dim3(lane);
      fibers[lane] = std::move(fibers[lane]).resume();
      if (fibers[lane]) ++waiting;
    }
  }
}

}  // namespace

void run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread) {
  char* const shared = reinterpret_cast<char*>(kfleet::block_memory);
  ASAN_POISON_MEMORY_REGION(shared + config.dynamicSmemBytes,
                            shared_bytes - config.dynamicSmemBytes);
  blockDim = config.blockDim;
  for (unsigned block = 0; block < config.gridDim.x; ++block) {
    blockIdx = dim3(block);
    std::memset(shared, 0xFF, config.dynamicSmemBytes);  // NaN, for whoever reads before writing
    run_warp(blockDim.x, thread);
  }
  ASAN_UNPOISON_MEMORY_REGION(shared, shared_bytes);
}

}  // namespace stand_in

void __syncwarp() {  // NOLINT(bugprone-reserved-identifier,readability-identifier-naming)
  boost::context::fiber* const own = stand_in::scheduler;
  *own = std::move(*own).resume();
  stand_in::scheduler = own;
}
