#pragma once

#include <cstddef>
#include <functional>

namespace kfleet {

/// Calls work(i) for each i below `count`. An exception of any thread is thrown again here.
void in_parallel(std::size_t count, int threads, const std::function<void(std::size_t)>& work);

/// While one lives, its thread does work that any number of threads could share.
class SharedWork {
 public:
  SharedWork();
  SharedWork(const SharedWork&) = delete;
  SharedWork& operator=(const SharedWork&) = delete;
  ~SharedWork();

  /// The processor's time that such work has taken so far. The rest is what limits many cores.
  static double seconds();
};

}  // namespace kfleet
