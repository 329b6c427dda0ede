#include "host/support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <ctime>
#include <exception>
#include <vector>

namespace kfleet {
namespace {

std::atomic<double> shared_seconds;
thread_local int shared_depth = 0;
thread_local double shared_since = 0;

double seconds_of_this_thread() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

}  // namespace

SharedWork::SharedWork() {
  if (shared_depth++ == 0) shared_since = seconds_of_this_thread();
}

SharedWork::~SharedWork() {
  if (--shared_depth == 0) shared_seconds += seconds_of_this_thread() - shared_since;
}

double SharedWork::seconds() { return shared_seconds; }

void in_parallel(std::size_t count, int threads, const std::function<void(std::size_t)>& work) {
  if (count == 0) return;
  if (count == 1) return work(0);
  std::vector<std::exception_ptr> errors(count);
#pragma omp parallel num_threads(std::min <std::size_t>(count, threads))
  {
    const SharedWork shared;
#pragma omp for schedule(dynamic) nowait
    for (std::size_t i = 0; i < count; ++i) {
      try {
        work(i);
      } catch (...) {
        errors[i] = std::current_exception();
      }
    }
  }
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

}  // namespace kfleet
