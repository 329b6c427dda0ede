#pragma once

// A model's Jacobians by central differences.

#include <Eigen/Core>

#include "kernels/describe/description.hpp"
#include "kernels/describe/functions.hpp"

namespace kfleet {

inline Eigen::VectorXd as_vector(const Numbers& numbers) {
  return Eigen::Map<const Eigen::VectorXd>(numbers.data(), std::ssize(numbers));
}

inline Numbers as_numbers(const Eigen::VectorXd& vector) { return {vector.begin(), vector.end()}; }

/// A source's reading less the state's estimate of its biases.
Numbers without_bias(const Description& description, const ModelFunctions& functions, int index,
                     const Numbers& state, const Numbers& reading);

/// The scale of each state, where some are so large or so small that one nudge does not serve all,
/// as in an orbit with drag. Otherwise empty. Differences with these take several times as long.
Numbers unusual_scales(const Description& description, const double* parameters,
                       const double* start);

struct Differenced {
  Numbers value;
  Eigen::MatrixXd by_state;
  Eigen::MatrixXd by_reading;
};

/// The whole next state, with its biases as they were, and F and G.
Differenced difference_step(const Description& description, const ModelFunctions& functions,
                            const Numbers& state, const Numbers& inputs, double dt,
                            const Numbers& model_parameters, const Numbers& scales = {});

/// Prediction − reading, and H.
Differenced difference_residual(const Description& description, const ModelFunctions& functions,
                                int source, const Numbers& state, const Numbers& reading,
                                const Surroundings& surroundings, const Numbers& scales = {});

/// The landmark's part of a mapping model's H.
Eigen::MatrixXd difference_by_landmark(const Description& description,
                                       const ModelFunctions& functions, const Numbers& state,
                                       const Numbers& reading, const Surroundings& surroundings);

/// Where an observation puts its landmark.
Differenced difference_location(const Description& description, const ModelFunctions& functions,
                                const Numbers& state, const Numbers& reading,
                                const Numbers& model_parameters);

}  // namespace kfleet
