#include "host/engine/reference/filter.hpp"

#include <Eigen/Cholesky>
#include <numeric>

#include "host/engine/reference/corrections.hpp"
#include "host/engine/reference/differences.hpp"

namespace kfleet {

using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// Fills in a block of a covariance from its diagonal.
void correlate(const ReferenceSetup& setup, int correlation, int first, int size, MatrixXd& p) {
  for (int i = 0; i < size && correlation >= 0; ++i) {
    for (int j = 0; j < i; ++j)
      p(first + i, first + j) = p(first + j, first + i) =
          setup.correlation(correlation, i, j) *
          std::sqrt(p(first + i, first + i) * p(first + j, first + j));
  }
}

}  // namespace

VectorXd ReferenceFilter::Innovation::whitened() const {
  return Eigen::LLT<MatrixXd>(explained + noise).matrixL().solve(value);
}

double ReferenceFilter::Innovation::cost(double at_nis) const {
  const Eigen::LLT<MatrixXd> factor(2 * pi * (explained + noise));
  return at_nis + 2 * factor.matrixLLT().diagonal().array().log().sum();
}

ReferenceFilter::ReferenceFilter(const ReferenceSetup& setup, const ReferenceSensors& sensors)
    : setup_(setup), vehicle_(setup.vehicle()), state_(sensors.initial_estimate()) {
  const Description& description = setup.description;
  const Layout& layout = description.layout;

  VectorXd sigma(layout.dof);
  for (int i = 0; i < description.motion_dof; ++i)
    sigma[i] = setup.state(i, StateField::initial_sigma);
  const Numbers truth = corrected_truth(setup, sensors.truth(Layout::initial_truth));
  setup.for_each_bias([&](int bias, int channel) {
    const int stored = description.motion_size + bias;
    state_[stored] = setup.setting(Setting::knows_initial_biases) > 0
                         ? truth[stored]
                         : setup.belief(channel, ChannelField::bias);
    sigma[description.motion_dof + bias] = setup.belief(channel, ChannelField::bias_sigma);
  });
  covariance_ = sigma.cwiseAbs2().asDiagonal();
  for (const StateBlock& block : description.motion)
    correlate(setup, block.first_correlation, block.first_state, block.dof, covariance_);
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
  MatrixXd covariance = sigma.cwiseAbs2().asDiagonal();
  for (const Sensor& sensor : source.sensors)
    correlate(setup_, sensor.first_correlation,
              sensor.first_channel - source.sensors[0].first_channel, sensor.dof, covariance);
  return covariance;
}

void ReferenceFilter::predict(const Event& event, const Numbers& inputs) {
  const double* const values = setup_.values + event.values;
  const double dt = values[EventValues::dt];
  setup_.description.set_time(vehicle_, values);
  Differenced step =
      difference_step(setup_.description, setup_.functions, state_, inputs, dt, vehicle_);
  MatrixXd& f = step.by_state;
  const MatrixXd& g = step.by_reading;
  MatrixXd q = own_noise(step.value, inputs, dt) +
               values[EventValues::samples_per_dt] * g * reading_covariance(event) * g.transpose();
  for (int i = 0; i < setup_.description.motion_dof; ++i)
    q(i, i) += std::pow(setup_.state(i, StateField::process_noise), 2) * dt;
  setup_.for_each_bias([&](int bias, int channel) {
    const int i = setup_.description.motion_dof + bias;
    const double rate = setup_.belief(channel, ChannelField::bias_decay_rate);
    f(i, i) = std::exp(-rate * dt);
    q(i, i) +=
        std::pow(setup_.belief(channel, ChannelField::bias_walk), 2) * gathered_variance(rate, dt);
    step.value[setup_.description.motion_size + bias] *= f(i, i);
  });
  state_ = step.value;
  inputs_ = inputs;
  correction_.head(f.rows()) = f * correction_.head(f.rows());
  transform(f);
  covariance_.topLeftCorner(q.rows(), q.rows()) += q;
}

MatrixXd ReferenceFilter::own_noise(const Numbers& next, const Numbers& inputs, double dt) const {
  const Description& description = setup_.description;
  Numbers walks(description.sources[0].dof);
  for (int c = 0; c < description.sources[0].dof; ++c)
    walks[c] = setup_.belief(c, ChannelField::bias_walk);
  const Numbers triangle = setup_.functions.own_noise(
      next, without_bias(description, setup_.functions, 0, state_, inputs), dt, vehicle_, walks);
  return MatrixXd::NullaryExpr(
      description.layout.dof, description.layout.dof, [&](Eigen::Index i, Eigen::Index j) {
        return triangle[triangle_index(static_cast<int>(i), static_cast<int>(j))];
      });
}

void ReferenceFilter::transform(const MatrixXd& f) {
  covariance_.topRows(f.rows()) = f * covariance_.topRows(f.rows());
  covariance_.leftCols(f.rows()) = covariance_.leftCols(f.rows()) * f.transpose();
}

std::vector<int> ReferenceFilter::vehicle_states() const {
  std::vector<int> states(setup_.description.layout.dof);
  std::iota(states.begin(), states.end(), 0);
  return states;
}

std::vector<int> ReferenceFilter::add_states(const MatrixXd& by_vehicle, const MatrixXd& noise) {
  const Eigen::Index before = covariance_.rows();
  const MatrixXd cross = by_vehicle * covariance_.topRows(by_vehicle.cols());
  MatrixXd grown(before + noise.rows(), before + noise.rows());
  grown << covariance_, cross.transpose(), cross,
      cross.leftCols(by_vehicle.cols()) * by_vehicle.transpose() + noise;
  covariance_ = grown;
  correction_ = VectorXd::Zero(grown.rows());
  std::vector<int> states(noise.rows());
  std::iota(states.begin(), states.end(), before);
  return states;
}

void ReferenceFilter::remove_states(int first, int count) {
  std::vector<int> kept(covariance_.rows());
  std::iota(kept.begin(), kept.end(), 0);
  kept.erase(kept.begin() + first, kept.begin() + first + count);
  covariance_ = MatrixXd(covariance_(kept, kept));
  correction_ = VectorXd::Zero(covariance_.rows());
}

ReferenceFilter::Innovation ReferenceFilter::weigh(const VectorXd& mismatch, const MatrixXd& h,
                                                   const std::vector<int>& states,
                                                   const MatrixXd& noise) const {
  const VectorXd value = -(mismatch + h * VectorXd(correction_(states)));
  const MatrixXd explained = h * MatrixXd(covariance_(states, states)) * h.transpose();
  const Eigen::LLT<MatrixXd> factor(explained + noise);
  const MatrixXd inverse = factor.solve(MatrixXd::Identity(h.rows(), h.rows()));
  return {value,
          h,
          states,
          explained,
          noise,
          inverse,
          value.dot(inverse * value),
          factor.info() != Eigen::Success};
}

ReferenceFilter::Innovation ReferenceFilter::innovation(const Event& event, const Numbers& reading,
                                                        const double* landmark) const {
  Numbers vehicle = vehicle_;
  setup_.description.set_time(vehicle, setup_.values + event.values);
  const auto [mismatch, h, g] =
      difference_mismatch(setup_.description, setup_.functions, event.kind, state_, reading,
                          {vehicle, landmark, state_, inputs_.empty() ? nullptr : inputs_.data()});
  Innovation result = weigh(as_vector(mismatch), h, vehicle_states(),
                            g * reading_covariance(event) * g.transpose());
  if (setup_.description.offers_feedforward) {
    for (const Sensor& sensor : setup_.description.sources[event.kind].sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.geometry == Geometry::angles; ++axis) {
        double& angle = result.value[sensor.first_reading + axis];
        angle = std::remainder(angle, 2 * pi);
      }
    }
    result.nis = result.value.dot(result.inverse_covariance * result.value);
  }
  return result;
}

void ReferenceFilter::update(const Innovation& innovation) {
  const MatrixXd spread =
      MatrixXd(covariance_(Eigen::indexing::all, innovation.states)) * innovation.h.transpose();
  const MatrixXd gain = spread * innovation.inverse_covariance;
  correction_ += gain * innovation.value;
  if (setup_.description.maps()) {  // The Joseph form would be cubic in the map's size.
    const MatrixXd less = covariance_ - gain * spread.transpose();
    covariance_ = (less + less.transpose()) / 2;
    return;
  }
  const MatrixXd kept = MatrixXd::Identity(gain.rows(), gain.rows()) - gain * innovation.h;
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
