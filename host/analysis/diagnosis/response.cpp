#include "host/analysis/diagnosis/response.hpp"

#include <Eigen/LU>

#include "host/analysis/observability/linear_system.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;

/// The mean over the last `seconds`, which smooths the fall at each update.
MatrixXd late_covariance(const Plan& plan, const double* record, const std::vector<int>& states,
                         double seconds) {
  MatrixXd sum = MatrixXd::Zero(std::ssize(states), std::ssize(states));
  double count = 0;
  for (const Epoch& epoch : plan.timeline.epochs) {
    if (to_seconds(plan.scenario.duration - epoch.time) > seconds * (1 - 1e-6)) continue;
    const double* const p =
        record + plan.timeline.events[epoch.event].record + plan.layout().recorded_covariance();
    sum += MatrixXd::NullaryExpr(sum.rows(), sum.cols(), [&](auto i, auto j) {
      return p[triangle_index(states[i], states[j])];
    });
    count += 1;
  }
  return sum / count;
}

Response response_named(const Source& source, int row) {
  for (const Sensor& sensor : source.sensors) {
    if (row < sensor.dof) return {sensor.name + sensor.axis_suffix(row), sensor.unit};
    row -= sensor.dof;
  }
  return {};
}

struct Transfer {
  MatrixXd real;
  MatrixXd imaginary;
};

/// C (iω − A)⁻¹ B, in real numbers: Eigen's complex solvers take long to compile.
Transfer transfer_of(const MatrixXd& c, const MatrixXd& a, const MatrixXd& b, double rate) {
  const Eigen::Index n = a.rows();
  MatrixXd system = MatrixXd::Zero(2 * n, 2 * n);
  MatrixXd inputs = MatrixXd::Zero(2 * n, b.cols());
  system.topLeftCorner(n, n) = system.bottomRightCorner(n, n) = MatrixXd(-a);
  for (Eigen::Index i = 0; i < n; ++i) {
    system(i, n + i) = -rate;
    system(n + i, i) = rate;
  }
  inputs.topRows(n) = b;
  const MatrixXd states = system.partialPivLu().solve(inputs);
  return {c * MatrixXd(states.topRows(n)), c * MatrixXd(states.bottomRows(n))};
}

}  // namespace

Responses responses_of(const Plan& plan, const double* record) {
  constexpr int frequencies = 48;
  // The gain below takes each row's noise to be its own.
  if (plan.description.maps() || plan.layout().correlations > 0 || plan.ran_elsewhere()) return {};
  LinearSystem system(plan, NominalTrajectory(plan, record), false);
  system.advance(plan.timeline.epochs.size() - 1);
  const Frozen frozen = system.frozen();
  Numbers rates(plan.layout().sources);
  double dt = 0;
  for (const Event& event : plan.timeline.events) {
    if (event.kind == Event::epoch) continue;
    rates[event.kind] =
        std::pow(plan.timeline.values[event.values + EventValues::root_sample_rate], 2);
    if (event.kind == Event::predict) dt = plan.timeline.values[event.values + EventValues::dt];
  }

  Responses all;
  std::vector<Eigen::Index> shown;
  Eigen::VectorXd densities(frozen.h.rows());
  double slowest = HUGE_VAL;
  for (Eigen::Index i = 0; i < densities.size(); ++i) {
    const auto [s, row] = frozen.rows[i];
    const Source& source = plan.description.sources[s];
    const int channel = source.sensors[0].first_channel + row;
    densities[i] = plan.filter.parameters[plan.layout().assumed(channel, ChannelField::density)] +
                   plan.filter.parameters[plan.layout().assumed(channel, ChannelField::noise)] /
                       std::sqrt(rates[s]);
    if (source.rows != source.dof || densities[i] == 0) return {};
    slowest = std::min(slowest, rates[s]);
    if (std::find(frozen.rows.begin(), frozen.rows.end(), frozen.rows[i]) !=
        frozen.rows.begin() + i)
      continue;
    shown.push_back(i);
    all.rows.push_back(response_named(source, row));
    all.rows.back().sensor_noise = densities[i];
  }
  if (shown.empty()) return {};

  const MatrixXd gain = late_covariance(plan, record, system.states(), 1 / slowest) *
                        frozen.h.transpose() * densities.cwiseAbs2().cwiseInverse().asDiagonal();
  const MatrixXd closed = frozen.a - gain * frozen.h;
  const MatrixXd seen = frozen.h(shown, Eigen::indexing::all);
  const MatrixXd gains = gain(Eigen::indexing::all, shown);
  const MatrixXd noise = system.noise_directions() / std::sqrt(dt);
  for (int f = 0; f < frequencies; ++f) {
    all.frequencies.push_back(slowest / 2 * std::pow(1e-3, 1 - f / (frequencies - 1.0)));
    const double rate = 2 * pi * all.frequencies.back();
    const Transfer blend = transfer_of(seen, closed, gains, rate);
    const Transfer drift = transfer_of(seen, frozen.a, noise, rate);
    for (Eigen::Index i = 0; i < seen.rows(); ++i) {
      all.rows[i].from_sensor.push_back(std::hypot(blend.real(i, i), blend.imaginary(i, i)));
      all.rows[i].from_inputs.push_back(std::hypot(1 - blend.real(i, i), blend.imaginary(i, i)));
      all.rows[i].drift.push_back(
          std::hypot(drift.real.row(i).norm(), drift.imaginary.row(i).norm()));
    }
  }
  return all;
}

}  // namespace kfleet
