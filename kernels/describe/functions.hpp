#pragma once

#include <string>
#include <vector>

namespace kfleet {

using Numbers = std::vector<double>;

/// What a measurement depends on besides the state and the reading.
struct Surroundings {
  const Numbers& model_parameters;
  const double* landmark;  ///< Three coordinates, or null
  const Numbers& estimate;
  const double* inputs = nullptr;  ///< Their last reading; null for zeros
};

/// A function's value, and its derivatives row by row: by the state, by the noise of each of the
/// source's channels, and for a mapping model's observation by the landmark.
struct Linearization {
  Numbers value;
  Numbers jacobian;
  Numbers by_noise;
  Numbers by_landmark;
};

class MapFunctions;

/// A model's functions in plain double, for the host. A motion may be followed by biases.
class ModelFunctions {
 public:
  virtual ~ModelFunctions() = default;

  virtual Numbers step(const Numbers& core, const Numbers& inputs, double dt,
                       const Numbers& model_parameters) const = 0;

  /// Prediction − reading, for a reading without bias.
  virtual Numbers residual(int source, const Numbers& core, const Numbers& reading,
                           const Surroundings& surroundings) const = 0;

  /// What perfect sensors read. Empty for a measurement that gives only its residual.
  virtual Numbers predict(int source, const Numbers& core,
                          const Surroundings& surroundings) const = 0;

  /// Sums and differences of whole states, with their biases.
  virtual Numbers plus(Numbers state, const Numbers& step) const = 0;
  virtual Numbers minus(const Numbers& a, const Numbers& b) const = 0;

  virtual Numbers reading_plus(int source, Numbers reading, const Numbers& error) const = 0;

  /// What the process adds to the covariance besides its inputs' noise and the biases' own walks,
  /// as a packed triangle. `walks` are those of the inputs.
  virtual Numbers own_noise(const Numbers& next_core, const Numbers& inputs, double dt,
                            const Numbers& model_parameters, const Numbers& walks) const = 0;
  /// How far a run's truth is from the shared one after a step, with a normal for each number.
  virtual Numbers wander(Numbers wandered, const Numbers& normals, double dt,
                         const Numbers& model_parameters) const = 0;
  /// Those of the truth, whose motion may go on with hidden states.
  virtual const ModelFunctions& truth_model() const { return *this; }
  /// For equations that also have a next(): the same with their derivatives alone.
  virtual const ModelFunctions& flow() const { return *this; }
  /// Where equations first give a value or a derivative that is not finite, in words. Source 0 is
  /// a step of `dt` with the surroundings' inputs. Empty if all is finite, and for a model in C++.
  virtual std::string why_not_finite(int /*source*/, const Numbers& /*state*/, double /*dt*/,
                                     const Surroundings& /*surroundings*/) const {
    return "";
  }
  /// Null for a model without a map.
  virtual const MapFunctions* map() const = 0;

  /// As the kernels see them, by dual numbers: the next motion with F, and the residual with H.
  /// A result that is used again needs no new memory.
  virtual void linearize_step(const Numbers& state, const double* inputs, double dt,
                              const Numbers& model_parameters, Linearization& result) const = 0;
  virtual void linearize_residual(int source, const Numbers& state, const double* reading,
                                  const Surroundings& surroundings,
                                  Linearization& result) const = 0;
};

}  // namespace kfleet
