#pragma once

// A model's equations as programs, with their derivatives.

#include <memory>

#include "host/input/equations/arrangement.hpp"
#include "host/input/equations/function.hpp"
#include "host/input/equations/scope.hpp"

namespace kfleet::equations {

struct Dynamics {
  Function step;
  std::vector<Function> predictions;  ///< For each source but the first
};

/// What a step of the path offers, as Leaf::extra.
enum PathNumber {
  path_displacement = 0,
  path_heading = 3,
  path_turn,
  path_body_rate,
  path_body_acceleration = 8,
  path_body_up = 11,
  path_numbers = 14
};

struct System {
  Description description;
  std::shared_ptr<const Arrangement> arrangement;  ///< It has the texts that nodes point to.
  Dynamics filter;
  /// Without derivatives. Only where it differs, if only by a measurement that takes the true
  /// inputs.
  std::optional<Dynamics> truth_model;
  std::optional<Dynamics> flow;  ///< As ModelFunctions::flow() says
  Program path_inputs;
  Function locate;
  Function in_view;  ///< The visibility of a reading, with the reach as Leaf::extra
  TablePlaces tables;
};

/// Throws InputError, with the line and a caret.
System system_of(const std::shared_ptr<const Arrangement>& arrangement);

}  // namespace kfleet::equations
