#include "host/studies/runs/estimates.hpp"

#include <sys/mman.h>

#include <cstdlib>

#include "host/support/machine.hpp"

namespace kfleet {
namespace {

/// In large pages, since the faults of small ones would take as long as the filters.
std::shared_ptr<double> room_for(std::size_t numbers) {
  constexpr std::size_t page = 1 << 21;
  const std::size_t bytes = sizeof(double) * numbers;
  void* memory = nullptr;
  if (posix_memalign(&memory, bytes < page ? alignof(std::max_align_t) : page, bytes) != 0)
    throw std::bad_alloc();
  if (bytes >= page) madvise(memory, bytes, MADV_HUGEPAGE);
  return {static_cast<double*>(memory), std::free};
}

}  // namespace

EstimateWriter::EstimateWriter(const Plan& plan, EstimateArrays& arrays)
    : arrays_(arrays), record_row_(recorded_estimate_size(plan.layout(), recorded())) {
  const Description& description = plan.description;
  for (const StateBlock& block : description.core) {
    for (int i = 0; i < block.size && block.held_input < 0; ++i) {
      estimate_places_.push_back(block.first_stored + i);
      arrays.columns.push_back(block.geometry == Geometry::rotation ? block.name + "_q" + "wxyz"[i]
                                                                    : block.states[i]);
    }
  }
  std::vector<int> states;
  for (int i = 0; i < plan.layout().dof; ++i) {
    if (!plan.filter.states[i].estimated) continue;
    states.push_back(i);
    arrays.states.push_back(plan.filter.states[i].name);
    if (i < description.core_dof) continue;
    estimate_places_.push_back(description.core_size + i - description.core_dof);
    arrays.columns.push_back(arrays.states.back());
  }
  for (const int i : states) {
    for (const int j : arrays.is_full ? states : std::vector{i})
      covariance_places_.push_back(plan.layout().size +
                                   (arrays.is_full ? triangle_index(i, j) : i));
  }
  for (const Epoch& epoch : plan.timeline.epochs)
    arrays.times.push_back(to_seconds(plan.scenario.origin + epoch.time));
  arrays.logs = plan.runs;
  const std::size_t rows = arrays.logs * arrays.times.size();
  require_memory(
      8.0 * static_cast<double>(rows * (estimate_places_.size() + covariance_places_.size())),
      "pass fewer logs at a time");
  arrays.estimates = room_for(rows * estimate_places_.size());
  arrays.covariances = room_for(rows * covariance_places_.size());
}

void EstimateWriter::write(const Batch& batch) const {
  const std::size_t first_row = batch.first_run * arrays_.times.size();
  double* estimate = arrays_.estimates.get() + first_row * estimate_places_.size();
  double* covariance = arrays_.covariances.get() + first_row * covariance_places_.size();
  for (std::size_t start = 0; start < batch.records.size(); start += record_row_) {
    const double* const row = &batch.records[start];
    for (const int place : estimate_places_) *estimate++ = row[place];
    for (const int place : covariance_places_) *covariance++ = row[place];
  }
}

}  // namespace kfleet
