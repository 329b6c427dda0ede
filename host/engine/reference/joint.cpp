#include "host/engine/reference/joint.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "kernels/forms/limits.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

struct JointTree {
  const ReferenceFilter& filter;
  const std::vector<std::vector<JointCandidate>>& candidates;
  double tests_left;
  std::vector<const JointCandidate*> chosen = std::vector<const JointCandidate*>(candidates.size());
  std::vector<const JointCandidate*> best = chosen;
  std::pair<std::ptrdiff_t, double> best_rank{0, 0};  ///< The pairings, and their NIS negated

  /// Infinite if they do not pass together.
  double joint_nis(std::ptrdiff_t pairs, Eigen::Index rows) const {
    MatrixXd h = MatrixXd::Zero(pairs * rows, filter.covariance().rows());
    MatrixXd noise = MatrixXd::Zero(pairs * rows, pairs * rows);
    VectorXd value(pairs * rows);
    Eigen::Index row = 0;
    for (const JointCandidate* const one : chosen) {
      if (one == nullptr) continue;
      for (Eigen::Index c = 0; c < one->innovation.h.cols(); ++c)
        h.col(one->innovation.states[c]).segment(row, rows) = one->innovation.h.col(c);
      noise.block(row, row, rows, rows) = one->innovation.noise;
      value.segment(row, rows) = one->innovation.value;
      row += rows;
    }
    const MatrixXd covariance = h * filter.covariance() * h.transpose() + noise;
    const double nis = value.dot(Eigen::LLT<MatrixXd>(covariance).solve(value));
    const double gate =
        joint_gate(static_cast<int>(row), filter.setup().setting(TypeSetting::joint_sigmas));
    return pairs == 1 || nis <= gate ? nis : HUGE_VAL;
  }

  bool may_win(std::ptrdiff_t next, std::ptrdiff_t pairs, double nis) const {
    const auto possible = std::count_if(candidates.begin() + next, candidates.end(),
                                        [](const auto& some) { return !some.empty(); });
    return std::pair(pairs + possible, -nis) > best_rank;
  }

  void from(std::ptrdiff_t number, std::ptrdiff_t pairs, double nis) {
    if (number == std::ssize(candidates)) {
      if (!may_win(number, pairs, nis)) return;
      best = chosen;
      best_rank = {pairs, -nis};
      return;
    }
    for (const JointCandidate& candidate : candidates[number]) {
      const bool is_taken = std::ranges::any_of(chosen, [&](const JointCandidate* other) {
        return other != nullptr && other->landmark == candidate.landmark;
      });
      if (is_taken || tests_left == 0 || !may_win(number + 1, pairs + 1, nis)) continue;
      tests_left -= 1;
      chosen[number] = &candidate;
      if (const double together = joint_nis(pairs + 1, candidate.innovation.value.size());
          together < HUGE_VAL)
        from(number + 1, pairs + 1, together);
      chosen[number] = nullptr;
    }
    if (may_win(number + 1, pairs, nis)) from(number + 1, pairs, nis);
  }
};

}  // namespace

std::vector<std::optional<JointCandidate>> joint_matches(
    const ReferenceFilter& filter, int source, std::vector<std::vector<JointCandidate>> all) {
  const DenseSetup& setup = filter.setup();
  const double gate = setup.parameters[setup.description.layout.source(source, SourceField::gate)];
  for (std::vector<JointCandidate>& some : all) {
    std::erase_if(some, [&](const JointCandidate& one) { return !(one.nis < gate); });
    std::ranges::stable_sort(some, {}, &JointCandidate::nis);
    some.resize(std::min<std::size_t>(some.size(), joint_candidates));
  }
  JointTree search{filter, all, setup.setting(TypeSetting::joint_tests)};
  search.from(0, 0, 0);
  std::vector<std::optional<JointCandidate>> matches(all.size());
  for (std::size_t number = 0; number < all.size(); ++number) {
    if (search.best[number] != nullptr) matches[number] = *search.best[number];
  }
  return matches;
}

}  // namespace kfleet
