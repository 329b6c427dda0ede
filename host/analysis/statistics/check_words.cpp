#include "host/analysis/statistics/check_words.hpp"

#include <fmt/ranges.h>

#include <algorithm>

namespace kfleet {
namespace {

std::string percent(double share) {
  return share >= 0.0995 ? fmt::format("{:.0f} %", 100 * share)
                         : fmt::format("{:.2g} %", 100 * share);
}

std::string window_in_words(const Plan& plan, int time_window) {
  const Timeline& timeline = plan.timeline;
  double from = 0;
  double to = 0;
  for (const Epoch& epoch : timeline.epochs) {
    const int its = epoch.past_burn_in ? timeline.events[epoch.event].time_window() : -1;
    if (its <= time_window) (its < time_window ? from : to) = to_seconds(epoch.time);
  }
  return fmt::format("from {:.6g} to {:.6g} s", from, to);
}

/// The span of time with the greatest excess of gated readings, unless it is most of the run.
std::string when_gated(const Plan& plan, const Steps& steps, const Check& check) {
  const Timeline& timeline = plan.timeline;
  const double usual = std::max(check.limit, check.found / 2);
  double offered = 0;
  double used = 0;
  double excess = 0;
  double greatest = 0;
  double start = 0;
  Interval span{0, 0};
  std::size_t event = 0;
  for (std::size_t epoch = 0; epoch < steps.size(); ++epoch) {
    double readings = 0;
    for (; event < timeline.epochs[epoch].event; ++event)
      readings += timeline.events[event].readings;
    const double passed = steps.sums(Statistic::nis, epoch).count / steps.runs();
    offered += readings;
    used += passed;
    excess += (1 - usual) * readings - passed;
    const double now = to_seconds(timeline.epochs[epoch].time);
    if (excess <= 0) {
      excess = 0;
      start = now;
    } else if (excess >= greatest) {
      greatest = excess;
      span = {start, now};
    }
  }
  // A map is offered observations that it does not count, and a bank counts none in its burn-in.
  const bool adds_up = std::abs(1 - used / offered - check.found) < 1e-3;
  const double duration = to_seconds(plan.scenario.duration);
  if (!adds_up || greatest == 0 || span.high - span.low > 0.9 * duration) return "";
  return span.high > 0.98 * duration
             ? fmt::format(", from {:.3g} s on", span.low)
             : fmt::format(", from {:.3g} to {:.3g} s", span.low, span.high);
}

std::string finding_of(const Plan& plan, const Steps* steps, const Check& check) {
  switch (check.kind) {
    case CheckKind::diverged:
      if (steps == nullptr) return percent(check.found) + " of the runs diverged";
      if (steps->runs() == 1)
        return check.found > 0 ? "the run diverged" : "the run did not diverge";
      return fmt::format("{:.0f} of {:.0f} runs diverged", check.found * steps->runs(),
                         steps->runs());
    case CheckKind::gated:
      return fmt::format(
          "{} at the gate: {} gated, {} expected{}", check.name.empty() ? "readings" : check.name,
          percent(check.found), percent(check.expected),
          check.failed() && check.name.empty() && steps != nullptr ? when_gated(plan, *steps, check)
                                                                   : "");
    case CheckKind::mean_error:
      return fmt::format("{} is off by {} on average, which is {:.{}f} σ", check.name,
                         with_unit({std::abs(check.detail)}, plan.filter.states[check.index].unit),
                         std::abs(check.found), std::abs(check.found) < 10 ? 2 : 0);
    case CheckKind::block:
    case CheckKind::sensor:
      return fmt::format("{} of {} is {:.3g} times the expected",
                         check.kind == CheckKind::block ? "NEES" : "NIS", check.name, check.found);
    case CheckKind::whiteness:
      return fmt::format("the innovations of {} have a lag-{:.0f} correlation of {:.2f}",
                         check.name, check.detail, check.found);
    default:
      return fmt::format("{} is {:.3g} times the expected {}",
                         check.kind == CheckKind::nees_window ? "NEES" : "NIS", check.found,
                         window_in_words(plan, check.index));
  }
}

const char* why_not_made(const Plan& plan, CheckKind kind, bool has_all_sums) {
  const std::vector<Event>& events = plan.timeline.events;
  const bool of_readings = kind == CheckKind::gated || kind == CheckKind::sensor ||
                           kind == CheckKind::nis_window || kind == CheckKind::whiteness;
  if (of_readings && plan.ran_elsewhere())
    return "the filter ran elsewhere, so its innovations are not known";
  if (of_readings && std::ranges::none_of(events, &Event::readings))
    return "there is no measurement";
  if (!of_readings && std::ranges::none_of(plan.timeline.epochs, &Epoch::has_truth))
    return "there is no truth";
  if (kind == CheckKind::whiteness) return "too few innovations were followed; see analysis.runs";
  if (!has_all_sums) return "the saved progress is from an older kfleet";
  const auto is_sampled = [](const Event& event) { return (event.flags & Event::per_block) != 0; };
  if (kind > CheckKind::gated && std::ranges::none_of(events, is_sampled))
    return "analysis.samples is 0";
  return "no run has anything to check";
}

}  // namespace

std::string with_unit(const Numbers& values, const std::string& unit) {
  const bool is_angle = unit.starts_with("rad");
  Numbers shown = values;
  for (double& value : shown) value *= is_angle ? 180 / pi : 1;
  const bool alike = std::equal(shown.begin() + 1, shown.end(), shown.begin());
  const std::string number =
      alike ? fmt::format("{:.3g}", shown[0]) : fmt::format("[{:.3g}]", fmt::join(shown, ", "));
  if (is_angle) return number + "°" + unit.substr(3);
  return unit.empty() || unit == "1" ? number : number + " " + unit;
}

void put_in_words(const Plan& plan, const Steps* steps, bool has_all_sums,
                  std::vector<Check>& checks) {
  for (Check& check : checks) {
    check.finding = check.outcome == Check::Outcome::not_made
                        ? why_not_made(plan, check.kind, has_all_sums)
                        : finding_of(plan, steps, check);
  }
}

std::vector<std::string> gravest_findings(const std::vector<Check>& checks, Verdict verdict) {
  const Check::Outcome wanted = verdict == Verdict::underconfident ? Check::Outcome::underconfident
                                                                   : Check::Outcome::overconfident;
  const auto gravity = [&](const Check* check) {
    // All readings together say when the gate shut, which one source does not.
    return std::tuple(check->outcome == wanted, check->name.empty(), std::abs(check->deviation()));
  };
  std::vector<const Check*> gravest;
  for (const Check& check : checks) {
    if (!check.failed()) continue;
    if (gravest.empty() || gravest.back()->kind != check.kind) gravest.push_back(&check);
    if (gravity(&check) > gravity(gravest.back())) gravest.back() = &check;
  }
  std::stable_partition(gravest.begin(), gravest.end(),
                        [&](const Check* check) { return check->outcome == wanted; });
  std::vector<std::string> findings;
  bool names_a_window = false;
  for (const Check* const check : gravest) {
    if (check->kind == CheckKind::nees_window || check->kind == CheckKind::nis_window) {
      // What is wrong all the time is no news of one time window.
      const bool always = std::ranges::all_of(checks, [&](const Check& other) {
        return other.kind != check->kind || other.outcome == check->outcome;
      });
      if (names_a_window || (always && !findings.empty())) continue;
      names_a_window = true;
    }
    findings.push_back(check->finding);
  }
  return findings;
}

}  // namespace kfleet
