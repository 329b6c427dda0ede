#pragma once

// The sums over a launch's runs, as work for for_each_index(). All follow the tree of
// pairwise_sum.hpp, so that neither the size of a launch nor its cut into batches changes a digit.

#include "kernels/cuda/part.cuh"
#include "kernels/run/reduction.hpp"

namespace kfleet {

/// The sum of leaf(i) from `first` up to `end`, where all other leaves are zero.
template <class Leaf>
KFLEET_FN double pairwise_sum(std::uint32_t first, std::uint32_t end, const Leaf& leaf) {
  constexpr std::uint32_t width = 8;  // So many loads are on their way at once.
  double waiting[32];
  int count = 0;
  for (std::uint32_t group = first / width; group * width < end; ++group) {
    const std::uint32_t start = group * width;
    const auto add_up = [&](const auto& at) {
      return ((at(start) + at(start + 1)) + (at(start + 2) + at(start + 3))) +
             ((at(start + 4) + at(start + 5)) + (at(start + 6) + at(start + 7)));
    };
    double sum = start >= first && start + width <= end
                     ? add_up(leaf)
                     : add_up([&](std::uint32_t i) { return i >= first && i < end ? leaf(i) : 0; });
    // A left neighbour that lies wholly before `first` is not waiting.
    for (std::uint32_t size = 1; (group & size) != 0 && count > 0; size *= 2)
      sum += waiting[--count];
    waiting[count++] = sum;
  }
  double total = 0;
  while (count > 0) total += waiting[--count];
  return total;
}

template <class Real>
struct AddWarpsToCell {
  const Part<Real>* parts;
  std::size_t most_cells;
  std::uint32_t columns;
  std::uint32_t block_instances;

  __host__ __device__ void operator()(std::size_t index) const {
    const Part<Real>& part = parts[index / most_cells];
    const std::size_t cell = index % most_cells;
    const std::size_t cells = std::size_t{part.launch.timeline.epoch_count} * columns;
    if (part.warp_sums == nullptr || cell >= cells) return;
    const Real* const sums = part.warp_sums + cell;
    const std::uint32_t warps = (part.launch.instances + block_instances - 1) / block_instances;
    part.launch.step_sums[cell] =
        pairwise_sum(0, warps, [&](std::uint32_t warp) -> double { return sums[warp * cells]; });
  }
};

/// A part's table on its way to the sums of its points. Groups of runs are added first, so that
/// one point of many runs has many threads too.
struct TableSums {
  static constexpr std::uint32_t group_runs = 512;

  RunTable table;
  PointCuts cuts;
  double* of_groups;  ///< The terms of point p in group g are in row p + g.
  double* of_points;

  KFLEET_FN std::size_t groups() const { return (table.runs + group_runs - 1) / group_runs; }
  KFLEET_FN std::size_t terms() const { return table.reduction.term_count; }
};

/// For each of some parts, `each` indices.
struct ReduceTables {
  enum Step { complete_runs, add_runs, add_groups };

  const TableSums* parts;
  Step step;
  std::size_t each;

  KFLEET_FN static std::size_t work_in(const TableSums& part, Step step) {
    if (step == complete_runs) return part.table.runs;
    return part.terms() * (step == add_runs ? part.groups() : part.cuts.points());
  }

  __host__ __device__ void operator()(std::size_t index) const {
    const TableSums& part = parts[index / each];
    const std::size_t own = index % each;
    if (own >= work_in(part, step)) return;
    if (step == complete_runs) return part.table.complete(own);
    if (step == add_runs) return add_runs_of(part, own / part.terms(), own % part.terms());
    add_groups_of(part, own / part.terms(), own % part.terms());
  }

 private:
  /// A product that is fused with its sum would round differently from one at the end of a batch.
  KFLEET_FN static double product(double left, double right) {
#ifdef __CUDA_ARCH__
    return __dmul_rn(left, right);
#else
    return left * right;
#endif
  }

  KFLEET_FN static void add_runs_of(const TableSums& part, std::size_t group, std::size_t term) {
    const Term& of = part.table.reduction.terms[term];
    const double* const left = part.table.column(of.left);
    const double* const right = part.table.column(of.right);
    auto first = static_cast<std::uint32_t>(group * TableSums::group_runs);
    const std::uint64_t limit = first + TableSums::group_runs;
    for (std::uint64_t point = part.cuts.point_of(first); first < limit && first < part.table.runs;
         ++point) {
      const std::uint64_t next = part.cuts.start(point + 1);
      const auto end = static_cast<std::uint32_t>(next < limit ? next : limit);
      part.of_groups[(point + group) * part.terms() + term] =
          pairwise_sum(first, end, [&](std::uint32_t i) { return product(left[i], right[i]); });
      first = end;
    }
  }

  KFLEET_FN static void add_groups_of(const TableSums& part, std::size_t point, std::size_t term) {
    const std::size_t terms = part.terms();
    const double* const sums = part.of_groups + point * terms + term;
    const auto first = static_cast<std::uint32_t>(part.cuts.start(point));
    const auto last = static_cast<std::uint32_t>(part.cuts.start(point + 1) - 1);
    part.of_points[point * terms + term] =
        pairwise_sum(first / TableSums::group_runs, last / TableSums::group_runs + 1,
                     [&](std::uint32_t group) { return sums[group * terms]; });
  }
};

}  // namespace kfleet
