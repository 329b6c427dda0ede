#pragma once

// A model's Parameters from a study: by its own read_parameters(), or by their labels.

#include <algorithm>
#include <array>
#include <iterator>

#include "kernels/describe/functions.hpp"
#include "kernels/interface/earth.hpp"
#include "kernels/interface/keys.hpp"
#include "kernels/interface/label.hpp"
#include "kernels/model/shape.hpp"

namespace kfleet {

/// The truth model's keys, or with the side "filter." what the filter assumes of them.
class SideOf final : public Settings {
 public:
  SideOf(const Settings& study, const std::string& side) : study_(study), side_(side) {}

  bool has(const std::string& key) const override { return study_.has(own(key)); }
  bool flag(const std::string& key) const override { return study_.flag(own(key)); }
  double number(const std::string& key) const override { return study_.number(own(key)); }
  Numbers numbers(const std::string& key) const override { return study_.numbers(own(key)); }
  std::string text(const std::string& key) const override { return study_.text(own(key)); }
  bool lists(const std::string& key, const std::string& word) const override {
    return study_.lists(own(key), word);
  }
  [[noreturn]] void reject(const std::string& key, const std::string& problem) const override {
    study_.reject(own(key), problem);
    __builtin_unreachable();
  }

 private:
  std::string own(const std::string& key) const {
    return key.starts_with("filter.") || key.starts_with("path.") ? key : side_ + key;
  }

  const Settings& study_;
  const std::string& side_;
};

template <class Model>
inline constexpr bool reads_own_parameters = requires(const Settings& study) {
  Model::read_parameters(study);
};

/// Turns into any member of a struct, and notes how many numbers that is.
struct MemberProbe {
  int* numbers;

  template <class Member>
  constexpr operator Member() const {
    constexpr std::size_t bytes = sizeof(Member);
    *numbers = bytes / sizeof(double);
    return {};
  }
};

/// The numbers of the member that each label stands for.
template <class Model, std::size_t... I>
constexpr std::array<int, sizeof...(I)> label_sizes(std::index_sequence<I...> /*labels*/) {
  using Struct = ParametersOf<Model, double>;
  std::array<int, sizeof...(I)> sizes{};
  if constexpr (requires { Struct{(static_cast<void>(I), MemberProbe())...}; }) {
    int probed[sizeof...(I)] = {};
    static_cast<void>(Struct{MemberProbe{&probed[I]}...});
    sizes = {{probed[I]...}};
  }
  return sizes;
}

template <class Model>
constexpr auto label_sizes() {
  return label_sizes<Model>(std::make_index_sequence<std::size(Model::parameters)>());
}

template <class Model>
Keys parameter_keys() {
  Keys keys;
  if constexpr (requires { Model::parameters[0]; }) {
    const auto sizes = label_sizes<Model>();
    for (const Label& label : Model::parameters) {
      const std::string name = std::string("parameters.") + label.name;
      const char* const help = "A parameter of the model";
      const int size = sizes[keys.size()];
      keys.push_back(size == 1 ? number_key(name, label.unit, Bound::any, help)
                               : numbers_key(name, size, label.unit, Bound::any, help));
    }
  }
  return keys;
}

template <class Model>
Numbers parameter_numbers(const Settings& settings, const std::string& side) {
  const SideOf study(settings, side);
  Numbers numbers;
  if constexpr (reads_own_parameters<Model>) {
    ParametersOf<Model, double> parameters = Model::read_parameters(study);
    if constexpr (OnEarth<Model>) parameters.earth = earth_at(0, 0);  // Until the place is known
    numbers.resize(Shape<Model>::model_parameter_count);
    std::copy_n(reinterpret_cast<const char*>(&parameters), sizeof(double) * numbers.size(),
                reinterpret_cast<char*>(numbers.data()));
  } else {
    for (const Key& key : parameter_keys<Model>()) {
      for (const double number : study.numbers(key.name)) numbers.push_back(number);
    }
  }
  return numbers;
}

}  // namespace kfleet
