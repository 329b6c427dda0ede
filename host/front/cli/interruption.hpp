#pragma once

#include <array>
#include <csignal>

namespace kfleet {

/// While it lives, Ctrl-C and SIGTERM only set a flag, so that a study can stop and leave nothing
/// behind. A second signal ends the program as usual.
class Interruption {
 public:
  Interruption();
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  static bool requested();

 private:
  std::array<struct sigaction, 2> before_{};
};

}  // namespace kfleet
