// Cuts jobs into batches that fit a device.

#include <string>

#include "kernels/cuda/runtime/batch.cuh"

namespace kfleet {
namespace {

/// The most of the portion's instances that fit, in whole blocks.
template <class Real>
std::uint32_t instances_within(const ModelKernels<Real>& model, Portion<Real> portion,
                               std::size_t room) {
  const std::uint32_t all = portion.instances;
  const auto instances_of = [&](std::size_t blocks) {
    return static_cast<std::uint32_t>(std::min<std::size_t>(all, blocks * model.block_instances));
  };
  std::size_t fitting = 0;
  for (std::size_t too_many = model.blocks_for(all) + 1; fitting + 1 < too_many;) {
    const std::size_t blocks = (fitting + too_many) / 2;
    portion.instances = instances_of(blocks);
    (portion.bytes(model) <= room ? fitting : too_many) = blocks;
  }
  return instances_of(fitting);
}

template <class Real>
bool may_share_a_grid(const Layout& layout, const Launch<Real>& a, const Launch<Real>& b) {
  if (takes_blas(layout, a.map) != takes_blas(layout, b.map)) return false;
  return !takes_blas(layout, a.map) || (a.timeline.events == b.timeline.events &&
                                        a.timeline.event_count == b.timeline.event_count);
}

/// Takes the next batch off the front of what is `left`, and reserves its memory. That is half of
/// the room, so that another thread's batch can be on its way meanwhile.
template <class Real>
std::vector<Portion<Real>> next_batch(const ModelKernels<Real>& model, Workplace& place,
                                      std::span<Portion<Real>>& left) {
  Portion<Real> least = left[0];
  least.instances = std::min(least.instances, model.block_instances);
  if (least.bytes(model) > place.room()) {
    throw std::runtime_error(
        "the device has " + std::to_string(place.room()) +
        " bytes to spare, and one block of this study needs " + std::to_string(least.bytes(model)) +
        "; lower rates.score, the duration or a map's capacity, or use --backend cpu");
  }
  // The first job is not cut if it can be helped, since cuBLAS's last digits may depend on that.
  const std::size_t room = std::max(place.room() / 2, std::min(left[0].bytes(model), place.room()));
  std::vector<Portion<Real>> batch;
  std::size_t bytes = 0;
  while (!left.empty()) {
    Portion<Real> portion = left[0];
    if (batch.empty()) {
      portion.instances = std::max(least.instances, instances_within(model, portion, room));
    } else if (bytes + portion.bytes(model) > room ||
               !may_share_a_grid(model.layout, batch[0].whole(), portion.whole())) {
      break;
    }
    batch.push_back(portion);
    bytes += portion.bytes(model);
    left[0].first += portion.instances;
    left[0].instances -= portion.instances;
    if (left[0].instances > 0) break;
    left = left.subspan(1);
  }
  place.reserve(bytes);
  return batch;
}

template <class Real>
double instances_in(const std::vector<Portion<Real>>& portions) {
  double all = 0;
  for (const Portion<Real>& portion : portions) all += portion.instances;
  return all;
}

}  // namespace

template <class Real>
void run_jobs(const ModelKernels<Real>& model, const DeviceJob<Real>* jobs, std::size_t count,
              DeviceShare device, const Progress& progress) {
  Workplace place(device);
  const auto timelines = kept_timelines(place, std::span(jobs, count));
  std::vector<Portion<Real>> portions;
  for (std::size_t j = 0; j < count; ++j) {
    if (jobs[j].launch.instances > 0)
      portions.push_back({&jobs[j], timelines[j], 0, jobs[j].launch.instances});
  }
  const double all = instances_in(portions);
  double done = 0;
  for (std::span<Portion<Real>> left = portions; !left.empty() && progress(0);) {
    std::vector<Portion<Real>> batch = next_batch(model, place, left);
    const double own = instances_in(batch);
    const auto goes_on = [&](double share) { return progress.reaches((done + share * own) / all); };
    if (!DeviceBatch<Real>(model, place, batch).run(goes_on)) return;
    done += own;
  }
}

template void run_jobs(const ModelKernels<float>&, const DeviceJob<float>*, std::size_t,
                       DeviceShare, const Progress&);
template void run_jobs(const ModelKernels<double>&, const DeviceJob<double>*, std::size_t,
                       DeviceShare, const Progress&);

double seconds_in_filters() { return filter_seconds; }

}  // namespace kfleet
