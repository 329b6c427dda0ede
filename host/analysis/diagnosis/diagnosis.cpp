#include "host/analysis/diagnosis/diagnosis.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// The failed checks of a kind, the worst first. Overconfidence is the graver.
std::vector<Check> worst_of(std::vector<Check> checks, CheckKind kind, std::size_t most) {
  std::erase_if(checks, [&](const Check& check) { return check.kind != kind || !check.failed(); });
  std::ranges::stable_sort(checks, std::greater(), [](const Check& check) {
    return std::pair(check.outcome == Check::Outcome::overconfident, std::abs(check.deviation()));
  });
  checks.resize(std::min(most, checks.size()));
  return checks;
}

class Doctor {
 public:
  Doctor(const Plan& plan, const Steps& steps, const Summary& summary, const Analysis& analysis)
      : plan_(plan), steps_(steps), summary_(summary), analysis_(analysis) {}

  std::vector<std::string> lines() {
    lines_ = analysis_.causes.lines;
    of_too_little_data();
    of_divergence();
    of_blocks();
    of_ignored_biases();
    of_sensors();
    of_mean_errors();
    if (analysis_.observability) {
      for (const std::string& line : diagnose(*analysis_.observability)) lines_.push_back(line);
    }
    if (analysis_.learns_falsely)
      say("Linearized about its own estimates, the filter wrongly learns along some of that.");
    of_convergence();
    if (lines_.empty() && summary_.verdict == Verdict::consistent)
      lines_.emplace_back("No block of states and no sensor stands out.");
    return lines_;
  }

 private:
  template <class... Arguments>
  void say(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    lines_.push_back(fmt::format(format, std::forward<Arguments>(arguments)...));
  }

  std::vector<Check> failed(CheckKind kind, std::size_t most) const {
    return worst_of(summary_.checks, kind, most);
  }

  /// Once the cause is known, what merely suffers from it is not blamed.
  const AnyKey* known_cause() const {
    const std::vector<Cause>& causes = analysis_.causes.ranked;
    return causes.empty() ? nullptr : &causes[0].key;
  }

  bool may_blame_a_bias() const {
    const AnyKey* const key = known_cause();
    return key == nullptr || key->is(keys::sensor.bias) || key->is(keys::sensor.bias_sigma) ||
           key->is(keys::sensor.bias_walk) || key->is(keys::sensor.bias_time) ||
           *key == keys::filter.estimate_biases;
  }

  bool may_blame_the_noise_of(const std::string& sensor) const {
    const AnyKey* const key = known_cause();
    return key == nullptr || (is_a_sensors_noise(*key) && key->owner() == sensor);
  }

  void of_too_little_data() {
    const std::optional<Consistency>& mean = summary_.nees ? summary_.nees : summary_.nis;
    if (summary_.verdict != Verdict::inconclusive || summary_.failed > 0 || !mean ||
        !mean->interval || mean->verdict != Verdict::inconclusive)
      return;
    const double low = mean->interval->low / mean->expected;
    const double high = mean->interval->high / mean->expected;
    // A right filter passes nearly always once its interval is half as wide as the tolerance.
    const double times =
        std::max(2.0, std::pow((high - low) / (high + low) * 2 / plan_.tolerance, 2));
    const double rounded = parse_number(fmt::format("{:.1e}", times)).value_or(times);
    const bool is_by_time = plan_.shares_one_log();
    say("No check fails, and {} is {:.3g} to {:.3g} times the expected{}. To be called consistent, "
        "that must lie within {:.3g} and {:.3g}, which takes about {:.0f} times {}: {}.",
        summary_.nees ? "NEES" : "NIS", low, high,
        summary_.nees && summary_.nis && summary_.nis->verdict == Verdict::consistent
            ? ", while NIS is right"
            : "",
        1 - plan_.tolerance, 1 + plan_.tolerance, rounded,
        is_by_time ? "as long a log" : "as many runs",
        is_by_time ? fmt::format("{:.4g} s", rounded * to_seconds(plan_.scenario.duration))
                   : fmt::format("{:.0f}", rounded * summary_.runs));
  }

  void of_divergence() {
    if (failed(CheckKind::diverged, 1).empty() || summary_.runs == 1) return;
    say("{} of {} runs diverged, the first after {:.4g} s; --only-run {} repeats the worst.",
        summary_.diverged, summary_.runs, summary_.first_divergence.value_or(0),
        summary_.worst_runs.at(0).run);
  }

  /// The time from which the block is, on balance, most clearly off: where a running sum of its
  /// excess over the tolerance is lowest.
  double onset_of(const Check& part) const {
    const auto groups = plan_.description.groups();
    const StateGroup group =
        *std::find_if(groups.begin(), groups.end(),
                      [&](const StateGroup& each) { return each.name == part.name; });
    double sum = 0;
    double lowest = 0;
    double onset = 0;
    for (std::size_t epoch = 0; epoch < steps_.size(); ++epoch) {
      double ratio = 0;
      for (int i = group.first_state; i < group.first_state + group.dof; ++i)
        ratio += std::pow(steps_.rms_error(i, epoch).value_or(0) / *steps_.sigma(i, epoch), 2) /
                 group.dof;
      if (!plan_.timeline.epochs[epoch].has_truth || !std::isfinite(ratio)) continue;
      sum += std::clamp(part.found > 1 ? ratio - 1 - plan_.tolerance : 1 - plan_.tolerance - ratio,
                        -1.0, 1.0);
      if (sum >= lowest) continue;
      lowest = sum;
      onset = to_seconds(plan_.timeline.epochs[epoch].time);
    }
    return onset;
  }

  void of_blocks() {
    for (const Check& part : failed(CheckKind::block, 2)) {
      const double onset = onset_of(part);
      say("{} is {} {}: its errors are {:.3g} times what the filter assumes.", part.name,
          name_of(part.found > 1 ? Verdict::overconfident : Verdict::underconfident),
          onset == 0 ? "from the start" : fmt::format("from {:.3g} s on", onset),
          std::sqrt(part.found));
    }
  }

  void of_ignored_biases() {
    if (summary_.verdict != Verdict::overconfident || !may_blame_a_bias()) return;
    std::vector<std::string> names;
    for (const Source& source : plan_.description.sources) {
      for (const Sensor& sensor : source.sensors) {
        bool ignored = false;
        for (int axis = 0; axis < sensor.dof; ++axis) {
          const auto of = [&](ChannelField field) {
            return plan_.filter.parameters[Layout::truth(sensor.first_channel + axis, field)];
          };
          const bool starts_wrong =
              !plan_.filter.knows_initial_biases() &&
              (of(ChannelField::bias_sigma) > 0 ||
               of(ChannelField::bias) != plan_.filter.parameters[plan_.layout().assumed(
                                             sensor.first_channel + axis, ChannelField::bias)]);
          const bool estimated =
              sensor.has_bias_state() &&
              plan_.filter.states[plan_.description.core_dof + sensor.first_bias + axis].estimated;
          ignored = ignored || (!estimated && !plan_.replays &&
                                (starts_wrong || of(ChannelField::bias_walk) > 0));
        }
        if (ignored) names.push_back(sensor.name);
      }
    }
    if (!names.empty()) say("The filter does not estimate the bias of {}.", listed(names));
  }

  void of_sensors() {
    for (const Check& part : failed(CheckKind::sensor, 2)) {
      if (!may_blame_the_noise_of(part.name)) continue;
      say("The innovations of {} are {:.3g} times what the filter expects: it assumes too {} "
          "noise there, or in what drives it.",
          part.name, std::sqrt(part.found), part.found > 1 ? "little" : "much");
    }
    if (!analysis_.causes.ranked.empty()) return;
    std::vector<std::string> names;
    for (const Check& sensor : failed(CheckKind::whiteness, SIZE_MAX))
      names.push_back(fmt::format("{} ({:.2f})", sensor.name, sensor.found));
    if (!names.empty())
      say("The innovations of {} are correlated from one reading to the next: an error is not "
          "modelled, or the noises are out of balance.",
          listed(names));
  }

  void of_mean_errors() {
    for (const Check& check : failed(CheckKind::mean_error, 1)) say("{}.", check.finding);
  }

  void of_convergence() {
    std::vector<std::string> lost;
    std::vector<std::string> unjudged;
    const StateSummary* farthest = nullptr;
    double times = 1.5;
    for (std::size_t i = 0; i < summary_.states.size(); ++i) {
      const StateSummary& state = summary_.states[i];
      if (!state.info.role && !state.learnt) lost.push_back(state.info.name);
      if (!state.info.role && !state.found) unjudged.push_back(state.info.name);
      const double bound = analysis_.convergence[i].bound.value_or(0);
      if (summary_.runs == 1 || bound == 0 || state.rmse.value_or(0) <= times * bound) continue;
      times = *state.rmse / bound;
      farthest = &state;
    }
    if (!lost.empty()) say("The filter does not find {}.", listed(lost));
    if (!unjudged.empty())
      say("Whether it finds {} is not judged: the σ has fallen, but an {} filter's σ is no proof.",
          listed(unjudged), name_of(summary_.verdict));
    if (farthest != nullptr)
      say("The RMSE of {} is {:.3g} times the Cramer-Rao bound of these sensors.",
          farthest->info.name, times);
  }

  const Plan& plan_;
  const Steps& steps_;
  const Summary& summary_;
  const Analysis& analysis_;
  std::vector<std::string> lines_;
};

}  // namespace

std::vector<std::string> diagnose(const Observability& observability) {
  constexpr std::size_t most = 4;
  std::vector<std::string> parts;
  for (const Direction& direction : observability.unobservable) {
    if (parts.size() < most) parts.push_back(in_words(direction));
  }
  if (parts.empty()) return {};
  if (observability.unobservable.size() > most)
    parts.push_back(fmt::format("and {} more", observability.unobservable.size() - most));
  return {fmt::format("{} unobservable: {}.",
                      observability.unobservable.size() == 1
                          ? "One direction is"
                          : fmt::format("{} directions are", observability.unobservable.size()),
                      fmt::join(parts, "; "))};
}

std::vector<std::string> diagnose(const Plan& plan, const Steps& steps, const Summary& summary,
                                  const Analysis& analysis) {
  return Doctor(plan, steps, summary, analysis).lines();
}

}  // namespace kfleet
