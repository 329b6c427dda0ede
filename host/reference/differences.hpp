#pragma once

// A model's Jacobians by central differences.

#include <Eigen/Core>

#include "models/description.hpp"
#include "models/functions.hpp"

namespace kfleet {

inline Eigen::VectorXd as_vector(const Numbers& numbers) {
  return Eigen::Map<const Eigen::VectorXd>(numbers.data(), std::ssize(numbers));
}

inline Numbers as_numbers(const Eigen::VectorXd& vector) { return {vector.begin(), vector.end()}; }

struct Differenced {
  Numbers value;
  Eigen::MatrixXd by_state;
  Eigen::MatrixXd by_reading;
};

/// The whole next state, with its biases as they were, and F and G.
Differenced difference_step(const Description& description, const ModelFunctions& functions,
                            const Numbers& state, const Numbers& inputs, double dt,
                            const Numbers& vehicle);

/// Prediction − reading, and H.
Differenced difference_mismatch(const Description& description, const ModelFunctions& functions,
                                int source, const Numbers& state, const Numbers& reading,
                                const Surroundings& surroundings);

}  // namespace kfleet
