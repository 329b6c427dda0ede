#include "host/analysis/budget/assumed.hpp"

#include <Eigen/LU>

#include "host/analysis/budget/error_stack.hpp"

namespace kfleet {

AssumedCovariance::AssumedCovariance(const DenseSetup& setup, int size)
    : setup_(setup),
      dof_(setup.description.layout.dof),
      p_(RowMatrix::Zero(size, size)),
      kept_(dof_ - setup.description.core_dof, 1) {
  for (const StateBlock& block : setup.description.core) {
    const auto sigma = [&](int axis) {
      return setup.state(block.first_state + axis, StateField::initial_sigma);
    };
    for (int i = 0; i < block.dof; ++i) {
      for (int j = 0; j < block.dof; ++j)
        p_(block.first_state + i, block.first_state + j) =
            sigma(i) * sigma(j) * setup.correlation(block.first_correlation, i, j);
    }
  }
  setup.for_each_bias([&](int bias, int channel) {
    p_.diagonal()[setup.description.core_dof + bias] =
        std::pow(setup.assumed(channel, ChannelField::bias_sigma), 2);
  });
  for (int c = 0; c < setup.description.sources[0].dof; ++c)
    walks_.push_back(setup.assumed(c, ChannelField::bias_walk));
}

void AssumedCovariance::add_noise(const Event& event, const Numbers& by_noise, double factor,
                                  int rows, RowMatrix& to) {
  const Source& source = setup_.description.sources[event.kind];
  const double root_rate = setup_.values[event.values + EventValues::root_sample_rate];
  const auto sigma = [&](int channel) {
    return setup_.assumed(channel, ChannelField::noise) +
           setup_.assumed(channel, ChannelField::density) * root_rate;
  };
  sigmas_.resize(rows);
  for (const Sensor& sensor : source.sensors) {
    const int first = sensor.first_channel - source.sensors[0].first_channel;
    for (int cell = 0; cell < sensor.dof * sensor.dof; ++cell) {
      const int a = cell / sensor.dof;
      const int b = cell % sensor.dof;
      const double correlation = setup_.correlation(sensor.first_correlation, a, b);
      if (correlation == 0) continue;
      const double covariance =
          factor * correlation * sigma(sensor.first_channel + a) * sigma(sensor.first_channel + b);
      for (int j = 0; j < rows; ++j) sigmas_[j] = by_noise[j * source.dof + first + b];
      for (int i = 0; i < rows; ++i)
        add_row(&to(i, 0), covariance * by_noise[i * source.dof + first + a], sigmas_.data(), rows);
    }
  }
}

void AssumedCovariance::predict(const Event& event, const LinearEvent& linear) {
  const int moving = setup_.description.core_dof;
  const double* const values = setup_.values + event.values;
  const double dt = values[EventValues::dt];
  const auto add_process_noise = [&](double seconds) {
    for (int i = 0; i < moving; ++i)
      p_(i, i) += std::pow(setup_.state(i, StateField::process_noise), 2) * seconds;
  };
  add_process_noise(setup_.description.noise_times(values).before);
  for (int side = 0; side < 2; ++side) {
    rows_.setZero(moving, p_.cols());
    for (int i = 0; i < moving; ++i) {
      for (int k = 0; k < dof_; ++k)
        add_row(&rows_(i, 0), linear.filter.jacobian[i * dof_ + k], &p_(k, 0), p_.cols());
    }
    // After the first side P has (F P)ᵀ in its first columns, and the second makes that F P Fᵀ.
    if (side == 0) p_.leftCols(moving) = rows_.transpose();
    if (side == 1) p_.topRows(moving) = rows_;
  }
  add_noise(event, linear.filter.by_noise, values[EventValues::samples_per_dt], moving, p_);
  add_process_noise(setup_.description.noise_times(values).after);
  if (has_own_noise_) {
    const Numbers own = setup_.functions.own_noise(linear.filter.value, linear.ideal, dt,
                                                   setup_.model_parameters(), walks_);
    has_own_noise_ = event.step < 3 || std::ranges::any_of(own, [](double x) { return x != 0; });
    for (int cell = 0; cell < dof_ * dof_; ++cell)
      p_(cell / dof_, cell % dof_) += own[triangle_index(cell / dof_, cell % dof_)];
  }
  setup_.for_each_bias([&](int bias, int channel) {
    const int i = moving + bias;
    const double rate = setup_.assumed(channel, ChannelField::bias_decay_rate);
    if (rate > 0) {
      kept_[bias] = std::exp(-rate * dt);
      p_.row(i) *= kept_[bias];
      p_.col(i) *= kept_[bias];
    }
    p_(i, i) +=
        std::pow(setup_.assumed(channel, ChannelField::bias_walk), 2) * gathered_variance(rate, dt);
  });
}

/// Leaves H P in `rows_`, and S in `innovation_`.
void AssumedCovariance::spread(const Event& event, const LinearEvent& linear, int landmark) {
  const auto rows = static_cast<int>(linear.filter.value.size());
  const int axes = landmark < 0 ? 0 : setup_.description.layout.landmark_dof;
  const auto for_each_partial = [&](int m, const auto& body) {
    for (int k = 0; k < dof_; ++k) body(k, linear.filter.jacobian[m * dof_ + k]);
    for (int a = 0; a < axes; ++a) body(landmark + a, linear.filter.by_landmark[m * axes + a]);
  };
  rows_.setZero(rows, p_.cols());
  innovation_.setZero(rows, rows);
  for (int m = 0; m < rows; ++m)
    for_each_partial(
        m, [&](int k, double partial) { add_row(&rows_(m, 0), partial, &p_(k, 0), p_.cols()); });
  for (int cell = 0; cell < rows * rows; ++cell)
    for_each_partial(cell % rows, [&](int k, double partial) {
      innovation_(cell) += partial * rows_(cell / rows, k);
    });
  add_noise(event, linear.filter.by_noise, 1, rows, innovation_);
}

const RowMatrix& AssumedCovariance::update(const Event& event, const LinearEvent& linear,
                                           int landmark) {
  spread(event, linear, landmark);
  factors_.compute(innovation_);
  gain_.resize(p_.rows(), rows_.rows());
  for (Eigen::Index i = 0; i < p_.rows(); ++i) {
    gain_.row(i) = rows_.col(i).transpose();
    auto own = gain_.row(i).transpose();
    factors_.solveInPlace(own);
    for (Eigen::Index m = 0; m < rows_.rows(); ++m)
      add_row(&p_(i, 0), -gain_(i, m), &rows_(m, 0), i + 1);
  }
  p_.triangularView<Eigen::StrictlyUpper>() = p_.transpose();
  return gain_;
}

const RowMatrix& AssumedCovariance::place(const Event& event, const LinearEvent& linear,
                                          int landmark) {
  spread(event, linear, -1);
  const Eigen::Index axes = rows_.rows();
  const Eigen::MatrixXd back =
      Eigen::MatrixXd(Eigen::Map<const RowMatrix>(linear.filter.by_landmark.data(), axes, axes))
          .inverse();
  p_.middleRows(landmark, axes) = -back.lazyProduct(rows_);
  p_.middleCols(landmark, axes) = p_.middleRows(landmark, axes).transpose().eval();
  p_.block(landmark, landmark, axes, axes) =
      back.lazyProduct(innovation_).eval().lazyProduct(back.transpose());
  gain_.setZero(p_.rows(), axes);
  gain_.middleRows(landmark, axes) = back;
  return gain_;
}

}  // namespace kfleet
