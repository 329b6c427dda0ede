#pragma once

// What the parts of a schema are made with.

#include "host/input/study/schema.hpp"

namespace kfleet {

inline Field& add_field(std::vector<Field>& fields, Key key, std::string fallback = "") {
  return fields.emplace_back(Field{std::move(key), std::move(fallback)});
}

inline Key list_key(KeyType type, const std::string& name, int least, int most,
                    const std::string& unit, const std::string& help) {
  return {name, type, help, unit, Bound::any, least, most, least == 1};
}

inline Key axes_key(const std::string& name, int axes, const std::string& unit, Bound bound,
                    const std::string& help) {
  Key key = numbers_key(name, axes, unit, bound, help);
  key.one_for_all = true;
  return key;
}

inline Key matrix_key(const std::string& name, int size, const std::string& unit,
                      const std::string& help) {
  return {name, KeyType::rows, help, unit, Bound::any, size, size};
}

}  // namespace kfleet
