#pragma once

#include <stdexcept>

namespace kfleet {

/// The user's study, log or command is wrong. Any other exception means "could not run".
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace kfleet
