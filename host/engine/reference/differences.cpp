#include "host/engine/reference/differences.hpp"

#include <cmath>

#include "kernels/describe/map_functions.hpp"

namespace kfleet {
namespace {

constexpr double nudge = 0x1p-15;

/// A nudge moves nothing by a whole turn, unless it takes an angle across ±π.
Eigen::VectorXd nudged_by(const Numbers& a, const Numbers& b) {
  return (as_vector(a) - as_vector(b)).unaryExpr([](double x) {
    return std::remainder(x, 2 * pi);
  });
}

/// `change(step)` is the function's move away from its value.
template <class Change>
Eigen::MatrixXd central_differences(int rows, int columns, const Change& change) {
  Eigen::MatrixXd jacobian(rows, columns);
  for (int column = 0; column < columns; ++column) {
    Numbers step(columns);
    step[column] = nudge;
    const Eigen::VectorXd ahead = change(step);
    step[column] = -nudge;
    jacobian.col(column) = (ahead - change(step)) / (2 * nudge);
  }
  return jacobian;
}

template <class Function, class Minus>
Differenced difference(const Description& description, const ModelFunctions& functions, int source,
                       const Numbers& state, const Numbers& reading, int rows,
                       const Function& function, const Minus& minus) {
  const auto at = [&](const Numbers& x, const Numbers& z) {
    return function(x, without_bias(description, functions, source, x, z));
  };
  const Numbers value = at(state, reading);
  return {value,
          central_differences(rows, description.layout.dof,
                              [&](const Numbers& step) {
                                return minus(at(functions.plus(state, step), reading), value);
                              }),
          central_differences(rows, description.sources[source].dof, [&](const Numbers& step) {
            return minus(at(state, functions.reading_plus(source, reading, step)), value);
          })};
}

}  // namespace

Numbers without_bias(const Description& description, const ModelFunctions& functions, int index,
                     const Numbers& state, const Numbers& reading) {
  const Source& source = description.sources[index];
  Numbers error;
  for (const Sensor& sensor : source.sensors) {
    for (int axis = 0; axis < sensor.dof; ++axis) {
      error.push_back(
          sensor.has_bias_state() ? -state[description.motion_size + sensor.first_bias + axis] : 0);
    }
  }
  return functions.reading_plus(index, reading, error);
}

Differenced difference_step(const Description& description, const ModelFunctions& functions,
                            const Numbers& state, const Numbers& inputs, double dt,
                            const Numbers& vehicle) {
  const auto step = [&](const Numbers& from, const Numbers& corrected) {
    Numbers next = functions.step(from, corrected, dt, vehicle);
    next.insert(next.end(), from.begin() + description.motion_size, from.end());
    return next;
  };
  return difference(
      description, functions, 0, state, inputs, description.layout.dof, step,
      [&](const Numbers& a, const Numbers& b) { return as_vector(functions.minus(a, b)); });
}

Differenced difference_mismatch(const Description& description, const ModelFunctions& functions,
                                int source, const Numbers& state, const Numbers& reading,
                                const Surroundings& surroundings) {
  const auto mismatch = [&](const Numbers& at, const Numbers& corrected) {
    return functions.mismatch(source, at, corrected, surroundings);
  };
  return difference(description, functions, source, state, reading,
                    description.sources[source].rows, mismatch, nudged_by);
}

Eigen::MatrixXd difference_by_landmark(const Description& description,
                                       const ModelFunctions& functions, const Numbers& state,
                                       const Numbers& reading, const Surroundings& surroundings) {
  const int source = description.layout.sources - 1;
  const int dof = description.layout.landmark_dof;
  const Numbers corrected = without_bias(description, functions, source, state, reading);
  const Numbers value = functions.mismatch(source, state, corrected, surroundings);
  return central_differences(dof, dof, [&](const Numbers& step) {
    Eigen::Vector3d moved(surroundings.landmark);
    moved.head(dof) += as_vector(step);
    return nudged_by(
        functions.mismatch(source, state, corrected, {surroundings.vehicle, moved.data(), state}),
        value);
  });
}

Differenced difference_location(const Description& description, const ModelFunctions& functions,
                                const Numbers& state, const Numbers& reading,
                                const Numbers& vehicle) {
  const auto locate = [&](const Numbers& at, const Numbers& corrected) {
    return functions.map()->locate(at, corrected, vehicle);
  };
  return difference(description, functions, description.layout.sources - 1, state, reading,
                    description.layout.landmark_dof, locate, nudged_by);
}

}  // namespace kfleet
