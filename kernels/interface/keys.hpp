#pragma once

// The keys that a model adds to a study, and how it reads them.

#include <string>
#include <vector>

#include "kernels/math/vector.hpp"

namespace kfleet {

enum class KeyType {
  flag,
  integer,
  number,
  numbers,
  rows,
  text,
  path,
  choice,
  choices,
  columns,
  pairs
};

enum class Bound { any, non_negative, positive, probability };

struct Key {
  std::string name;
  KeyType type;
  std::string help;
  std::string unit;  ///< The SI unit of its numbers, such as "rad/s"
  Bound bound = Bound::any;
  int least = 0;  ///< How many numbers a list, or one of its rows, has; `most` = 0 is no limit.
  int most = 0;
  bool one_for_all = false;  ///< A single number stands for a whole list of it.
  bool may_be_infinite = false;
  std::vector<std::string> choices;  ///< For numbers: words that may stand in their place.
  std::string log_default;  ///< In TOML. If given, a log has this in place of the default study's.
};

using Keys = std::vector<Key>;

inline Key flag_key(const std::string& name, const std::string& help) {
  return {name, KeyType::flag, help};
}

inline Key number_key(const std::string& name, const std::string& unit, Bound bound,
                      const std::string& help) {
  return {name, KeyType::number, help, unit, bound};
}

inline Key numbers_key(const std::string& name, int count, const std::string& unit, Bound bound,
                       const std::string& help) {
  return {name, KeyType::numbers, help, unit, bound, count, count, count == 1};
}

inline Key choice_key(const std::string& name, const std::vector<std::string>& choices,
                      const std::string& help) {
  return {.name = name, .type = KeyType::choice, .help = help, .choices = choices};
}

inline Key choices_key(const std::string& name, const std::vector<std::string>& choices,
                       const std::string& help) {
  return {.name = name, .type = KeyType::choices, .help = help, .choices = choices};
}

inline Key gravity_key() {
  return number_key("environment.gravity", "m/s^2", Bound::positive, "Pulls along -z");
}

/// A log has this value, in TOML, in place of the default study's.
inline Key on_a_log(const std::string& toml, Key key) {
  key.log_default = toml;
  return key;
}

/// A study's values, in SI. A key's twin under filter defaults to that key.
class Settings {
 public:
  virtual ~Settings() = default;

  /// Whether the key has a value. Reading one that has none refuses the study.
  virtual bool has(const std::string& key) const = 0;
  virtual bool flag(const std::string& key) const = 0;
  virtual double number(const std::string& key) const = 0;
  virtual std::vector<double> numbers(const std::string& key) const = 0;
  virtual std::string text(const std::string& key) const = 0;
  virtual bool lists(const std::string& key, const std::string& word) const = 0;

  Vec2<double> vector2(const std::string& key) const {
    const std::vector<double> all = numbers(key);
    return {all.at(0), all.at(1)};
  }
  Vec3<double> vector3(const std::string& key) const {
    const std::vector<double> all = numbers(key);
    return {all.at(0), all.at(1), all.at(2)};
  }

  /// Refuses the study, naming the key and where it was set.
  [[noreturn]] virtual void reject(const std::string& key, const std::string& problem) const = 0;
};

}  // namespace kfleet
