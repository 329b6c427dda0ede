#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <functional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "kfleet/input_error.hpp"

namespace kfleet {

template <class... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw InputError(fmt::format(format, std::forward<Arguments>(arguments)...));
}

/// What the user should know although the work goes on. Kept, so that the results can repeat it.
class Warnings {
 public:
  using Listener = std::function<void(const std::string&)>;

  explicit Warnings(Listener listener = {}) : listener_(std::move(listener)) {}

  template <class... Arguments>
  void add(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    all_.push_back(fmt::format(format, std::forward<Arguments>(arguments)...));
    if (listener_) listener_(all_.back());
  }

  const std::vector<std::string>& all() const { return all_; }

 private:
  Listener listener_;
  std::vector<std::string> all_;
};

}  // namespace kfleet
