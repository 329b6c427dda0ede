#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/support/errors.hpp"

namespace kfleet {

/// Named numbers on their way to saved progress, or from it. One function of each tally does both.
class Archive {
 public:
  using Contents = std::map<std::string, std::vector<double>>;

  Archive(Contents& contents, bool saves, std::string prefix = "")
      : contents_(contents), saves_(saves), prefix_(std::move(prefix)) {}

  /// For a second tally of the same kind.
  Archive within(const std::string& prefix) const { return {contents_, saves_, prefix_ + prefix}; }

  template <class Number>
  void operator()(const std::string& name, std::vector<Number>& numbers) {
    if (saves_) {
      contents_[prefix_ + name].assign(numbers.begin(), numbers.end());
      return;
    }
    const auto found = contents_.find(prefix_ + name);
    if (found == contents_.end()) refuse("the saved progress lacks {}; run without --resume", name);
    numbers.assign(found->second.begin(), found->second.end());
  }

  template <class... Number>
  requires(std::is_arithmetic_v<Number>&&...) void operator()(const std::string& name,
                                                              Number&... each) {
    std::vector<double> numbers = {static_cast<double>(each)...};
    (*this)(name, numbers);
    std::size_t next = 0;
    ((each = static_cast<Number>(numbers.at(next++))), ...);
  }

 private:
  Contents& contents_;
  bool saves_;
  std::string prefix_;
};

}  // namespace kfleet
