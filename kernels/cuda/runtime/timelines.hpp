#pragma once

// A timeline stays on its device for as long as its job's owner keeps it, so that the stages of a
// study and the generations of a tuning send it once.

#include "kernels/cuda/runtime/staging_buffer.hpp"
#include "kernels/run/device_job.hpp"

namespace kfleet {

/// Where a job's whole timeline is on the device; null while it is not.
template <class Real>
struct TimelineCopy {
  const Event* events = nullptr;
  const Real* values = nullptr;

  static std::size_t bytes_of(const DeviceJob<Real>& job) {
    return job.events.size_bytes() + sizeof(Real) * job.launch.timeline.value_count +
           2 * StagingBuffer::alignment;
  }

  /// Unless it is there already.
  void add_to(StagingBuffer& staging, const DeviceJob<Real>& job) {
    if (events != nullptr) return;
    staging.add_input(events, job.events.data(), job.events.size());
    staging.add_input(values, job.launch.timeline.values, job.launch.timeline.value_count);
  }

  TimelineView<Real> view(const DeviceJob<Real>& job) const {
    TimelineView<Real> timeline = job.launch.timeline;
    timeline.events = events + (timeline.events - job.events.data());
    timeline.values = values;
    return timeline;
  }
};

/// Timelines that were sent together, and that go when the last of their owners lets go.
template <class Real>
struct KeptTimelines {
  KeptTimelines(OpenDevice& on, std::size_t jobs) : device(on), copies(jobs) {}
  KeptTimelines(const KeptTimelines&) = delete;
  KeptTimelines& operator=(const KeptTimelines&) = delete;
  ~KeptTimelines() { device.kept_bytes -= bytes; }

  OpenDevice& device;
  std::vector<TimelineCopy<Real>> copies;
  DeviceBytes memory;
  std::size_t bytes = 0;
};

/// For each job. A short timeline is not worth keeping, and no more are kept than fit in a quarter
/// of the memory; the others go with each launch.
template <class Real>
std::vector<TimelineCopy<Real>> kept_timelines(DeviceContext& place,
                                               std::span<const DeviceJob<Real>> jobs) {
  constexpr std::size_t least_bytes = 1 << 14;
  OpenDevice& device = place.device();
  const std::scoped_lock lock(device.keeping);
  const auto sent = std::make_shared<KeptTimelines<Real>>(device, jobs.size());
  StagingBuffer staging;
  for (std::size_t j = 0; j < jobs.size(); ++j) {
    const std::size_t bytes = TimelineCopy<Real>::bytes_of(jobs[j]);
    if (!*jobs[j].kept && bytes >= least_bytes &&
        device.kept_bytes + staging.bytes() + bytes <= device.share / 4)
      sent->copies[j].add_to(staging, jobs[j]);
  }
  if (staging.bytes() > 0) {
    place.reserve(staging.bytes());
    staging.allocate(place);
    staging.send(place);
    place.wait("the copy of a timeline");
    sent->memory = std::move(staging.memory());
    sent->memory.leave_stream();
    device.kept_bytes += sent->bytes = staging.bytes();
    place.reserve(0);
  }
  for (std::size_t j = 0; j < jobs.size(); ++j) {
    if (sent->copies[j].events != nullptr) *jobs[j].kept = {sent, &sent->copies[j]};
  }
  std::vector<TimelineCopy<Real>> copies(jobs.size());
  for (std::size_t j = 0; j < jobs.size(); ++j) {
    if (*jobs[j].kept) copies[j] = *static_cast<const TimelineCopy<Real>*>(jobs[j].kept->get());
  }
  return copies;
}

}  // namespace kfleet
