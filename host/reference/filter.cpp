#include "host/reference/filter.hpp"

#include <Eigen/Cholesky>

#include "host/reference/differences.hpp"

namespace kfleet {

using Eigen::MatrixXd;
using Eigen::VectorXd;

ReferenceFilter::ReferenceFilter(const ReferenceSetup& setup, const ReferenceSensors& sensors)
    : setup_(setup), state_(sensors.initial_estimate()) {
  const Description& description = setup.description;
  const Layout& layout = description.layout;
  vehicle_.assign(setup.parameters + layout.vehicle(0), setup.parameters + layout.parameters());

  VectorXd sigma(layout.dof);
  for (int i = 0; i < description.motion_dof; ++i)
    sigma[i] = setup.state(i, StateField::initial_sigma);
  const Numbers truth = sensors.truth(Layout::initial_truth);
  setup.for_each_bias([&](int bias, int channel) {
    const int stored = description.motion_size + bias;
    state_[stored] = setup.setting(Setting::knows_initial_biases) > 0
                         ? truth[stored]
                         : setup.belief(channel, ChannelField::bias);
    sigma[description.motion_dof + bias] = setup.belief(channel, ChannelField::bias_sigma);
  });
  covariance_ = sigma.cwiseAbs2().asDiagonal();
  correction_ = VectorXd::Zero(layout.dof);
}

Numbers ReferenceFilter::estimate() const {
  return setup_.functions.plus(state_, as_numbers(correction_));
}

MatrixXd ReferenceFilter::reading_covariance(const Event& event) const {
  const Source& source = setup_.description.sources[event.kind];
  VectorXd sigma(source.dof);
  for (int i = 0; i < source.dof; ++i) {
    const int c = source.sensors[0].first_channel + i;
    sigma[i] = setup_.belief(c, ChannelField::noise) +
               setup_.belief(c, ChannelField::density) *
                   setup_.values[event.values + EventValues::root_sample_rate];
  }
  return sigma.cwiseAbs2().asDiagonal();
}

void ReferenceFilter::predict(const Event& event, const Numbers& inputs) {
  const double* const values = setup_.values + event.values;
  const double dt = values[EventValues::dt];
  Differenced step =
      difference_step(setup_.description, setup_.functions, state_, inputs, dt, vehicle_);
  MatrixXd& f = step.by_state;
  const MatrixXd& g = step.by_reading;
  MatrixXd q = values[EventValues::samples_per_dt] * g * reading_covariance(event) * g.transpose();
  setup_.for_each_bias([&](int bias, int channel) {
    const int i = setup_.description.motion_dof + bias;
    const double rate = setup_.belief(channel, ChannelField::bias_decay_rate);
    f(i, i) = std::exp(-rate * dt);
    q(i, i) =
        std::pow(setup_.belief(channel, ChannelField::bias_walk), 2) * gathered_variance(rate, dt);
    step.value[setup_.description.motion_size + bias] *= f(i, i);
  });
  state_ = step.value;
  inputs_ = inputs;
  correction_ = f * correction_;
  covariance_ = f * covariance_ * f.transpose() + q;
}

ReferenceFilter::Innovation ReferenceFilter::innovation(const Event& event, const Numbers& reading,
                                                        const double* landmark) const {
  const auto [mismatch, h, g] =
      difference_mismatch(setup_.description, setup_.functions, event.kind, state_, reading,
                          {vehicle_, landmark, state_, inputs_.empty() ? nullptr : inputs_.data()});
  VectorXd value = -(as_vector(mismatch) + h * correction_);
  if (setup_.description.offers_feedforward) {
    for (const Sensor& sensor : setup_.description.sources[event.kind].sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.geometry == Geometry::angles; ++axis) {
        double& angle = value[sensor.first_reading + axis];
        angle = std::remainder(angle, 2 * pi);
      }
    }
  }
  const MatrixXd noise = g * reading_covariance(event) * g.transpose();
  const Eigen::LLT<MatrixXd> factor(h * covariance_ * h.transpose() + noise);
  const MatrixXd inverse = factor.solve(MatrixXd::Identity(h.rows(), h.rows()));
  return {value, h, noise, inverse, value.dot(inverse * value), factor.info() != Eigen::Success};
}

void ReferenceFilter::update(const Innovation& innovation) {
  const MatrixXd gain = covariance_ * innovation.h.transpose() * innovation.inverse_covariance;
  const MatrixXd kept = MatrixXd::Identity(gain.rows(), gain.rows()) - gain * innovation.h;
  correction_ += gain * innovation.value;
  const MatrixXd joseph =
      kept * covariance_ * kept.transpose() + gain * innovation.noise * gain.transpose();
  covariance_ = (joseph + joseph.transpose()) / 2;
}

void ReferenceFilter::end_event() {
  if (setup_.setting(Setting::feedforward) > 0) return;
  state_ = estimate();
  correction_.setZero();
}

}  // namespace kfleet
