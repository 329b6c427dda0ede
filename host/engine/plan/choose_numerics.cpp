#include "host/engine/plan/choose_numerics.hpp"

#include <algorithm>
#include <limits>

#include "host/engine/plan/covariance_walk.hpp"
#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/slow_truth.hpp"
#include "host/engine/scenario/state_path.hpp"

namespace kfleet {
namespace {

class NumericsChoice {
  using Of = WalkRequest::Of;
  using Against = WalkRequest::Against;

 public:
  NumericsChoice(const Study& study, const Plan& plan)
      : study_(study), plan_(plan), description_(plan.description), layout_(plan.layout()) {}

  Numerics chosen() {
    if (layout_.propagates_truth && description_.has_derivatives) choose_substeps();
    if (layout_.propagates_truth && plan_.model->holding != nullptr) choose_held_inputs();
    const WalkFindings found = walked(Of::filter, Against::nothing);
    refuse_moved_readings(found);
    if (plan_.replays) note_a_slow_truth(found.variances);
    // An update leaves a plain variance the digits that it does not cancel.
    const double rounding = plan_.precision == Precision::f32
                                ? 1e2 * std::numeric_limits<float>::epsilon()
                                : 1e4 * std::numeric_limits<double>::epsilon();
    numerics_.is_factored = found.sharpest * rounding > 2;
    return numerics_;
  }

 private:
  int modes() const { return std::max(1, layout_.filter_type.modes); }
  double parameter(int mode, int index) const {
    return plan_.filter.parameters[mode * layout_.mode_parameters() + index];
  }

  /// The worst of each finding, over the modes of an IMM.
  WalkFindings walked(Of of, Against against) const {
    WalkFindings worst = walk_covariance(plan_, {of, against, numerics_});
    for (int mode = 1; mode < modes() && of != Of::truth; ++mode) {
      const WalkFindings own = walk_covariance(plan_, {of, against, numerics_, mode});
      worst.error = std::max(worst.error, own.error);
      worst.sharpest = std::max(worst.sharpest, own.sharpest);
    }
    return worst;
  }

  bool truth_differs() const {
    bool differs = description_.has_own_truth_model;
    for (int i = 0; i < layout_.model_parameter_count; ++i)
      differs = differs || parameter(0, layout_.model_parameters(i)) !=
                               parameter(0, layout_.true_model_parameters(i));
    for (int i = 0; i < description_.core_dof; ++i)
      differs = differs || parameter(0, layout_.state(i, StateField::process_noise)) !=
                               parameter(0, layout_.state(i, StateField::true_process_noise));
    return description_.steps_truth && differs;
  }

  bool is_accurate() {
    const bool is_mixed = description_.has_discrete_steps;
    numerics_.error = walked(is_mixed ? Of::flow : Of::filter, Against::finer_steps).error;
    if (numerics_.error <= numerics_tolerance && !is_mixed && truth_differs())
      numerics_.error = std::max(numerics_.error, walked(Of::truth, Against::finer_steps).error);
    return numerics_.error <= numerics_tolerance;
  }

  void choose_substeps() {
    constexpr double most_panels = 512;
    const bool has_noise =
        plan_.filter.switches.has_process_noise && !description_.has_discrete_steps;
    for (const int order : has_noise ? std::vector{1, 2, 3, 5} : std::vector{1}) {
      numerics_.noise_order = order;
      if (is_accurate()) return;
    }
    const double usual = to_seconds(plan_.scenario.duration) / plan_.timeline.steps;
    if (description_.takes_whole_steps)
      refuse_the_step(usual, "since a next() beside them keeps it from being taken in parts");
    const double longest = plan_.timeline.longest_step;
    for (double panels = 2; usual * panels / longest <= most_panels;) {
      numerics_.longest_panel = longest / panels;
      if (is_accurate()) return;
      panels = std::ceil(1.3 * panels);
    }
    refuse_if_not_finite(study_, plan_.scenario);
    refuse_the_step(usual, fmt::format("even in {} parts", most_panels));
  }

  [[noreturn]] void refuse_the_step(double seconds, const std::string& why) const {
    throw StepTooLong(fmt::format(
        "{}: a step of {:.3g} s is too long for the model's derivatives, {}. Raise rates.step or "
        "the rate of the logged inputs, or take the fastest state out of the model",
        study_.name(), seconds, why));
  }

  bool is_noisy(const Sensor& input) const {
    for (int cell = 0; cell < modes() * input.dof; ++cell) {
      for (const ChannelField field : {ChannelField::noise, ChannelField::density}) {
        if (parameter(cell / input.dof,
                      layout_.assumed(input.first_channel + cell % input.dof, field)) > 0)
          return true;
      }
    }
    return layout_.readings.has_per_sample_noise &&
           study_.has(keys::file.own_noise.of(log_table(description_.sources[0].name)));
  }

  /// A sample's noise is one draw. Without a state for it, the parts of a step take it for white,
  /// and a measurement that uses the input knows nothing of it.
  void choose_held_inputs() {
    const bool splits = numerics_.splits_steps() || plan_.timeline.splits_samples;
    const std::vector<std::string>& measured = description_.measured_inputs;
    std::vector<std::string> held = plan_.scenario.reads_inputs_first ? measured : decltype(held)();
    std::vector<std::string> noisy;
    for (const Sensor& input : description_.sources[0].sensors) {
      if (is_noisy(input) && std::ranges::count(held, input.name) == 0 &&
          (splits || std::ranges::count(measured, input.name) > 0))
        noisy.push_back(input.name);
    }
    const double error = noisy.empty() ? 0 : walked(Of::filter, Against::held_inputs).error;
    if (error > numerics_tolerance) {
      held.insert(held.end(), noisy.begin(), noisy.end());
    } else {
      numerics_.error += error;
    }
    numerics_.held_inputs = held;
  }

  void note_a_slow_truth(Numbers variances) {
    constexpr std::size_t most_looks = 509;  // A prime keeps in step with no rate.
    constexpr double most_share = 0.05;
    variances.resize(description_.core_dof);
    for (std::size_t i = 0; i < variances.size(); ++i)
      variances[i] *= plan_.filter.states[i].scored ? 1 : 0;
    const std::vector<Epoch>& epochs = plan_.timeline.epochs;
    const std::size_t looks = std::min(most_looks, epochs.size());
    double added = 0;
    for (std::size_t look = 0; look < looks; ++look) {
      // One jump of the truth does not make it slow.
      if (const Epoch& epoch = epochs[look * epochs.size() / looks]; epoch.has_truth)
        added += std::min(
            1.0, nees_of_interpolation(description_, plan_.functions(), *plan_.scenario.truth,
                                       to_seconds(epoch.time), variances));
    }
    if (added > most_share * static_cast<double>(looks))
      numerics_.variances_for_a_slow_truth = variances;
  }

  void refuse_moved_readings(const WalkFindings& found) const {
    constexpr double most_share = 0.1;
    for (int s = 1; s < layout_.sources; ++s) {
      if (!(found.moved[s] > most_share)) continue;
      refuse(
          "{}: the readings of {} fall between the steps, and the model's step cannot be split. "
          "Moving them to the nearest step would add {:.0f} % to their NIS. Make rates.step the "
          "rate of the readings, or write the step with dt, as in next(x) = x + v * dt",
          study_.name(), description_.sources[s].name, 100 * found.moved[s]);
    }
  }

  const Study& study_;
  const Plan& plan_;
  const Description& description_;
  const Layout& layout_;
  Numerics numerics_;
};

}  // namespace

bool is_consistent_in_dt(const Study& study, const Plan& plan) {
  constexpr double brief = 1e-9;
  const Description& description = plan.description;
  const Layout& layout = description.layout;
  // No state, input or parameter is 0 or 1, which might hide a term.
  const auto odd_numbers = [](std::size_t count) {
    Numbers numbers(count);
    for (std::size_t i = 0; i < count; ++i)
      numbers[i] = 0.3 + 0.4 * std::fmod(0.618 * static_cast<double>(i + 1), 1);
    return numbers;
  };
  Numbers model_parameters = model_parameters_in(plan.scenario, study.copy(), Side::filter);
  const Numbers changes = odd_numbers(study.has_equations() ? model_parameters.size() : 0);
  for (std::size_t i = 0; i < changes.size(); ++i)
    model_parameters[i] =
        model_parameters[i] == 0 ? changes[i] : model_parameters[i] * (1 - changes[i] / 10);

  for (const bool is_truth : {false, true}) {
    const ModelFunctions& functions = is_truth ? plan.functions().truth_model() : plan.functions();
    Numbers state = state_of(description, {});
    const Numbers hidden = is_truth ? hidden_start(study.copy(), description) : Numbers();
    state.insert(state.begin() + description.core_size, hidden.begin(), hidden.end());
    state = functions.plus(state, odd_numbers(layout.dof + (is_truth ? layout.hidden_dof : 0)));
    const auto change_in = [&](double dt) {
      Numbers next = state;
      std::ranges::copy(
          functions.step(state, odd_numbers(description.sources[0].size), dt, model_parameters),
          next.begin());
      return functions.minus(next, state);
    };
    const Numbers once = change_in(brief);
    const Numbers twice = change_in(2 * brief);
    for (std::size_t i = 0; i < once.size(); ++i) {
      if (std::abs(once[i]) > 0.6 * std::abs(twice[i]) + 1e-12) return false;
    }
  }
  return true;
}

Numerics choose_numerics(const Study& study, const Plan& plan) {
  return plan.description.maps() ? Numerics() : NumericsChoice(study, plan).chosen();
}

}  // namespace kfleet
