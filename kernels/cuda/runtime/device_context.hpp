#pragma once

#include <cuda_runtime.h>

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <vector>

#include "kernels/cuda/runtime/blas.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

/// A stream with its events, its pinned memory and its handle of cuBLAS.
struct Station;

/// What is kept of a device between launches.
struct OpenDevice {
  int index = 0;
  int multiprocessors = 0;
  bool has_watchdog = false;
  bool has_pool = false;
  std::size_t share = 0;                ///< The bytes that this process may take
  std::atomic<std::size_t> kept_bytes;  ///< Among those, what timelines hold between launches
  std::mutex keeping;                   ///< Held while they are looked up or sent

  std::mutex mutex;  ///< For the rest
  std::condition_variable freed;
  std::size_t reserved = 0;
  int users = 0;
  std::vector<std::unique_ptr<Station>> idle;
};

/// One host thread's use of a device. Each has a stream of its own, so their work overlaps.
class DeviceContext {
 public:
  explicit DeviceContext(DeviceShare share);
  DeviceContext(const DeviceContext&) = delete;
  DeviceContext& operator=(const DeviceContext&) = delete;
  ~DeviceContext();

  OpenDevice& device() const { return device_; }
  cudaStream_t stream() const;
  Blas& blas();

  /// The most bytes that can be reserved.
  std::size_t room() const { return device_.share - device_.kept_bytes; }
  /// In place of what it had reserved. It waits while other threads hold too much.
  void reserve(std::size_t bytes);

  /// Pinned memory that is free until the next wait. It may itself wait to make room.
  std::byte* stage(std::size_t bytes);
  static constexpr std::size_t most_staged = std::size_t{64} << 20U;

  void start_clock();
  /// Waits for the stream. `what` is named if its work has failed.
  void wait(const char* what);
  /// From the clock's start to the last wait.
  double seconds() const;

 private:
  OpenDevice& device_;
  std::unique_ptr<Station> station_;
  std::size_t reserved_ = 0;
};

/// Memory of a device, from its pool, so that neither taking nor freeing it makes the host wait.
class DeviceBytes {
 public:
  DeviceBytes() = default;
  DeviceBytes(DeviceContext& place, std::size_t count);

  /// Null if there are none.
  std::byte* data() const { return bytes_.get(); }
  /// For memory that may last longer than its device context's stream.
  void leave_stream() { bytes_.get_deleter().stream = nullptr; }

 private:
  struct Free {
    const OpenDevice* device;
    cudaStream_t stream;
    void operator()(std::byte* bytes) const noexcept;
  };
  std::unique_ptr<std::byte, Free> bytes_{nullptr, Free{nullptr, nullptr}};
};

template <class T>
class DeviceBuffer {
 public:
  DeviceBuffer() = default;
  DeviceBuffer(DeviceContext& place, std::size_t count) : bytes_(place, count * sizeof(T)) {}

  T* data() const { return reinterpret_cast<T*>(bytes_.data()); }

 private:
  DeviceBytes bytes_;
};

void clear_bytes(DeviceContext& place, void* on_device, std::size_t bytes);

}  // namespace kfleet
