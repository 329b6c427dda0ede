#pragma once

// Instances that share a plan and differ in their parameters.

#include <span>
#include <vector>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// What one instance of a launch needs does the others no harm. Other switches are those of `a`.
Switches either(Switches a, const Switches& b);

/// Instances with parameters of their own: instance i is run (skipped + i) % runs_per_point, past
/// the request's first run, with row (skipped + i) / runs_per_point.
struct PointRows {
  Numbers parameters;
  Switches switches{};
  std::uint32_t runs_per_point = 1;
  std::uint32_t skipped = 0;

  void add(const FilterSetup& setup);
};

/// A copy of the study with each key at the middle of its values, and with no run analysed alone.
Study at_the_middle(const Study& study, const std::vector<Varied>& keys);

/// For a bank of filters: refuses a key that would change the readings or the timeline.
void require_filters_own(const Plan& plan, const std::vector<Varied>& keys, const KeyTable& table);

class PointSetups {
 public:
  /// `study` is that of the plan. The keys that are `fixed` have their setting in it already.
  PointSetups(Study study, const Plan& plan, std::vector<Varied> keys,
              std::vector<bool> fixed = {});

  /// `settings` has a row for each point. Any thread may call this.
  PointRows rows(std::span<const double> settings) const;

 private:
  bool find_copies(std::size_t k);
  bool is_copied(std::span<const double> settings) const;

  Study study_;
  const Plan& plan_;
  std::vector<Varied> keys_;
  std::vector<bool> fixed_;
  /// Most keys are simply copied into a row. That takes nanoseconds, where reading the study anew
  /// takes as long as a run.
  bool all_copied_ = true;
  std::vector<std::vector<int>> copies_;
};

}  // namespace kfleet
