// The bootstrap filter, one particle at a time, on the kernels' noise.

#include <Eigen/Cholesky>
#include <utility>

#include "host/engine/dense/differences.hpp"
#include "host/engine/reference/ensemble.hpp"
#include "host/engine/reference/moments.hpp"
#include "kernels/forms/limits.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

class ReferenceParticles final : public ReferenceEnsemble {
 public:
  ReferenceParticles(ReferenceFilter& moments, int count, std::uint64_t seed)
      : moments_(moments),
        setup_(moments.setup()),
        seed_(seed),
        count_(count),
        states_(count, moments.state()),
        logs_(VectorXd::Constant(count, -std::log(count))) {
    scatter(moments.covariance());
  }

  void take_over(const ReferenceEnsemble& ensemble) override {
    const auto& other = dynamic_cast<const ReferenceParticles&>(ensemble);
    states_ = other.states_;
    logs_ = other.logs_;
    draws_ = other.draws_;
    has_moved_ = other.has_moved_;
  }

  void predict(const Event& event, const Numbers& inputs) override {
    const MatrixXd root = lower_root(setup_.values[event.values + EventValues::samples_per_dt] *
                                     moments_.reading_covariance(event));
    for (int i = 0; i < count_; ++i) {
      states_[i] = moments_.next_state(
          states_[i], event,
          setup_.functions.reading_plus(0, inputs, as_numbers(root * normals(i, root.cols()))));
    }
    ++draws_;
    const ReferenceFilter::Step centre = moments_.step_from(moments_.state(), event, inputs, false);
    scatter(centre.q);
    moments_.become(centre.state, moments_.covariance());
    moments_.keep_inputs(inputs);
    has_moved_ = true;
  }

  DenseInnovation weigh(const Event& event, const Numbers& reading,
                        const double* landmark) override {
    const DenseInnovation centre = moments_.innovation(event, reading, landmark);
    const MatrixXd no_partials(centre.value.size(), 0);
    const DenseInnovation of_noise = moments_.weigh(centre.value, no_partials, {}, centre.noise);
    MatrixXd residuals = MatrixXd::Zero(centre.value.size(), count_);
    offered_.resize(count_);
    for (int i = 0; i < count_; ++i) {
      const VectorXd own = as_vector(moments_.residual_at(states_[i], event, reading, landmark));
      const double cost = setup_.huber_cost(event.kind, own.dot(of_noise.inverse_covariance * own));
      offered_[i] = std::isfinite(cost) ? -cost / 2 : -HUGE_VAL;
      if (std::isfinite(cost)) residuals.col(i) = moments_.apart(event, own, -centre.value);
    }
    cost_of_noise_ = of_noise.cost(0);
    const WeightedMoments spread(residuals, weights());
    return moments_.weigh(spread.mean - centre.value, no_partials, {},
                          spread.covariance + centre.noise);
  }

  double update(const Event& /*event*/) override {
    logs_ += offered_;
    const double most = logs_.maxCoeff();
    logs_.array() -= most;
    const double log_total = std::log(weights().sum());
    logs_.array() -= log_total;
    has_moved_ = true;
    return cost_of_noise_ - 2 * (most + log_total);
  }

  void end_event(Numbers& results) override {
    publish();
    const Layout& layout = setup_.description.layout;
    const VectorXd shares = weights();
    const double effective = 1 / shares.squaredNorm();
    results[layout.run(ParticleResult::events)] += 1;
    results[layout.run(ParticleResult::effective)] += effective;
    results[layout.run(ParticleResult::collapses)] +=
        effective < setup_.setting(TypeSetting::collapse_below) ? 1 : 0;
    if (!(effective < count_ / 2.0)) return;

    const double offset = RunNormals(seed_, 0).ticket(draws_++, 1);
    const std::vector<Numbers> before = states_;
    double reached = shares[0];
    for (int i = 0, ancestor = 0; i < count_; ++i) {
      while (reached <= (i + offset) / count_ && ancestor + 1 < count_)
        reached += shares[++ancestor];
      states_[i] = before[ancestor];
    }
    logs_.setConstant(-std::log(count_));
    scatter(std::pow(setup_.setting(TypeSetting::bandwidth), 2) * moments_.covariance());
  }

  void publish() override {
    if (!std::exchange(has_moved_, false)) return;
    const VectorXd shares = weights();
    MatrixXd steps = MatrixXd::Zero(moments_.covariance().rows(), count_);
    for (int i = 0; i < count_; ++i) {
      if (shares[i] > 0)
        steps.col(i) = as_vector(setup_.functions.minus(states_[i], moments_.state()));
    }
    WeightedMoments spread(steps, shares);
    for (int i = 0; i < steps.rows(); ++i) {
      spread.covariance(i, i) +=
          ParticleFloor::of_initial * std::pow(setup_.state(i, StateField::initial_sigma), 2) +
          ParticleFloor::of_present<double> *
              (spread.covariance(i, i) + std::pow(spread.mean[i], 2));
    }
    moments_.become(setup_.functions.plus(moments_.state(), as_numbers(spread.mean)),
                    spread.covariance);
  }

 private:
  VectorXd weights() const {
    return logs_.unaryExpr([](double x) { return std::exp(x); });
  }

  VectorXd normals(int particle, Eigen::Index count) const {
    const RunNormals noise(seed_, particle % particles_in_a_row);
    VectorXd drawn(count);
    for (Eigen::Index i = 0; i < count; ++i)
      drawn[i] = noise.draw<1, double>(static_cast<int>(draws_),
                                       particle / particles_in_a_row * count + i)[0];
    return drawn;
  }

  void scatter(const MatrixXd& covariance) {
    const MatrixXd root = lower_root(covariance);
    for (int i = 0; i < count_ && !root.isZero(0); ++i)
      states_[i] = setup_.functions.plus(states_[i], as_numbers(root * normals(i, root.cols())));
    ++draws_;
  }

  ReferenceFilter& moments_;
  const DenseSetup& setup_;
  std::uint64_t seed_;
  int count_;
  std::vector<Numbers> states_;
  VectorXd logs_;     ///< The logarithms of the weights
  VectorXd offered_;  ///< What the last reading would add to those
  double cost_of_noise_ = 0;
  std::uint32_t draws_ = 0;
  bool has_moved_ = true;
};

}  // namespace

std::unique_ptr<ReferenceEnsemble> reference_particles(ReferenceFilter& filter, int count,
                                                       std::uint64_t seed) {
  return std::make_unique<ReferenceParticles>(filter, count, seed);
}

}  // namespace kfleet
