#include "host/engine/reference/smoother.hpp"

#include "host/engine/reference/moments.hpp"

namespace kfleet {

using Eigen::MatrixXd;
using Eigen::VectorXd;

void ReferenceSmoother::note_step(const MatrixXd& before, const MatrixXd& f, const MatrixXd& q) {
  const MatrixXd after = f * before * f.transpose() + q;
  const MatrixXd inverse_root =
      over_root(MatrixXd::Identity(f.rows(), f.rows()), lower_root(after));
  steps_.push_back(
      {before, after, before * f.transpose() * inverse_root.transpose() * inverse_root});
}

void ReferenceSmoother::note_correction(const VectorXd& correction) {
  steps_.push_back({.correction = correction});
}

void ReferenceSmoother::save(const Numbers& estimate, const MatrixXd& covariance,
                             const Numbers& truth) {
  epochs_.push_back(
      {estimate, truth, covariance, VectorXd::Zero(covariance.rows()), steps_.size()});
}

void ReferenceSmoother::go_back_to(std::size_t epoch) {
  Epoch& own = epochs_[epoch];
  own.change = epochs_[epoch + 1].change;
  own.covariance = epochs_[epoch + 1].covariance;
  for (std::size_t number = epochs_[epoch + 1].steps_before; number-- > own.steps_before;) {
    const Step& step = steps_[number];
    if (step.gain.size() == 0) {
      own.change += step.correction;
    } else {
      own.change = step.gain * own.change;
      own.covariance =
          step.before + step.gain * (own.covariance - step.after) * step.gain.transpose();
    }
  }
}

}  // namespace kfleet
