#include "kernels/cuda/runtime/device_context.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <optional>

#include "kernels/cuda/checked.cuh"
#include "kernels/cuda/runtime/entries.cuh"

namespace kfleet {

struct Station {
  Station() = default;
  Station(const Station&) = delete;
  Station& operator=(const Station&) = delete;
  ~Station() {
    // After a failure these fail too, and that failure is the one to report.
    if (stream != nullptr) cudaStreamSynchronize(stream);
    blas.reset();
    if (pinned != nullptr) cudaFreeHost(pinned);
    for (cudaEvent_t event : {started, ended}) {
      if (event != nullptr) cudaEventDestroy(event);
    }
    if (stream != nullptr) cudaStreamDestroy(stream);
  }

  cudaStream_t stream = nullptr;
  cudaEvent_t started = nullptr;
  cudaEvent_t ended = nullptr;
  void* pinned = nullptr;
  std::size_t capacity = 0;
  std::size_t staged = 0;
  std::optional<Blas> blas;
};

namespace {

struct OpenDevices {
  std::mutex mutex;
  std::map<int, OpenDevice> all;
};

/// Never destroyed, since CUDA may shut down first.
OpenDevices& open_devices() {
  static auto* const devices = new OpenDevices;
  return *devices;
}

OpenDevice& open_device(int index) {
  const std::scoped_lock lock(open_devices().mutex);
  return open_devices().all[index];
}

cudaMemPool_t pool_of(int index) {
  cudaMemPool_t pool = nullptr;
  checked(cudaDeviceGetDefaultMemPool(&pool, index), "cudaDeviceGetDefaultMemPool");
  return pool;
}

void measure(DeviceShare share, OpenDevice& device) {
  device.index = share.index;
  device.multiprocessors = attribute_of(share.index, cudaDevAttrMultiProcessorCount);
  device.has_watchdog = attribute_of(share.index, cudaDevAttrKernelExecTimeout) != 0;
  device.has_pool = attribute_of(share.index, cudaDevAttrMemoryPoolsSupported) != 0;
  if (std::uint64_t keeps_all = UINT64_MAX; device.has_pool) {
    checked(
        cudaMemPoolSetAttribute(pool_of(share.index), cudaMemPoolAttrReleaseThreshold, &keeps_all),
        "cudaMemPoolSetAttribute");
  }
  std::size_t free = 0;
  std::size_t total = 0;
  checked(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  // The last quarter is for the driver and other programs.
  device.share = free / 4 * 3 / share.sharers + device.kept_bytes;
}

std::unique_ptr<Station> new_station() {
  auto station = std::make_unique<Station>();
  checked(cudaStreamCreateWithFlags(&station->stream, cudaStreamNonBlocking), "cudaStreamCreate");
  // A thread that waits for these sleeps, and leaves its core to the host's own work.
  for (cudaEvent_t* event : {&station->started, &station->ended})
    checked(cudaEventCreateWithFlags(event, cudaEventBlockingSync), "cudaEventCreate");
  return station;
}

}  // namespace

DeviceContext::DeviceContext(DeviceShare share) : device_(open_device(share.index)) {
  checked(cudaSetDevice(share.index), "cudaSetDevice");
  const std::scoped_lock lock(device_.mutex);
  if (device_.share == 0) measure(share, device_);
  if (device_.idle.empty()) device_.idle.push_back(new_station());
  station_ = std::move(device_.idle.back());
  device_.idle.pop_back();
  ++device_.users;
}

DeviceContext::~DeviceContext() {
  // Work may be under way, or the stream spoilt.
  if (std::uncaught_exceptions() > 0) station_.reset();
  const std::scoped_lock lock(device_.mutex);
  if (station_) device_.idle.push_back(std::move(station_));
  device_.reserved -= reserved_;
  --device_.users;
  device_.freed.notify_all();
}

cudaStream_t DeviceContext::stream() const { return station_->stream; }

Blas& DeviceContext::blas() {
  return station_->blas ? *station_->blas : station_->blas.emplace(stream());
}

void DeviceContext::reserve(std::size_t bytes) {
  std::unique_lock lock(device_.mutex);
  device_.reserved -= reserved_;
  reserved_ = 0;
  device_.freed.notify_all();
  device_.freed.wait(lock,
                     [&] { return device_.reserved == 0 || device_.reserved + bytes <= room(); });
  device_.reserved += reserved_ = bytes;
}

std::byte* DeviceContext::stage(std::size_t bytes) {
  constexpr std::size_t least = std::size_t{1} << 20U;
  Station& station = *station_;
  if (station.staged + bytes > station.capacity) {
    const std::size_t wanted =
        std::clamp(std::bit_ceil(station.staged + bytes), least, most_staged);
    if (station.staged > 0) wait("a copy");
    if (wanted > station.capacity) {
      void* const smaller = station.pinned;
      station.pinned = nullptr;
      station.capacity = 0;
      if (smaller != nullptr) checked(cudaFreeHost(smaller), "cudaFreeHost");
      checked(cudaMallocHost(&station.pinned, wanted), "cudaMallocHost");
      station.capacity = wanted;
    }
  }
  station.staged += bytes;
  return static_cast<std::byte*>(station.pinned) + station.staged - bytes;
}

void DeviceContext::start_clock() {
  checked(cudaEventRecord(station_->started, stream()), "cudaEventRecord");
}

void DeviceContext::wait(const char* what) {
  checked(cudaEventRecord(station_->ended, stream()), what);
  checked(cudaEventSynchronize(station_->ended), what);
  station_->staged = 0;
}

double DeviceContext::seconds() const {
  float milliseconds = 0;
  checked(cudaEventElapsedTime(&milliseconds, station_->started, station_->ended),
          "cudaEventElapsedTime");
  return 1e-3 * milliseconds;
}

DeviceBytes::DeviceBytes(DeviceContext& place, std::size_t count) {
  if (count == 0) return;
  void* memory = nullptr;
  checked(place.device().has_pool ? cudaMallocAsync(&memory, count, place.stream())
                                  : cudaMalloc(&memory, count),
          "an allocation on the device");
  bytes_ = {static_cast<std::byte*>(memory), Free{&place.device(), place.stream()}};
}

void DeviceBytes::Free::operator()(std::byte* bytes) const noexcept {
  // It can only fail after another call has, or as the program ends.
  cudaSetDevice(device->index);
  device->has_pool ? cudaFreeAsync(bytes, stream) : cudaFree(bytes);
}

void clear_bytes(DeviceContext& place, void* on_device, std::size_t bytes) {
  if (bytes > 0) checked(cudaMemsetAsync(on_device, 0, bytes, place.stream()), "cudaMemsetAsync");
}

void release_devices() {
  const std::scoped_lock all(open_devices().mutex);
  for (auto& [index, device] : open_devices().all) {
    const std::scoped_lock lock(device.mutex);
    if (device.users > 0 || device.share == 0) continue;
    cudaSetDevice(index);
    device.idle.clear();
    device.share = 0;
    if (cudaMemPool_t pool = nullptr;
        device.has_pool && cudaDeviceGetDefaultMemPool(&pool, index) == cudaSuccess)
      cudaMemPoolTrimTo(pool, 0);
  }
}

}  // namespace kfleet
