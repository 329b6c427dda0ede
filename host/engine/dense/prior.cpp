#include "host/engine/dense/prior.hpp"

#include "host/engine/dense/corrections.hpp"

namespace kfleet {

void correlate(const DenseSetup& setup, int correlation, int first, int size, Eigen::MatrixXd& p) {
  for (int i = 0; i < size && correlation >= 0; ++i) {
    for (int j = 0; j < i; ++j)
      p(first + i, first + j) = p(first + j, first + i) =
          setup.correlation(correlation, i, j) *
          std::sqrt(p(first + i, first + i) * p(first + j, first + j));
  }
}

Prior prior_of(const DenseSetup& setup, const DenseSensors& sensors) {
  const Description& description = setup.description;
  Prior prior{sensors.initial_estimate()};
  Eigen::VectorXd sigma(description.layout.dof);
  for (int i = 0; i < description.core_dof; ++i)
    sigma[i] = setup.state(i, StateField::initial_sigma);
  const Numbers truth = corrected_truth(setup, sensors.truth(Layout::initial_truth));
  setup.for_each_bias([&](int bias, int channel) {
    const int stored = description.core_size + bias;
    prior.state[stored] = setup.setting(Setting::knows_initial_biases) > 0
                              ? truth[stored]
                              : setup.assumed(channel, ChannelField::bias);
    sigma[description.core_dof + bias] = setup.assumed(channel, ChannelField::bias_sigma);
  });
  prior.covariance = sigma.cwiseAbs2().asDiagonal();
  for (const StateBlock& block : description.core)
    correlate(setup, block.first_correlation, block.first_state, block.dof, prior.covariance);
  return prior;
}

}  // namespace kfleet
