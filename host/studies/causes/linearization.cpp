// Shrinking every error, noise and σ alike leaves the NEES of a linear filter as it is, and with it
// any fault of tuning. It takes the estimate, about which the filter linearizes, to the truth.

#include "host/studies/causes/linearization.hpp"

#include <fmt/ranges.h>

#include "host/engine/plan/filter_type.hpp"

namespace kfleet {
namespace {

void shrink_row(const Layout& layout, double factor, double* row) {
  for (int c = 0; c < layout.channels; ++c) {
    using enum ChannelField;
    for (const ChannelField field : {noise, density, bias, bias_sigma, bias_walk}) {
      row[Layout::truth(c, field)] *= factor;
      row[layout.assumed(c, field)] *= factor;
    }
    row[layout.correction(c, CorrectionField::bias)] *= factor;
  }
  for (int i = 0; i < layout.dof; ++i) {
    using enum StateField;
    for (const StateField field :
         {initial_spread, initial_sigma, initial_offset, process_noise, true_process_noise})
      row[layout.state(i, field)] *= factor;
  }
  for (int i = 0; i < layout.hidden_dof; ++i) row[layout.hidden_noise(i)] *= factor;
}

Plan shrunk(Plan plan, double factor) {
  const Layout& layout = plan.layout();
  for (std::size_t mode = 0; mode < std::max<std::size_t>(1, plan.mode_names.size()); ++mode)
    shrink_row(layout, factor, &plan.filter.parameters[mode * layout.mode_parameters()]);
  double* const values = plan.timeline.values.data();
  const Numbers truth(values + Layout::initial_truth, values + Layout::initial_truth + layout.size);
  Numbers error = plan.functions().minus(
      {values + layout.initial_estimate(), values + layout.initial_estimate() + layout.size},
      truth);
  for (double& part : error) part *= factor;
  std::ranges::copy(plan.functions().plus(truth, error), values + layout.initial_estimate());
  return plan;
}

std::string for_a_shell(const std::string& word) {
  if (word.find_first_not_of(
          "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./") ==
      std::string::npos)
    return word;
  std::string quoted = "'";
  for (const char letter : word) quoted += letter == '\'' ? R"('\'')" : std::string(1, letter);
  return quoted + "'";
}

/// The names of those that go with the rest of the study. Particles take too long to be a first
/// try.
std::vector<std::string> kinds_to_compare(const Study& study, Plan plan) {
  std::vector<std::string> kinds;
  for (int number = 0; number < static_cast<int>(FilterKind::count); ++number) {
    const auto kind = static_cast<FilterKind>(number);
    if (!traits_of(kind).is_gaussian) continue;
    try {
      Study changed = study.copy();
      changed.set(keys::filter.kind, kind);
      choose_filter_type(changed, plan);
    } catch (const InputError&) {
      continue;
    }
    kinds.push_back(fmt::format(R"("{}")", word_of(keys::filter.kind, kind)));
  }
  return kinds;
}

}  // namespace

std::string blame_on_linearization(const Study& study, const Plan& plan, std::uint32_t runs,
                                   const Trials& trials) {
  // What does not shrink would soon stand out: rounding, and how far a step strays from a path.
  const int divisor =
      plan.description.steps_truth && plan.precision == Precision::f64 ? 10'000 : 32;

  if (plan.particles > 0) return "";
  const Trial trial =
      trials.run(shrunk(plan, 1.0 / divisor), runs, plan.precision, trials.execution().resources());
  if (trial.verdict == Verdict::overconfident || trial.failed > 0) return "";
  const std::vector<std::string> kinds = kinds_to_compare(study, plan);
  return fmt::format(
      "Linearization is the cause: with every error and σ made {} times smaller, so that it is "
      "linearized along the truth, the filter is not overconfident.{}",
      divisor,
      kinds.size() < 2
          ? ""
          : fmt::format(R"( Compare the filter types on the same noise: kfleet run {} )"
                        R"(--set 'sweep.vary."filter.kind"=[{}]')",
                        for_a_shell(study.name()), fmt::join(kinds, ",")));
}

}  // namespace kfleet
