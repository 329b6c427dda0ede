// Cuts jobs into batches that fit a device.

#include <string>

#include "kernels/cuda/runtime/batch.cuh"
#include "kernels/run/pairwise_sum.hpp"

namespace kfleet {
namespace {

/// The instances of the largest Subtree at the portion's start that fits, and at least one block.
template <class Real>
std::uint32_t instances_within(const ModelKernels<Real>& model, Portion<Real> portion,
                               std::size_t room) {
  const std::uint32_t all = portion.instances;
  const Subtree largest =
      Subtree::within(portion.first / model.block_instances, std::bit_ceil(model.blocks_for(all)));
  for (std::uint64_t blocks = largest.size;; blocks /= 2) {
    portion.instances =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(all, blocks * model.block_instances));
    if (blocks == 1 || portion.bytes(model) <= room) return portion.instances;
  }
}

/// Merges the sums of a job that takes several batches.
template <class Real>
class CutJob {
 public:
  /// Once the portion's sums are in the job's place for them. The last leaves the total there.
  void add(const ModelKernels<Real>& model, const Portion<Real>& portion) {
    const DeviceJob<Real>& job = *portion.job;
    if (portion.instances == job.launch.instances) return;
    // A job's last portion may be short, and joins the others at the end whatever its size.
    const Subtree place{portion.first / model.block_instances,
                        std::bit_ceil(model.blocks_for(portion.instances))};
    const bool is_last = portion.first + portion.instances == job.launch.instances;
    const auto merge = [&](PairwiseSum& tree, double* sums, std::size_t count) {
      tree.add(place, {sums, sums + count});
      std::fill_n(sums, count, 0.0);
      if (is_last) std::ranges::copy(std::exchange(tree, {}).total(), sums);
    };
    merge(steps_, job.launch.step_sums, job.launch.step_cells(model.layout));
    if (job.reduction != nullptr)
      merge(terms_, job.sums, PointCuts::of(job.launch).points() * job.reduction->term_count);
  }

 private:
  PairwiseSum steps_;
  PairwiseSum terms_;
};

template <class Real>
bool may_share_a_grid(const Layout& layout, const Launch<Real>& a, const Launch<Real>& b) {
  if (takes_blas(layout, a.map) != takes_blas(layout, b.map)) return false;
  return !takes_blas(layout, a.map) || (a.timeline.events == b.timeline.events &&
                                        a.timeline.event_count == b.timeline.event_count);
}

/// Takes the next batch off the front of what is `left`, and reserves its memory. That is half of
/// the room, so that another thread's batch can be on its way meanwhile.
template <class Real>
std::vector<Portion<Real>> next_batch(const ModelKernels<Real>& model, DeviceContext& place,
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
      portion.instances = instances_within(model, portion, room);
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
  DeviceContext place(device);
  const auto timelines = kept_timelines(place, std::span(jobs, count));
  std::vector<Portion<Real>> portions;
  for (std::size_t j = 0; j < count; ++j) {
    if (jobs[j].launch.instances > 0)
      portions.push_back({&jobs[j], timelines[j], 0, jobs[j].launch.instances});
  }
  const double all = instances_in(portions);
  double done = 0;
  CutJob<Real> cut;
  for (std::span<Portion<Real>> left = portions; !left.empty() && progress(0);) {
    std::vector<Portion<Real>> batch = next_batch(model, place, left);
    const double own = instances_in(batch);
    const auto goes_on = [&](double share) { return progress.reaches((done + share * own) / all); };
    // Told that early, the host can queue its next launch behind this one.
    const auto on_last_slice = [&] {
      if (left.empty()) progress.reaches(1);
    };
    if (!DeviceBatch<Real>(model, place, batch).run(goes_on, on_last_slice)) return;
    for (const Portion<Real>& portion : batch) cut.add(model, portion);
    done += own;
  }
}

template void run_jobs(const ModelKernels<float>&, const DeviceJob<float>*, std::size_t,
                       DeviceShare, const Progress&);
template void run_jobs(const ModelKernels<double>&, const DeviceJob<double>*, std::size_t,
                       DeviceShare, const Progress&);

double seconds_in_filters() { return filter_seconds; }

}  // namespace kfleet
