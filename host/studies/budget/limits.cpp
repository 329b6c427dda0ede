#include "host/studies/budget/limits.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include "host/studies/budget/runs_check.hpp"
#include "host/support/parallel.hpp"

namespace kfleet {
namespace {

class LimitSearch {
 public:
  LimitSearch(const Study& study, const Plan& plan, const BudgetFindings& found, std::size_t source)
      : study_(study.copy()),
        plan_(plan),
        found_(found),
        source_(source),
        key_(found.budget.sources[source].key) {}

  /// By the budget if the runs bear that out, and otherwise by the runs.
  SourceLimit find() {
    is_by_runs_ = std::ranges::any_of(found_.requirements, &Requirement::is_by_runs);
    SourceLimit limit = search();
    if (!is_by_runs_ && found_.checked_runs > 0 && limit.outcome == SourceLimit::Outcome::found) {
      const std::vector<BatchCheck> checks = checks_at(std::log(limit.factor));
      is_by_runs_ = std::ranges::any_of(found_.requirements, [&](const Requirement& wanted) {
        return !checks[wanted.block].agrees;
      });
      if (is_by_runs_) limit = search();
    }
    limit.is_by_runs = is_by_runs_;
    return limit;
  }

 private:
  /// In the logarithm of the factor. A fixed bias may cancel another error, so the error need not
  /// grow with it everywhere; the crossing that is found is the one nearest the study's value.
  SourceLimit search() const {
    using enum SourceLimit::Outcome;
    const double stride = std::log(4);
    constexpr int most_strides = 10;
    double from = 0;
    double at_from = excess_of([&](const Requirement& wanted) {
      return is_by_runs_ ? found_.checks[wanted.block].over_span : wanted.found;
    });
    const double way = at_from > 0 ? -1 : 1;
    if (way < 0 && excess(-most_strides * stride) > 0 && excess(-stride) > 0)
      return {source_, none};
    for (int step = 0; step < most_strides; ++step, from += way * stride) {
      const double at_to = excess(from + way * stride);
      if ((at_to > 0) != (at_from > 0))
        return way > 0 ? between(from, from + stride, at_from, at_to)
                       : between(from - stride, from, at_to, at_from);
      at_from = at_to;
    }
    return {source_, way > 0 ? any : none};
  }

  SourceLimit between(double low, double high, double at_low, double at_high) const {
    std::uintmax_t rounds = 20;
    const double met =
        boost::math::tools::toms748_solve(
            [&](double x) { return excess(x); }, low, high, at_low, at_high,
            [&](double a, double b) { return b - a < (is_by_runs_ ? 3e-2 : 2e-3); }, rounds)
            .first;
    return {source_, SourceLimit::Outcome::found, std::exp(met),
            with_scaled(study_, key_, std::exp(met)).value(key_).numbers};
  }

  /// The logarithm of error ÷ requirement, of the block that is worst off.
  template <class Error>
  double excess_of(const Error& error_of) const {
    constexpr double hopeless = 30;
    double worst = -hopeless;
    for (const Requirement& wanted : found_.requirements) {
      const double own = std::log(error_of(wanted) / wanted.most);
      worst = std::max(worst, own < hopeless ? own : hopeless);
    }
    return worst;
  }

  std::vector<BatchCheck> checks_at(double log_factor) const {
    const Study tried = with_scaled(study_, key_, std::exp(log_factor));
    Warnings unheard;
    const Plan plan = make_plan(tried, unheard);
    return checked_by_runs(plan, is_by_runs_ ? found_.budget : budget_of(tried, plan, plan.filter),
                           found_.span, found_.checked_runs, 1);
  }

  double excess(double log_factor) const {
    if (is_by_runs_) {
      const std::vector<BatchCheck> checks = checks_at(log_factor);
      return excess_of([&](const Requirement& wanted) { return checks[wanted.block].over_span; });
    }
    const auto excess_in = [&](const Budget& budget) {
      return excess_of(
          [&](const Requirement& wanted) { return budget.error(found_.span, wanted.block); });
    };
    const Study tried = with_scaled(study_, key_, std::exp(log_factor));
    if (!plan_.timeline_keys.contains(key_))
      return excess_in(budget_of(tried, plan_, setup_for(tried, plan_)));
    Warnings unheard;
    const Plan own = make_plan(tried, unheard);
    return excess_in(budget_of(tried, own, own.filter));
  }

  Study study_;
  const Plan& plan_;
  const BudgetFindings& found_;
  std::size_t source_;
  AnyKey key_;
  bool is_by_runs_ = false;
};

}  // namespace

Study with_scaled(Study study, const AnyKey& key, double factor) {
  Numbers values = study.value(key).numbers;
  for (double& value : values) value *= factor;
  study.set_written(key, Written::of_numbers(values));
  return study;
}

std::vector<Requirement> requirements_of(const Study& study, const Budget& budget) {
  std::vector<Requirement> all;
  for (const StateBlock& block : study.model().info.description.core) {
    const NumberKey key = keys::budget.require.of(block);
    if (!study.has(key)) continue;
    const auto found = std::ranges::find(budget.blocks, block.name, &StateGroup::name);
    if (found == budget.blocks.end())
      study.reject(key, "this state is not estimated, or has no truth");
    all.push_back({static_cast<std::size_t>(found - budget.blocks.begin()), study[key]});
  }
  return all;
}

std::vector<SourceLimit> limits_of(const Study& study, const Plan& plan,
                                   const BudgetFindings& found, int threads) {
  std::vector<SourceLimit> limits;
  for (std::size_t source = 0; source < found.budget.sources.size() && !found.requirements.empty();
       ++source) {
    if (found.budget.sources[source].key) limits.push_back({source});
  }
  in_parallel(limits.size(), threads, [&](std::size_t i) {
    Study settled = study;
    settled.settle(plan.numerics);
    limits[i] = LimitSearch(settled, plan, found, limits[i].source).find();
  });
  return limits;
}

}  // namespace kfleet
