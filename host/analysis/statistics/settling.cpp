#include "host/analysis/statistics/settling.hpp"

#include <algorithm>

namespace kfleet {

std::vector<std::uint32_t> looks_up_to(std::uint32_t most) {
  std::vector<std::uint32_t> looks;
  for (std::uint32_t runs = 512; runs < most; runs *= 2) looks.push_back(runs);
  looks.push_back(most);
  return looks;
}

bool are_narrow(const std::vector<PartConsistency>& blocks) {
  constexpr double widest = 0.15;
  return std::ranges::all_of(blocks, [](const PartConsistency& block) {
    return block.interval &&
           block.interval->high - block.interval->low < 2 * widest * block.expected;
  });
}

bool is_settled(const Plan& plan, const RunTally& tally, const Steps& steps, std::size_t looks) {
  if (tally.finished() < 2) return true;  // More would fail too.
  const double share = 1 / static_cast<double>(looks);
  const bool has_truth = tally.nees().total_expected() > 0;
  const Ratio ratio = has_truth ? tally.nees() : tally.nis();
  const auto half_width = ratio.half_width(1 - 0.025 * share);
  if (!half_width) return true;
  const Verdict of_the_mean =
      verdict_of({ratio.value() - *half_width, ratio.value() + *half_width}, plan.tolerance);
  if (of_the_mean == Verdict::overconfident) return true;

  const StepSums last = steps.sums(Statistic::nees, steps.size() - 1);
  const std::vector<Check> checks =
      tally.checks({}, {1.0 * tally.finished(), has_truth ? last.dof / last.count : 0, nullptr,
                        share, tally.has_all_sums()});
  if (std::ranges::count(checks, Check::Outcome::overconfident, &Check::outcome) > 0) return true;
  const bool is_too_low = std::ranges::any_of(checks, &Check::failed);
  return (of_the_mean != Verdict::inconclusive || is_too_low) &&
         are_narrow(block_statistics_of(tally, steps, nullptr).blocks);
}

}  // namespace kfleet
