#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <boost/context/fiber.hpp>
#include <cstring>
#include <numeric>

#include "tests/kernels/cuda/stand_in/internals.hpp"

// NOLINTBEGIN(readability-identifier-naming): the names are CUDA's.
dim3 blockIdx;
dim3 blockDim;
dim3 threadIdx;
// NOLINTEND(readability-identifier-naming)

namespace kfleet {
double block_memory[stand_in::shared_bytes / sizeof(double)];
}  // namespace kfleet

namespace stand_in {
namespace {

using boost::context::fiber;
constexpr unsigned warp_threads = 32;
constexpr std::size_t stack_bytes = std::size_t{1} << 19U;

fiber* scheduler = nullptr;  // Of the thread that is running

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

std::vector<unsigned> turns(unsigned count) {
  std::vector<unsigned> order(count);
  std::iota(order.begin(), order.end(), 0);
  if (machine().backwards) std::reverse(order.begin(), order.end());
  return order;
}

/// Each thread runs alone up to its next barrier, which is as far apart as a device may let them.
bool run_warp(unsigned first, unsigned threads, const std::function<void()>& thread) {
  std::vector<fiber> fibers;
  for (unsigned lane = 0; lane < threads; ++lane) {
    fibers.emplace_back(std::allocator_arg, LaneStack{lane}, [&](fiber&& caller) {
      scheduler = &caller;
      thread();
      return std::move(caller);
    });
  }
  const std::vector<unsigned> order = turns(threads);
  bool whole = true;
  for (unsigned waiting = threads; waiting > 0;) {
    waiting = 0;
    for (const unsigned lane : order) {
      if (!fibers[lane]) continue;
      threadIdx = dim3(first + lane);
      fibers[lane] = std::move(fibers[lane]).resume();
      if (fibers[lane]) ++waiting;
    }
    whole = whole && (waiting == 0 || waiting == threads);
  }
  return whole;
}

}  // namespace

bool run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread) {
  char* const shared = reinterpret_cast<char*>(kfleet::block_memory);
  ASAN_POISON_MEMORY_REGION(shared + config.dynamicSmemBytes,
                            shared_bytes - config.dynamicSmemBytes);
  blockDim = config.blockDim;
  bool whole = true;
  for (const unsigned block : turns(config.gridDim.x)) {
    blockIdx = dim3(block);
    std::memset(shared, 0xFF, config.dynamicSmemBytes);  // NaN, for whoever reads before writing
    for (const unsigned warp : turns((blockDim.x + warp_threads - 1) / warp_threads)) {
      const unsigned first = warp * warp_threads;
      whole = run_warp(first, std::min(warp_threads, blockDim.x - first), thread) && whole;
    }
  }
  ASAN_UNPOISON_MEMORY_REGION(shared, shared_bytes);
  return whole;
}

}  // namespace stand_in

void __syncwarp() {  // NOLINT(bugprone-reserved-identifier,readability-identifier-naming)
  boost::context::fiber* const own = stand_in::scheduler;
  *own = std::move(*own).resume();
  stand_in::scheduler = own;
}
