#include "host/engine/dense/differences.hpp"

#include <cmath>

#include "kernels/describe/map_functions.hpp"

namespace kfleet {
namespace {

constexpr double nudge = 0x1p-15;

/// A nudge moves no angle by a whole turn, unless it takes it across ±π.
Eigen::VectorXd nudged_by(const Source& source, const Numbers& a, const Numbers& b) {
  Eigen::VectorXd change = as_vector(a) - as_vector(b);
  for (const Sensor& sensor : source.sensors) {
    const int first = sensor.first_channel - source.sensors[0].first_channel;
    for (int row = first; row < std::min(source.rows, first + sensor.dof); ++row) {
      if (sensor.geometry != Geometry::linear || source.rows != source.dof)
        change[row] = std::remainder(change[row], 2 * pi);
    }
  }
  return change;
}

/// `change(step)` is the function's move away from its value.
template <class Change>
Eigen::VectorXd central_difference(int columns, int column, double by, const Change& change) {
  Numbers step(columns);
  step[column] = by;
  const Eigen::VectorXd ahead = change(step);
  step[column] = -by;
  return (ahead - change(step)) / (2 * by);
}

/// Takes the widest nudge, from `by` down, whose halving changes no more than rounding does.
template <class Change>
Eigen::VectorXd scaled_difference(int columns, int column, double by,
                                  const Eigen::VectorXd& rounding, const Change& change) {
  constexpr int most_rounds = 12;
  Eigen::VectorXd best;
  double least = HUGE_VAL;
  for (int round = 0; round < most_rounds && least > 1; ++round, by /= 8) {
    const Eigen::VectorXd wide = central_difference(columns, column, by, change);
    const Eigen::VectorXd half = central_difference(columns, column, by / 2, change);
    const double apart =
        ((wide - half).array().abs() / (rounding.array() / by + 1e-8 * half.array().abs() + 1e-300))
            .maxCoeff<Eigen::PropagateNaN>();
    if (round > 0 && !(apart < least)) continue;
    best = half;
    least = std::isnan(apart) ? HUGE_VAL : apart;
  }
  return best;
}

/// `sizes` are those of the function's values.
template <class Function, class Minus>
Differenced difference(const Description& description, const ModelFunctions& functions, int source,
                       const Numbers& state, const Numbers& reading, const Eigen::VectorXd& sizes,
                       const Numbers& scales, const Function& function, const Minus& minus) {
  const auto at = [&](const Numbers& x, const Numbers& z) {
    return function(x, without_bias(description, functions, source, x, z));
  };
  const int dof = description.layout.dof;
  const int channels = description.sources[source].dof;
  Differenced found{at(state, reading), Eigen::MatrixXd(sizes.size(), dof),
                    Eigen::MatrixXd(sizes.size(), channels)};
  const auto by_state = [&](const Numbers& step) {
    return minus(at(functions.plus(state, step), reading), found.value);
  };
  const auto by_reading = [&](const Numbers& step) {
    return minus(at(state, functions.reading_plus(source, reading, step)), found.value);
  };
  const auto column = [&](int columns, int which, double scale, const auto& change) {
    return scales.empty() ? central_difference(columns, which, nudge, change)
                          : scaled_difference(columns, which, scale, 2e-15 * sizes, change);
  };
  for (int i = 0; i < dof; ++i)
    found.by_state.col(i) = column(dof, i, scales.empty() ? 0 : 1024 * scales[i], by_state);
  for (int c = 0; c < channels; ++c) found.by_reading.col(c) = column(channels, c, 1, by_reading);
  return found;
}

}  // namespace

Numbers unusual_scales(const Description& description, const double* parameters,
                       const double* start) {
  const Layout& layout = description.layout;
  Numbers scales(layout.dof, 1e-3);
  bool is_unusual = false;
  for (const StateBlock& block : description.core) {
    for (int axis = 0; axis < block.dof && block.geometry == Geometry::linear; ++axis) {
      const double size = std::abs(start[block.first_stored + axis]);
      const double sigma =
          parameters[layout.state(block.first_state + axis, StateField::initial_sigma)];
      if (sigma + size > 0) scales[block.first_state + axis] = sigma > 0 ? sigma : 1e-3 * size;
      is_unusual = is_unusual || size > 1e3 || (sigma + size > 0 && sigma + size < nudge);
    }
  }
  return is_unusual && layout.propagates_truth ? scales : Numbers();
}

Numbers without_bias(const Description& description, const ModelFunctions& functions, int index,
                     const Numbers& state, const Numbers& reading) {
  const Source& source = description.sources[index];
  Numbers error;
  for (const Sensor& sensor : source.sensors) {
    for (int axis = 0; axis < sensor.dof; ++axis) {
      error.push_back(
          sensor.has_bias_state() ? -state[description.core_size + sensor.first_bias + axis] : 0);
    }
  }
  return functions.reading_plus(index, reading, error);
}

Differenced difference_step(const Description& description, const ModelFunctions& functions,
                            const Numbers& state, const Numbers& inputs, double dt,
                            const Numbers& model_parameters, const Numbers& scales) {
  const auto step = [&](const Numbers& from, const Numbers& unbiased) {
    Numbers to = functions.step(from, unbiased, dt, model_parameters);
    to.insert(to.end(), from.begin() + description.core_size, from.end());
    return to;
  };
  Eigen::VectorXd sizes = Eigen::VectorXd::Ones(description.layout.dof);
  const Numbers next = scales.empty() ? state : step(state, inputs);
  for (const StateBlock& block : description.core) {
    const auto size_in = [&](const Numbers& all) {
      return as_vector(all).segment(block.first_stored, block.size).norm();
    };
    if (block.geometry == Geometry::linear)
      sizes.segment(block.first_state, block.dof).setConstant(size_in(state) + size_in(next));
  }
  for (std::size_t i = 0; i < scales.size(); ++i) sizes[static_cast<Eigen::Index>(i)] += scales[i];
  return difference(
      description, functions, 0, state, inputs, sizes, scales, step,
      [&](const Numbers& a, const Numbers& b) { return as_vector(functions.minus(a, b)); });
}

Differenced difference_residual(const Description& description, const ModelFunctions& functions,
                                int source, const Numbers& state, const Numbers& reading,
                                const Surroundings& surroundings, const Numbers& scales) {
  const auto residual = [&](const Numbers& at, const Numbers& unbiased) {
    return functions.residual(source, at, unbiased, surroundings);
  };
  const Source& of = description.sources[source];
  return difference(
      description, functions, source, state, reading,
      Eigen::VectorXd::Constant(of.rows, as_vector(reading).lpNorm<Eigen::Infinity>()), scales,
      residual, [&](const Numbers& a, const Numbers& b) { return nudged_by(of, a, b); });
}

Eigen::MatrixXd difference_by_landmark(const Description& description,
                                       const ModelFunctions& functions, const Numbers& state,
                                       const Numbers& reading, const Surroundings& surroundings) {
  const int source = description.layout.sources - 1;
  const int dof = description.layout.landmark_dof;
  const Numbers unbiased = without_bias(description, functions, source, state, reading);
  const Numbers value = functions.residual(source, state, unbiased, surroundings);
  const auto change = [&](const Numbers& step) {
    Eigen::Vector3d moved(surroundings.landmark);
    moved.head(dof) += as_vector(step);
    return nudged_by(description.sources[source],
                     functions.residual(source, state, unbiased,
                                        {surroundings.model_parameters, moved.data(), state}),
                     value);
  };
  Eigen::MatrixXd found(value.size(), dof);
  for (int axis = 0; axis < dof; ++axis)
    found.col(axis) = central_difference(dof, axis, nudge, change);
  return found;
}

Differenced difference_location(const Description& description, const ModelFunctions& functions,
                                const Numbers& state, const Numbers& reading,
                                const Numbers& model_parameters) {
  const auto locate = [&](const Numbers& at, const Numbers& unbiased) {
    return functions.map()->locate(at, unbiased, model_parameters);
  };
  return difference(
      description, functions, description.layout.sources - 1, state, reading,
      Eigen::VectorXd::Ones(description.layout.landmark_dof), {}, locate,
      [](const Numbers& a, const Numbers& b) { return (as_vector(a) - as_vector(b)).eval(); });
}

}  // namespace kfleet
