#pragma once

// Device memory and the sums over it. Thrust stays in memory.cu, since its headers would triple the
// time that each model takes to compile.

#include <cstddef>
#include <cstdint>
#include <memory>

namespace kfleet {

class DeviceBytes {
 public:
  explicit DeviceBytes(std::size_t count);
  DeviceBytes(const DeviceBytes&) = delete;
  DeviceBytes& operator=(const DeviceBytes&) = delete;
  ~DeviceBytes();

  /// Null if there are none.
  void* data();
  void upload(const void* from, std::size_t count);
  void download(void* to, std::size_t count, std::size_t first);
  void clear();

 private:
  struct Storage;
  std::unique_ptr<Storage> storage_;
};

template <class T>
class DeviceBuffer {
 public:
  explicit DeviceBuffer(std::size_t count) : bytes_(count * sizeof(T)) {}
  DeviceBuffer(const T* from, std::size_t count) : DeviceBuffer(count) {
    bytes_.upload(from, count * sizeof(T));
  }

  T* data() { return static_cast<T*>(bytes_.data()); }
  void download(T* to, std::size_t count, std::size_t first = 0) {
    bytes_.download(to, count * sizeof(T), first * sizeof(T));
  }
  void clear() { bytes_.clear(); }

 private:
  DeviceBytes bytes_;
};

/// Adds each warp's `cells` sums to `step_sums`, in the warps' order and in double, so that the cut
/// into batches changes no digit.
template <class Real>
void add_warp_sums(const Real* warp_sums, std::size_t warps, double* step_sums, std::size_t cells);

void resample_on_device(const double* weights, std::uint32_t count, double offset,
                        std::uint32_t* ancestors);

}  // namespace kfleet
