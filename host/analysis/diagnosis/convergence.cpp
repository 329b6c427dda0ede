#include "host/analysis/diagnosis/convergence.hpp"

#include <Eigen/Cholesky>
#include <numeric>
#include <utility>

#include "host/engine/plan/filter_type.hpp"

namespace kfleet {
namespace {

/// Whether a series never rises. It is held against its lowest value so far, since a slow rise
/// stays within rounding from one score to the next.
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

/// The world's noise moves into the filter's beliefs, and the world itself has none.
void believe_the_world(const Layout& layout, int channel, bool has_bias_state,
                       Numbers& parameters) {
  const auto world = [&](ChannelField field) -> double& {
    return parameters[Layout::world(channel, field)];
  };
  const auto belief = [&](ChannelField field) -> double& {
    return parameters[layout.belief(channel, field)];
  };
  using enum ChannelField;
  if (world(bias_sigma) == 0)
    world(bias_sigma) = belief(bias_sigma) > 0 ? belief(bias_sigma) : std::abs(world(bias));
  for (const ChannelField field : {noise, density, bias_sigma, bias_walk, bias_decay_rate}) {
    belief(field) = has_bias_state || field == noise || field == density ? world(field) : 0;
    world(field) = 0;
  }
  world(bias) = belief(bias) = 0;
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
        believe_the_world(layout, sensor.first_channel + axis, sensor.has_bias_state(), parameters);
    }
  }
  for (int i = 0; i < layout.dof; ++i) {
    parameters[layout.state(i, StateField::initial_sigma)] =
        std::exchange(parameters[layout.state(i, StateField::initial_spread)], 0);
    parameters[layout.state(i, StateField::initial_offset)] = 0;
    parameters[layout.state(i, StateField::process_noise)] =
        std::exchange(parameters[layout.state(i, StateField::true_process_noise)], 0);
  }
  const auto believe_correlations = [&](int first, int size) {
    const double* const root = parameters.data() + layout.true_correlation(first);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j)
        parameters[layout.correlation(first + triangle_index(i, j))] = std::inner_product(
            root + triangle_size(j), root + triangle_size(j + 1), root + triangle_size(i), 0.0);
    }
  };
  for (const StateBlock& block : plan.description.motion) {
    if (block.first_correlation >= 0) believe_correlations(block.first_correlation, block.dof);
  }
  for (const Source& source : plan.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      if (sensor.first_correlation >= 0) believe_correlations(sensor.first_correlation, sensor.dof);
    }
  }
  for (int s = 1; s < layout.sources; ++s)
    parameters[layout.source(s, SourceField::gate)] = HUGE_VAL;
  if (plan.filter.knows_initial_biases()) {
    for (int c = 0; c < layout.channels; ++c)
      parameters[layout.belief(c, ChannelField::bias_sigma)] = 0;
  }
  parameters[Layout::setting(Setting::feedforward)] = 0;
  std::copy(plan.true_vehicle.begin(), plan.true_vehicle.end(),
            parameters.begin() + layout.vehicle(0));
  return ideal;
}

/// The slope of log(σ − floor) over the time in which that falls from its peak to a twentieth.
std::optional<double> time_constant_of(const Plan& plan, const Steps& steps, int state,
                                       double floor) {
  std::vector<std::pair<double, double>> excess = {
      {0, plan.filter.states[state].initial_sigma - floor}};
  for (std::size_t score = 0; score < steps.size(); ++score)
    excess.emplace_back(to_seconds(plan.timeline.scores[score].time),
                        *steps.sigma(state, score) - floor);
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
  // The kernel could not run the ideal filter of a world that its own equations do not describe.
  return !plan.replays && !plan.description.has_own_world && !plan.layout().readings.has_outliers &&
         !plan.layout().readings.has_delays;
}

Numbers cramer_rao_bound(const Plan& plan, const Execution& execution) {
  if (!has_cramer_rao_bound(plan)) return {};
  if (!plan.layout().is_plain()) return cramer_rao_bound(without_form(plan), execution);
  const Layout& layout = plan.layout();
  const PointRows ideal = ideal_filter(plan);
  const Batch batch =
      Launcher(plan, execution.backend, Precision::f64)
          .run({.traced = true, .sums_steps = false, .ideal_map = true, .points = &ideal},
               execution.resources());
  if (batch.status(layout, 0) != Status::ok) return {};
  Numbers bound;
  for (std::size_t score = 0; score < plan.timeline.scores.size(); ++score) {
    for (int i = 0; i < layout.dof; ++i)
      bound.push_back(std::sqrt(batch.trace[score * layout.trace_columns() + layout.size + i]));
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
  for (std::size_t score = 0; score < steps.size(); ++score) {
    const double sigma = *steps.sigma(state, score);
    shrinking.add(sigma);
    if (score >= last_part)
      late_variance += sigma * sigma / static_cast<double>(steps.size() - last_part);
    if (!bound.empty()) bound_variance += std::pow(bound[score * plan.layout().dof + state], 2);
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
  for (int i = plan.description.motion_dof; i < plan.layout().dof; ++i) {
    if (plan.filter.states[i].estimated) biases.push_back(i);
  }
  if (biases.empty()) return std::nullopt;
  Eigen::MatrixXd p(biases.size(), biases.size());
  Eigen::LLT<Eigen::MatrixXd> factor(p.rows());
  Shrinking shrinking(HUGE_VAL, plan.precision == Precision::f64 ? 1e-9 : 1e-4);
  for (const Score& score : plan.timeline.scores) {
    const double* const triangle =
        record + plan.timeline.events[score.event].record + plan.layout().recorded_covariance();
    for (Eigen::Index cell = 0; cell < p.size(); ++cell)
      p(cell) = triangle[triangle_index(biases[cell / p.rows()], biases[cell % p.rows()])];
    const double root = factor.compute(p).matrixLLT().diagonal().prod();
    shrinking.add(root);
  }
  return shrinking.holds();
}

}  // namespace kfleet
