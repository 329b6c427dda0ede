#include "kernels/cuda/runtime/staging_buffer.hpp"

#include <algorithm>
#include <cstring>

#include "kernels/cuda/checked.cuh"

namespace kfleet {
namespace {

/// pack(staged, first, end) fills the pinned memory with those of the bytes.
template <class Pack>
void send_staged(DeviceContext& place, void* on_device, std::size_t bytes, const Pack& pack) {
  for (std::size_t first = 0; first < bytes; first += DeviceContext::most_staged) {
    const std::size_t count = std::min(bytes - first, DeviceContext::most_staged);
    std::byte* const staged = place.stage(count);
    pack(staged, first, first + count);
    checked(cudaMemcpyAsync(static_cast<std::byte*>(on_device) + first, staged, count,
                            cudaMemcpyHostToDevice, place.stream()),
            "a copy to the device");
  }
}

template <class Unpack>
void fetch_staged(DeviceContext& place, const void* on_device, std::size_t bytes,
                  const Unpack& unpack) {
  for (std::size_t first = 0; first < bytes; first += DeviceContext::most_staged) {
    const std::size_t count = std::min(bytes - first, DeviceContext::most_staged);
    std::byte* const staged = place.stage(count);
    checked(cudaMemcpyAsync(staged, static_cast<const std::byte*>(on_device) + first, count,
                            cudaMemcpyDeviceToHost, place.stream()),
            "a copy from the device");
    place.wait("the work before a copy from the device");
    unpack(staged, first, first + count);
  }
}

}  // namespace

void StagingBuffer::append(void* host, std::size_t bytes, std::size_t rows, std::size_t pitch) {
  if (pitch == bytes) {
    bytes *= rows;
    rows = 1;
  }
  for (std::size_t row = 0; row < rows; ++row, bytes_ += bytes)
    stretches_.push_back({static_cast<std::byte*>(host) + row * pitch, bytes_, bytes});
  bytes_ = (bytes_ + alignment - 1) / alignment * alignment;
}

void StagingBuffer::allocate(DeviceContext& place) {
  memory_ = DeviceBytes(place, bytes_);
  for (const auto& pointer : pointers_) pointer(memory_.data());
  pointers_.clear();
}

void StagingBuffer::copy_staged(std::byte* staged, std::size_t first, std::size_t end,
                                bool to_host) const {
  for (const Stretch& stretch : stretches_) {
    const std::size_t from = std::max(first, stretch.offset);
    const std::size_t to = std::min(end, stretch.offset + stretch.bytes);
    if (from >= to) continue;
    std::byte* const host = stretch.host + (from - stretch.offset);
    std::byte* const pinned = staged + (from - first);
    std::memcpy(to_host ? host : pinned, to_host ? pinned : host, to - from);
  }
}

void StagingBuffer::send(DeviceContext& place) {
  send_staged(place, memory_.data(), bytes_,
              [&](std::byte* staged, std::size_t first, std::size_t end) {
                copy_staged(staged, first, end, false);
              });
}

void StagingBuffer::fetch(DeviceContext& place) {
  fetch_staged(place, memory_.data(), bytes_,
               [&](std::byte* staged, std::size_t first, std::size_t end) {
                 copy_staged(staged, first, end, true);
               });
}

void send_bytes(DeviceContext& place, void* on_device, const void* host, std::size_t bytes) {
  send_staged(place, on_device, bytes, [&](std::byte* staged, std::size_t first, std::size_t end) {
    std::memcpy(staged, static_cast<const std::byte*>(host) + first, end - first);
  });
}

void fetch_bytes(DeviceContext& place, void* host, const void* on_device, std::size_t bytes) {
  fetch_staged(place, on_device, bytes, [&](std::byte* staged, std::size_t first, std::size_t end) {
    std::memcpy(static_cast<std::byte*>(host) + first, staged, end - first);
  });
}

}  // namespace kfleet
