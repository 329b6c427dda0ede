#include "host/front/cli/interruption.hpp"

#include <atomic>

namespace kfleet {
namespace {

constexpr std::array<int, 2> signals = {SIGINT, SIGTERM};
std::atomic<bool> interrupted = false;

}  // namespace

Interruption::Interruption() {
  interrupted = false;
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (std::size_t i = 0; i < signals.size(); ++i) sigaction(signals[i], &action, &before_[i]);
}

Interruption::~Interruption() {
  for (std::size_t i = 0; i < signals.size(); ++i) sigaction(signals[i], &before_[i], nullptr);
}

bool Interruption::requested() { return interrupted; }

}  // namespace kfleet
