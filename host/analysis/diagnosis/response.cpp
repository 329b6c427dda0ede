#include "host/analysis/diagnosis/response.hpp"

#include <Eigen/LU>
#include <complex>

#include "host/analysis/observability/linear_system.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXcd;
using Eigen::MatrixXd;

/// The mean over the last `seconds`, which smooths the fall at each update.
MatrixXd late_covariance(const Plan& plan, const double* record, const std::vector<int>& states,
                         double seconds) {
  MatrixXd sum = MatrixXd::Zero(std::ssize(states), std::ssize(states));
  double count = 0;
  for (const Score& score : plan.timeline.scores) {
    if (to_seconds(plan.world.duration - score.time) > seconds * (1 - 1e-6)) continue;
    const double* const p =
        record + plan.timeline.events[score.event].record + plan.layout().recorded_covariance();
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

}  // namespace

Responses responses_of(const Plan& plan, const double* record) {
  constexpr int frequencies = 48;
  if (plan.description.maps()) return {};
  LinearSystem system(plan, Course(plan, record), false);
  system.advance(plan.timeline.scores.size() - 1);
  const Frozen frozen = system.frozen();
  Numbers rates(plan.layout().sources);
  double dt = 0;
  for (const Event& event : plan.timeline.events) {
    if (event.kind == Event::score) continue;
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
    densities[i] = plan.filter.parameters[plan.layout().belief(channel, ChannelField::density)] +
                   plan.filter.parameters[plan.layout().belief(channel, ChannelField::noise)] /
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
  const MatrixXcd closed = (frozen.a - gain * frozen.h).cast<std::complex<double>>();
  const MatrixXcd open = frozen.a.cast<std::complex<double>>();
  const MatrixXcd seen = frozen.h(shown, Eigen::all).cast<std::complex<double>>();
  const MatrixXcd gains = gain(Eigen::all, shown).cast<std::complex<double>>();
  const MatrixXcd noise = (system.noise_directions() / std::sqrt(dt)).cast<std::complex<double>>();
  for (int f = 0; f < frequencies; ++f) {
    all.frequencies.push_back(slowest / 2 * std::pow(1e-3, 1 - f / (frequencies - 1.0)));
    const MatrixXcd s = std::complex<double>(0, 2 * pi * all.frequencies.back()) *
                        MatrixXcd::Identity(open.rows(), open.cols());
    const MatrixXcd blend = seen * MatrixXcd(s - closed).partialPivLu().solve(gains);
    const MatrixXcd drift = seen * MatrixXcd(s - open).partialPivLu().solve(noise);
    for (Eigen::Index i = 0; i < blend.rows(); ++i) {
      all.rows[i].from_sensor.push_back(std::abs(blend(i, i)));
      all.rows[i].from_inputs.push_back(std::abs(1.0 - blend(i, i)));
      all.rows[i].drift.push_back(drift.row(i).norm());
    }
  }
  return all;
}

}  // namespace kfleet
