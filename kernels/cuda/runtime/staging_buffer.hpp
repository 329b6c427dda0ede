#pragma once

#include <functional>
#include <map>
#include <vector>

#include "kernels/cuda/runtime/device_context.hpp"

namespace kfleet {

/// Arrays of the host that lie side by side on a device, and go there or back in one pinned copy.
/// Each `address` is set by allocate(), and must not move before that.
class StagingBuffer {
 public:
  /// What rounding may add to an array.
  static constexpr std::size_t alignment = 16;

  /// The same array is laid out once.
  template <class T>
  void add_input(const T*& address, const T* host, std::size_t count) {
    address = nullptr;
    if (host == nullptr || count == 0) return;
    const auto [found, is_new] = inputs_.try_emplace({host, count * sizeof(T)}, bytes_);
    if (is_new) append(const_cast<T*>(host), count * sizeof(T), 1, 0);
    point(address, found->second);
  }

  /// `rows` of `count` numbers, which on the host are `pitch` apart.
  template <class T>
  void add_output(T*& address, T* host, std::size_t count, std::size_t rows = 1,
                  std::size_t pitch = 0) {
    address = nullptr;
    if (host == nullptr || count == 0) return;
    point(address, bytes_);
    append(host, count * sizeof(T), rows, pitch * sizeof(T));
  }

  /// Room that has no copy on the host.
  template <class T>
  void add_room(T*& address, std::size_t count) {
    point(address, bytes_);
    bytes_ += (count * sizeof(T) + alignment - 1) / alignment * alignment;
  }

  std::size_t bytes() const { return bytes_; }
  DeviceBytes& memory() { return memory_; }

  void allocate(DeviceContext& place);
  void clear(DeviceContext& place) { clear_bytes(place, memory_.data(), bytes_); }
  /// The host's arrays may change as soon as it returns.
  void send(DeviceContext& place);
  /// It waits for the stream.
  void fetch(DeviceContext& place);

 private:
  struct Stretch {
    std::byte* host;
    std::size_t offset;
    std::size_t bytes;
  };

  template <class T>
  void point(T*& address, std::size_t offset) {
    pointers_.emplace_back(
        [&address, offset](std::byte* start) { address = reinterpret_cast<T*>(start + offset); });
  }
  void append(void* host, std::size_t bytes, std::size_t rows, std::size_t pitch);
  void copy_staged(std::byte* staged, std::size_t first, std::size_t end, bool to_host) const;

  std::vector<Stretch> stretches_;
  std::vector<std::function<void(std::byte*)>> pointers_;
  std::map<std::pair<const void*, std::size_t>, std::size_t> inputs_;
  std::size_t bytes_ = 0;
  DeviceBytes memory_;
};

/// One array, to memory that the device has already, or from it.
void send_bytes(DeviceContext& place, void* on_device, const void* host, std::size_t bytes);
void fetch_bytes(DeviceContext& place, void* host, const void* on_device, std::size_t bytes);

}  // namespace kfleet
