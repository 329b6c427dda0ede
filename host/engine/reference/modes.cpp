// The IMM, as a list of whole filters.

#include <deque>
#include <utility>

#include "host/engine/dense/differences.hpp"
#include "host/engine/reference/ensemble.hpp"
#include "host/engine/reference/moments.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

class ReferenceModes final : public ReferenceEnsemble {
 public:
  explicit ReferenceModes(ReferenceFilter& mixture)
      : mixture_(mixture),
        count_(mixture.setup().filter_type().modes),
        weights_(VectorXd::Constant(count_, 1.0 / count_)) {
    for (int m = 0; m < count_; ++m) {
      DenseSetup& setup = setups_.emplace_back(mixture.setup());
      setup.parameters += std::ptrdiff_t{m} * setup.description.layout.mode_parameters();
      modes_.emplace_back(setup, DenseSensors(setup));
    }
    publish();
  }

  void take_over(const ReferenceEnsemble& ensemble) override {
    const auto& other = dynamic_cast<const ReferenceModes&>(ensemble);
    for (int m = 0; m < count_; ++m) modes_[m].take_over(other.modes_[m]);
    weights_ = other.weights_;
    has_read_ = other.has_read_;
  }

  void predict(const Event& event, const Numbers& inputs) override {
    if (std::exchange(has_read_, false)) interact();
    for (ReferenceFilter& mode : modes_) mode.predict(event, inputs);
    mixture_.keep_inputs(inputs);
    publish();
  }

  DenseInnovation weigh(const Event& event, const Numbers& reading,
                        const double* landmark) override {
    has_read_ = true;
    weighed_.clear();
    for (const ReferenceFilter& mode : modes_)
      weighed_.push_back(mode.own_innovation(event, reading, landmark));
    const Eigen::Index rows = weighed_[0].value.size();
    MatrixXd values(rows, count_);
    MatrixXd covariance = MatrixXd::Zero(rows, rows);
    for (int m = 0; m < count_; ++m) {
      values.col(m) = mixture_.apart(event, weighed_[m].value, weighed_[0].value);
      covariance += weights_[m] * (weighed_[m].explained + weighed_[m].noise);
    }
    const WeightedMoments spread(values, weights_);
    return mixture_.weigh(-weighed_[0].value - spread.mean, MatrixXd(rows, 0), {},
                          covariance + spread.covariance);
  }

  double update(const Event& event) override {
    VectorXd costs(count_);
    for (int m = 0; m < count_; ++m) {
      costs[m] = weighed_[m].cost(setups_[m].huber_cost(event.kind, weighed_[m].nis)) -
                 2 * std::log(weights_[m]);
      modes_[m].update(weighed_[m], event.kind);
    }
    const double least = costs.minCoeff();
    for (int m = 0; m < count_; ++m) weights_[m] = std::exp((least - costs[m]) / 2);
    const double total = weights_.sum();
    weights_ /= total;
    return least - 2 * std::log(total);
  }

  void end_event(Numbers& /*results*/) override {
    for (ReferenceFilter& mode : modes_) mode.end_event();
    publish();
  }

  void publish() override {
    const auto [state, covariance] = mixed(weights_, 0);
    mixture_.become(state, covariance);
  }

  Numbers probabilities() const override { return as_numbers(weights_); }

 private:
  std::pair<Numbers, MatrixXd> mixed(const VectorXd& shares, int about) const {
    const ModelFunctions& functions = mixture_.setup().functions;
    const Eigen::Index dof = mixture_.covariance().rows();
    MatrixXd steps(dof, count_);
    MatrixXd own = MatrixXd::Zero(dof, dof);
    for (int m = 0; m < count_; ++m) {
      steps.col(m) = as_vector(functions.minus(modes_[m].state(), modes_[about].state())) +
                     modes_[m].correction();
      own += shares[m] * modes_[m].covariance();
    }
    const WeightedMoments spread(steps, shares);
    return {functions.plus(modes_[about].state(), as_numbers(spread.mean)),
            own + spread.covariance};
  }

  void interact() {
    const DenseSetup& setup = mixture_.setup();
    const Eigen::Map<const MatrixXd> to_from(
        setup.parameters + setup.description.layout.transition(0, 0), count_, count_);
    const VectorXd arriving = to_from * weights_;
    std::vector<std::pair<Numbers, MatrixXd>> starts;
    starts.reserve(count_);
    for (int to = 0; to < count_; ++to) {
      VectorXd shares = VectorXd::Unit(count_, to);
      if (arriving[to] > 0)
        shares = to_from.row(to).transpose().cwiseProduct(weights_) / arriving[to];
      starts.push_back(mixed(shares, to));
    }
    for (int m = 0; m < count_; ++m) modes_[m].become(starts[m].first, starts[m].second);
    weights_ = arriving;
  }

  ReferenceFilter& mixture_;
  int count_;
  VectorXd weights_;
  std::deque<DenseSetup> setups_;
  std::deque<ReferenceFilter> modes_;
  std::vector<DenseInnovation> weighed_;
  bool has_read_ = false;
};

}  // namespace

std::unique_ptr<ReferenceEnsemble> reference_modes(ReferenceFilter& filter) {
  return std::make_unique<ReferenceModes>(filter);
}

}  // namespace kfleet
