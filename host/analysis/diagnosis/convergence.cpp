#include "host/analysis/diagnosis/convergence.hpp"

#include <Eigen/Cholesky>
#include <numeric>
#include <utility>

#include "host/engine/plan/filter_type.hpp"

namespace kfleet {
namespace {

/// Whether a series never rises. It is held against its lowest value so far, since a slow rise
/// stays within rounding from one epoch to the next.
class Shrinking {
 public:
  Shrinking(double start, double rounding) : lowest_(start), rounding_(rounding) {}

  void add(double value) {
    holds_ = holds_ && !(value > lowest_ * (1 + rounding_));
    lowest_ = std::min(lowest_, value);
  }
  bool holds() const { return holds_; }

 private:
  double lowest_;
  double rounding_;
  bool holds_ = true;
};

/// The truth model's noise moves into the filter's assumptions, and the truth model itself has
/// none.
void assume_the_truth(const Layout& layout, int channel, bool has_bias_state, Numbers& parameters) {
  const auto truth = [&](ChannelField field) -> double& {
    return parameters[Layout::truth(channel, field)];
  };
  const auto assumed = [&](ChannelField field) -> double& {
    return parameters[layout.assumed(channel, field)];
  };
  using enum ChannelField;
  if (truth(bias_sigma) == 0)
    truth(bias_sigma) = assumed(bias_sigma) > 0 ? assumed(bias_sigma) : std::abs(truth(bias));
  for (const ChannelField field : {noise, density, bias_sigma, bias_walk, bias_decay_rate}) {
    assumed(field) = has_bias_state || field == noise || field == density ? truth(field) : 0;
    truth(field) = 0;
  }
  truth(bias) = assumed(bias) = 0;
  std::fill_n(&parameters[layout.correction(channel, CorrectionField{})],
              static_cast<int>(CorrectionField::count), 0.0);
}

PointRows ideal_filter(const Plan& plan) {
  const Layout& layout = plan.layout();
  PointRows ideal{plan.filter.parameters,
                  {.estimated_biases_decay = plan.filter.switches.true_biases_decay,
                   .has_process_noise = plan.filter.switches.has_process_noise,
                   .integrates_noise = plan.filter.switches.integrates_noise}};
  Numbers& parameters = ideal.parameters;
  for (const Source& source : plan.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof; ++axis)
        assume_the_truth(layout, sensor.first_channel + axis, sensor.has_bias_state(), parameters);
    }
  }
  for (int i = 0; i < layout.dof; ++i) {
    parameters[layout.state(i, StateField::initial_sigma)] =
        std::exchange(parameters[layout.state(i, StateField::initial_spread)], 0);
    parameters[layout.state(i, StateField::initial_offset)] = 0;
    parameters[layout.state(i, StateField::process_noise)] =
        std::exchange(parameters[layout.state(i, StateField::true_process_noise)], 0);
  }
  const auto assume_correlations = [&](int first, int size) {
    const double* const root = parameters.data() + layout.true_correlation(first);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j)
        parameters[layout.correlation(first + triangle_index(i, j))] = std::inner_product(
            root + triangle_size(j), root + triangle_size(j + 1), root + triangle_size(i), 0.0);
    }
  };
  for (const StateBlock& block : plan.description.core) {
    if (block.first_correlation >= 0) assume_correlations(block.first_correlation, block.dof);
  }
  for (const Source& source : plan.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      if (sensor.first_correlation >= 0) assume_correlations(sensor.first_correlation, sensor.dof);
    }
  }
  for (int s = 1; s < layout.sources; ++s)
    parameters[layout.source(s, SourceField::gate)] = HUGE_VAL;
  if (plan.filter.knows_initial_biases()) {
    for (int c = 0; c < layout.channels; ++c)
      parameters[layout.assumed(c, ChannelField::bias_sigma)] = 0;
  }
  parameters[Layout::setting(Setting::feedforward)] = 0;
  std::copy(plan.true_model_parameters.begin(), plan.true_model_parameters.end(),
            parameters.begin() + layout.model_parameters(0));
  return ideal;
}

/// The slope of log(σ − floor) over the time in which that falls from its peak to a twentieth.
std::optional<double> time_constant_of(const Plan& plan, const Steps& steps, int state,
                                       double floor) {
  std::vector<std::pair<double, double>> excess = {
      {0, plan.filter.states[state].initial_sigma - floor}};
  for (std::size_t epoch = 0; epoch < steps.size(); ++epoch)
    excess.emplace_back(to_seconds(plan.timeline.epochs[epoch].time),
                        *steps.sigma(state, epoch) - floor);
  const double highest = std::ranges::max(excess, {}, &std::pair<double, double>::second).second;
  if (highest < floor / 2) return std::nullopt;
  // Where σ starts level, the fall begins at the end of that, whichever instant rounding favours.
  constexpr double level = 0.999;
  auto peak = std::prev(excess.end());
  while (peak->second < level * highest) --peak;

  Eigen::Matrix2d normal = Eigen::Matrix2d::Zero();
  Eigen::Vector2d right = Eigen::Vector2d::Zero();
  for (auto at = peak; at != excess.end() && at->second > 0; ++at) {
    const Eigen::Vector2d row(1, at->first - peak->first);
    normal += row * row.transpose();
    right += row * std::log(at->second);
    if (at->second < peak->second / 20) break;
  }
  const double slope = normal(0, 0) < 2 ? 0 : normal.ldlt().solve(right)[1];
  return slope < 0 ? std::optional(-1 / slope) : std::nullopt;
}

}  // namespace

bool has_cramer_rao_bound(const Plan& plan) {
  // The kernel could not run the ideal filter of a truth model that its own equations do not
  // describe.
  return !plan.replays && !plan.description.has_own_truth_model &&
         !plan.layout().readings.has_outliers && !plan.layout().readings.has_delays;
}

Numbers cramer_rao_bound(const Plan& plan, const Execution& execution) {
  if (!has_cramer_rao_bound(plan)) return {};
  if (!plan.layout().is_plain()) return cramer_rao_bound(as_plain_ekf(plan), execution);
  const Layout& layout = plan.layout();
  const PointRows ideal = ideal_filter(plan);
  const Batch batch =
      Launcher(plan, execution.backend, Precision::f64)
          .run({.traced = true, .sums_steps = false, .ideal_map = true, .points = &ideal},
               execution.resources());
  if (batch.status(layout, 0) != Status::ok) return {};
  Numbers bound;
  for (std::size_t epoch = 0; epoch < plan.timeline.epochs.size(); ++epoch) {
    for (int i = 0; i < layout.dof; ++i)
      bound.push_back(std::sqrt(batch.trace[epoch * layout.trace_columns() + layout.size + i]));
  }
  return bound;
}

Convergence convergence_of(const Plan& plan, const Steps& steps, int state, bool settles,
                           const Numbers& bound) {
  Convergence result;
  const std::size_t last_part = steps.size() * 85 / 100;
  // A variance only has squares taken off it, so in f32 just its sum over the runs is rounded up.
  Shrinking shrinking(plan.filter.states[state].initial_sigma,
                      plan.precision == Precision::f64 ? 1e-9 : 5e-7);
  double late_variance = 0;
  double bound_variance = 0;
  for (std::size_t epoch = 0; epoch < steps.size(); ++epoch) {
    const double sigma = *steps.sigma(state, epoch);
    shrinking.add(sigma);
    if (epoch >= last_part)
      late_variance += sigma * sigma / static_cast<double>(steps.size() - last_part);
    if (!bound.empty()) bound_variance += std::pow(bound[epoch * plan.layout().dof + state], 2);
  }
  result.shrinks = shrinking.holds();
  if (!bound.empty()) result.bound = std::sqrt(bound_variance / static_cast<double>(steps.size()));
  if (!settles) return result;
  result.sigma_floor = std::sqrt(late_variance);
  result.time_constant = time_constant_of(plan, steps, state, *result.sigma_floor);
  return result;
}

std::optional<bool> bias_determinant_shrinks(const Plan& plan, const double* record) {
  std::vector<int> biases;
  for (int i = plan.description.core_dof; i < plan.layout().dof; ++i) {
    if (plan.filter.states[i].estimated) biases.push_back(i);
  }
  if (biases.empty()) return std::nullopt;
  Eigen::MatrixXd p(biases.size(), biases.size());
  Eigen::LLT<Eigen::MatrixXd> factor(p.rows());
  Shrinking shrinking(HUGE_VAL, plan.precision == Precision::f64 ? 1e-9 : 1e-4);
  for (const Epoch& epoch : plan.timeline.epochs) {
    const double* const triangle =
        record + plan.timeline.events[epoch.event].record + plan.layout().recorded_covariance();
    for (Eigen::Index cell = 0; cell < p.size(); ++cell)
      p(cell) = triangle[triangle_index(biases[cell / p.rows()], biases[cell % p.rows()])];
    const double root = factor.compute(p).matrixLLT().diagonal().prod();
    shrinking.add(root);
  }
  return shrinking.holds();
}

}  // namespace kfleet
