#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "host/input/keys/written.hpp"
#include "kernels/describe/functions.hpp"
#include "kernels/interface/keys.hpp"

namespace kfleet {

/// A key's value, checked and in SI. Its type decides which member holds it.
struct Value {
  std::int64_t integer = 0;
  Numbers numbers;
  std::vector<Numbers> rows;
  std::vector<std::string> words;

  bool operator==(const Value&) const = default;
};

/// Throws InputError with what was found and what the key expects. Paths start from `folder`.
Value read_value(const Key& key, const Assignment& assignment, const std::filesystem::path& folder);

}  // namespace kfleet
