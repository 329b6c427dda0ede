#include "host/engine/reference/filter.hpp"

#include <Eigen/Cholesky>
#include <numeric>
#include <utility>

#include "host/engine/dense/corrections.hpp"
#include "host/engine/dense/differences.hpp"
#include "host/engine/dense/invariant.hpp"
#include "host/engine/dense/prior.hpp"
#include "host/engine/plan/thinning.hpp"

namespace kfleet {

using Eigen::MatrixXd;
using Eigen::VectorXd;

ReferenceFilter::ReferenceFilter(const DenseSetup& setup, const DenseSensors& sensors)
    : setup_(setup), model_parameters_(setup.model_parameters()) {
  const Description& description = setup.description;
  const Layout& layout = description.layout;
  scales_ = unusual_scales(description, setup.parameters, setup.values + layout.initial_estimate());

  Prior prior = prior_of(setup, sensors);
  state_ = std::move(prior.state);
  covariance_ = std::move(prior.covariance);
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
    sigma[i] = setup_.assumed(c, ChannelField::noise) +
               setup_.assumed(c, ChannelField::density) *
                   setup_.values[event.values + EventValues::root_sample_rate];
    if (!setup_.reading_traits().has_per_sample_noise) continue;
    const double own = (setup_.values + event.values)[EventValues::sample_sigma(i)];
    sigma[i] = own > 0 ? own : sigma[i];
  }
  MatrixXd covariance = sigma.cwiseAbs2().asDiagonal();
  for (const Sensor& sensor : source.sensors)
    correlate(setup_, sensor.first_correlation,
              sensor.first_channel - source.sensors[0].first_channel, sensor.dof, covariance);
  for (int i = 0; i < source.dof; ++i) {
    if (setup_.has_channel(event, i)) continue;
    covariance.row(i).setZero();
    covariance.col(i) = sigma[i] * sigma[i] * VectorXd::Unit(source.dof, i);
  }
  return covariance;
}

Numbers ReferenceFilter::model_parameters_at(const Event& event) const {
  Numbers model_parameters = model_parameters_;
  setup_.description.set_time(model_parameters, setup_.values + event.values);
  return model_parameters;
}

Numbers ReferenceFilter::next_state(const Numbers& state, const Event& event,
                                    const Numbers& inputs) const {
  const double dt = setup_.values[event.values + EventValues::dt];
  Numbers next = setup_.functions.step(
      state, without_bias(setup_.description, setup_.functions, 0, state, inputs), dt,
      model_parameters_at(event));
  next.resize(state.size());
  setup_.for_each_bias([&](int bias, int channel) {
    const int i = setup_.description.core_size + bias;
    next[i] = state[i] * std::exp(-setup_.assumed(channel, ChannelField::bias_decay_rate) * dt);
  });
  return next;
}

ReferenceFilter::Step ReferenceFilter::step_from(const Numbers& state, const Event& event,
                                                 const Numbers& inputs, bool of_inputs) const {
  const double* const values = setup_.values + event.values;
  const double dt = values[EventValues::dt];
  const Description& description = setup_.description;
  Differenced partials = difference_step(description, setup_.functions, state, inputs, dt,
                                         model_parameters_at(event), scales_);
  if (!description.sparsity.is_exact()) {
    const int dof = description.layout.dof;
    thin(description.sparsity, slots_of_the_step(description), description.core_dof,
         [&](int i, int j) -> double& {
           return j < dof ? partials.by_state(i, j) : partials.by_reading(i, j - dof);
         });
  }
  const auto& [next, f, g] = partials;
  Step step{next_state(state, event, inputs), f, own_noise(state, next, inputs, dt)};
  if (of_inputs)
    step.q += values[EventValues::samples_per_dt] * g * reading_covariance(event) * g.transpose();
  const NoiseTimes<double> seconds = description.noise_times(values);
  for (int i = 0; i < setup_.description.core_dof; ++i) {
    const double intensity = std::pow(setup_.state(i, StateField::process_noise), 2);
    step.q(i, i) += intensity * seconds.after;
    if (seconds.before > 0) step.q += intensity * seconds.before * f.col(i) * f.col(i).transpose();
  }
  setup_.for_each_bias([&](int bias, int channel) {
    const int i = setup_.description.core_dof + bias;
    const double rate = setup_.assumed(channel, ChannelField::bias_decay_rate);
    step.f(i, i) = std::exp(-rate * dt);
    step.q(i, i) +=
        std::pow(setup_.assumed(channel, ChannelField::bias_walk), 2) * gathered_variance(rate, dt);
  });
  return step;
}

void ReferenceFilter::predict(const Event& event, const Numbers& inputs) {
  const Step step = setup_.filter_type().is(FilterKind::unscented)
                        ? unscented_step(event, inputs)
                        : step_from(state_, event, inputs);
  state_ = step.state;
  inputs_ = inputs;
  correction_.head(step.f.rows()) = step.f * correction_.head(step.f.rows());
  move_on(step.f, step.q);
}

void ReferenceFilter::move_on(const MatrixXd& f, const MatrixXd& q) {
  if (setup_.filter_type().smooths) smoother_.note_step(covariance_, f, q);
  transform(f);
  covariance_.topLeftCorner(q.rows(), q.rows()) += q;
}

void ReferenceFilter::become(const Numbers& state, const MatrixXd& covariance) {
  state_ = state;
  covariance_ = covariance;
}

MatrixXd ReferenceFilter::own_noise(const Numbers& state, const Numbers& next,
                                    const Numbers& inputs, double dt) const {
  const Description& description = setup_.description;
  Numbers walks(description.sources[0].dof);
  for (int c = 0; c < description.sources[0].dof; ++c)
    walks[c] = setup_.assumed(c, ChannelField::bias_walk);
  const Numbers triangle = setup_.functions.own_noise(
      next, without_bias(description, setup_.functions, 0, state, inputs), dt, model_parameters_,
      walks);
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

DenseInnovation ReferenceFilter::weigh(const VectorXd& residual, const MatrixXd& h,
                                       const std::vector<int>& states,
                                       const MatrixXd& noise) const {
  const VectorXd value = -(residual + h * VectorXd(correction_(states)));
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

Numbers ReferenceFilter::residual_at(const Numbers& state, const Event& event,
                                     const Numbers& reading, const double* landmark) const {
  return setup_.functions.residual(
      event.kind, state,
      without_bias(setup_.description, setup_.functions, event.kind, state, reading),
      {model_parameters_at(event), landmark, state, inputs_.empty() ? nullptr : inputs_.data()});
}

VectorXd ReferenceFilter::apart(const Event& event, const VectorXd& a, const VectorXd& b) const {
  VectorXd difference = a - b;
  int row = 0;
  for (const Sensor& sensor : setup_.description.sources[event.kind].sensors) {
    for (int axis = 0; axis < sensor.dof && row < difference.size(); ++axis, ++row) {
      if (sensor.geometry == Geometry::angles)
        difference[row] = std::remainder(difference[row], 2 * pi);
    }
  }
  return difference;
}

DenseInnovation ReferenceFilter::own_innovation(const Event& event, const Numbers& reading,
                                                const double* landmark) const {
  if (setup_.filter_type().is(FilterKind::iterated))
    return iterated_innovation(event, reading, landmark);
  if (setup_.filter_type().is(FilterKind::unscented))
    return unscented_innovation(event, reading, landmark);
  return innovation(event, reading, landmark);
}

DenseInnovation ReferenceFilter::innovation(const Event& event, const Numbers& reading,
                                            const double* landmark) const {
  return innovation_at(state_, event, reading, landmark);
}

DenseInnovation ReferenceFilter::innovation_at(const Numbers& state, const Event& event,
                                               const Numbers& reading,
                                               const double* landmark) const {
  const auto [residual, h, g] = difference_residual(
      setup_.description, setup_.functions, event.kind, state, reading,
      {model_parameters_at(event), landmark, state, inputs_.empty() ? nullptr : inputs_.data()},
      scales_);
  DenseInnovation result = weigh(as_vector(residual), h, vehicle_states(),
                                 g * reading_covariance(event) * g.transpose());
  if (setup_.description.offers_feedforward) {
    result.value = apart(event, result.value, VectorXd::Zero(result.value.size()));
    result.nis = result.value.dot(result.inverse_covariance * result.value);
  }
  return result;
}

void ReferenceFilter::update(const DenseInnovation& innovation, int source) {
  const double weight = setup_.huber_weight(source, innovation.nis);
  const MatrixXd spread =
      MatrixXd(covariance_(Eigen::indexing::all, innovation.states)) * innovation.h.transpose();
  const MatrixXd gain = weight * spread * innovation.inverse_covariance;
  correction_ += innovation.step ? VectorXd(weight * *innovation.step) : gain * innovation.value;
  if (setup_.description.maps()) {  // The Joseph form would be cubic in the map's size.
    const MatrixXd less = covariance_ - gain * spread.transpose();
    covariance_ = (less + less.transpose()) / 2;
    return;
  }
  const MatrixXd noise =
      innovation.noise + (1 / weight - 1) * (innovation.explained + innovation.noise);
  const MatrixXd kept = MatrixXd::Identity(gain.rows(), gain.rows()) - gain * innovation.h;
  const MatrixXd joseph = kept * covariance_ * kept.transpose() + gain * noise * gain.transpose();
  covariance_ = (joseph + joseph.transpose()) / 2;
  if (setup_.filter_type().is(FilterKind::iterated) ||
      setup_.filter_type().is(FilterKind::unscented))
    end_event();
}

VectorXd ReferenceFilter::end_event(const std::vector<int>& landmarks) {
  if (setup_.setting(Setting::feedforward) > 0) return {};
  if (setup_.filter_type().smooths) smoother_.note_correction(correction_);
  if (setup_.filter_type().is(FilterKind::invariant)) {
    const InvariantStep step = invariant_step(setup_.description, state_, correction_, landmarks);
    correction_ = step.shift;
    move_on(step.carry, MatrixXd::Zero(step.carry.rows(), step.carry.rows()));
  }
  state_ = estimate();
  return std::exchange(correction_, VectorXd::Zero(correction_.size()));
}

}  // namespace kfleet
