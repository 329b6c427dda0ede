#include "host/analysis/observability/observability.hpp"

#include <algorithm>
#include <deque>

#include "host/analysis/observability/linear_system.hpp"
#include "kernels/run/device_job.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;

constexpr std::size_t segments_in_a_window = 5;

double tolerance_for(const Plan& plan) {
  return plan.description.is_on_earth() ? rank_tolerance_on_earth : rank_tolerance;
}

/// The epochs at which segments of a fifth of the window end.
std::vector<std::size_t> segment_ends(const Plan& plan) {
  const std::vector<Epoch>& epochs = plan.timeline.epochs;
  const double length = plan.analysis.window / segments_in_a_window;
  std::vector<std::size_t> ends;
  double next = 1;
  for (std::size_t epoch = 0; epoch < epochs.size(); ++epoch) {
    const double passed = to_seconds(epochs[epoch].time) / length * (1 + 1e-9);
    if (passed < next && epoch + 1 < epochs.size()) continue;
    ends.push_back(epoch);
    next = std::floor(passed) + 1;
  }
  return ends;
}

/// Segments end to end. A long run's transition can grow until it hides what an earlier part
/// showed, and a rank cannot fall, so the highest that any part from the start had is the rank.
class Chain {
 public:
  explicit Chain(Eigen::Index columns)
      : seen_(columns), transition_(MatrixXd::Identity(columns, columns)) {}

  const MatrixXd& transition() const { return transition_; }
  int rank() const { return rank_; }
  /// The last triangle that showed the rank.
  const MatrixXd& witness() const { return witness_; }

  void add(const Segment& segment) {
    add_chained(segment.seen.lazyProduct(transition_), segment.transition.lazyProduct(transition_));
  }
  /// Both already times transition().
  void add_chained(const MatrixXd& seen, const MatrixXd& transition) {
    seen_.add(seen);
    transition_ = transition;
  }
  int judge(const ColumnBlocks& blocks, double tolerance) {
    MatrixXd triangle = seen_.triangle();
    if (const int now = rank_of(triangle, blocks, tolerance);
        now >= rank_ && triangle.allFinite()) {
      rank_ = now;
      witness_ = std::move(triangle);
    }
    return rank_;
  }

 private:
  RowStack seen_;
  MatrixXd transition_;
  MatrixXd witness_ = MatrixXd::Zero(transition_.rows(), transition_.rows());
  int rank_ = 0;
};

int most_common(const std::vector<int>& values) {
  std::map<int, int> counts;
  for (const int value : values) ++counts[value];
  return std::max_element(counts.rbegin(), counts.rend(),
                          [](const auto& a, const auto& b) { return a.second < b.second; })
      ->first;
}

int controllability_of(LinearSystem& system, const Frozen& frozen) {
  const Eigen::Index states = std::ssize(system.states());
  const MatrixXd a = frozen.a.topLeftCorner(states, states).transpose() * system.time_scale();
  return rank_of(krylov_triangle(system.noise_directions().transpose(), a), system.blocks());
}

std::vector<std::string> names_of(const Plan& plan, const LinearSystem& system, bool by_identity) {
  std::vector<std::string> names;
  for (const int state : system.states()) names.push_back(plan.filter.states[state].name);
  for (const int landmark : system.landmarks()) {
    for (int axis = 0; axis < plan.layout().landmark_dof; ++axis)
      names.push_back(fmt::format("landmark_{}_{}",
                                  by_identity ? plan.scenario.landmark_ids[landmark] : landmark,
                                  "xyz"[axis]));
  }
  return names;
}

/// result[i] = left[i] × right[i], for square matrices that lie side by side.
void multiply_each(const MatrixXd& left, const MatrixXd& right, const Backend* device,
                   MatrixXd& result) {
  const Eigen::Index size = left.rows();
  const auto n = static_cast<int>(size);
  const Products products{
      static_cast<int>(left.cols() / size), n, n, n, left.data(), right.data(), result.data()};
  if (device != nullptr && device->kernels->tools.multiply(products, device->devices[0])) return;
  for (Eigen::Index first = 0; first < left.cols(); first += size)
    result.middleCols(first, size) =
        left.middleCols(first, size).lazyProduct(right.middleCols(first, size));
}

}  // namespace

std::uint32_t Observability::runs_above(int least) const {
  std::uint32_t runs = 0;
  for (const auto& [found, count] : along_estimates) runs += found > least ? count : 0;
  return runs;
}

Observability observability_of(const Plan& plan, const double* record) {
  LinearSystem system(plan, NominalTrajectory(plan, record), true);
  const ColumnBlocks& blocks = system.blocks();
  const Eigen::Index columns = std::ssize(blocks);
  Observability result{.along_truth = record == nullptr};
  const double tolerance = tolerance_for(plan);
  Chain whole(columns);
  RowStack stripped(columns);
  std::deque<Segment> window;
  std::vector<int> controllable;
  Frozen frozen;
  MatrixXd frozen_triangle;

  for (const std::size_t end : segment_ends(plan)) {
    for (std::size_t epoch = result.frozen_ranks.size(); epoch <= end; ++epoch) {
      system.advance(epoch);
      const Frozen& now = system.frozen();
      if (epoch > 0 && now.rows == frozen.rows && now.h == frozen.h && now.a == frozen.a) {
        result.frozen_ranks.push_back(result.frozen_ranks.back());
        continue;
      }
      frozen = now;
      frozen_triangle = system.frozen_triangle(frozen);
      result.frozen_ranks.push_back(rank_of(frozen_triangle, blocks, tolerance));
    }
    controllable.push_back(controllability_of(system, frozen));
    if (frozen_triangle.allFinite()) stripped.add(frozen_triangle);
    whole.add(window.emplace_back(system.take_segment()));
    if (window.size() > segments_in_a_window) window.pop_front();
    Chain recent(columns);
    for (const Segment& segment : window) recent.add(segment);
    result.over_time.push_back({end, whole.judge(blocks, tolerance),
                                recent.judge(blocks, tolerance),
                                rank_of(stripped.triangle(), blocks, tolerance)});
  }

  result.dimension = system.dimension();
  result.rank = whole.rank();
  result.frozen_rank = most_common(result.frozen_ranks);
  result.controllability_rank = most_common(controllable);
  result.landmarks = static_cast<int>(system.landmarks().size());
  const Spectrum spectrum = spectrum_of(whole.witness(), blocks);
  result.singular_values.assign(spectrum.values.begin(),
                                spectrum.values.begin() + result.dimension);
  result.unobservable =
      unobservable_directions(spectrum, result.rank, names_of(plan, system, record == nullptr));
  return result;
}

std::vector<int> unseen_along_estimates(const Plan& plan, std::span<const double* const> records,
                                        const Backend* device, int threads) {
  if (records.empty()) return {};
  const Eigen::Index runs = std::ssize(records);
  std::vector<LinearSystem> systems;
  for (const double* record : records)
    systems.emplace_back(
        plan, NominalTrajectory(plan, record),
        plan.map.first_estimates != 0 || plan.layout().filter_type.is(FilterKind::invariant));
  const ColumnBlocks& blocks = systems[0].blocks();
  const Eigen::Index n = std::ssize(blocks);
  std::vector<Chain> chains(runs, Chain(n));
  MatrixXd segments(n, 2 * n * runs);  // For each run what it saw, and its transition
  MatrixXd so_far(n, 2 * n * runs);
  MatrixXd chained(n, 2 * n * runs);

  for (const std::size_t end : segment_ends(plan)) {
#pragma omp parallel for num_threads(threads)
    for (Eigen::Index run = 0; run < runs; ++run) {
      systems[run].advance(end);
      const Segment segment = systems[run].take_segment();
      segments.middleCols(2 * n * run, 2 * n) << segment.seen, segment.transition;
      so_far.middleCols(2 * n * run, 2 * n) << chains[run].transition(), chains[run].transition();
    }
    multiply_each(segments, so_far, device, chained);
    bool all_full = true;
#pragma omp parallel for num_threads(threads) reduction(&& : all_full)
    for (Eigen::Index run = 0; run < runs; ++run) {
      chains[run].add_chained(chained.middleCols(2 * n * run, n),
                              chained.middleCols(2 * n * run + n, n));
      all_full = chains[run].judge(blocks, tolerance_for(plan)) == n && all_full;
    }
    if (all_full) break;
  }
  std::vector<int> unseen(runs);
  for (Eigen::Index run = 0; run < runs; ++run)
    unseen[run] = systems[run].dimension() - chains[run].rank();
  return unseen;
}

}  // namespace kfleet
