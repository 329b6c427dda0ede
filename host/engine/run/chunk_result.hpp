#pragma once

#include <cstdint>
#include <deque>
#include <future>
#include <memory>
#include <string>
#include <vector>

#include "kernels/describe/functions.hpp"

namespace kfleet {

/// What a turn gave, on its way from any thread or rank to the one that takes it in order.
struct ChunkResult {
  std::deque<Numbers> parts;
  std::vector<std::vector<std::string>> texts;  ///< For each table, its rows in blocks
  /// What stays on the rank that made it, until it has been taken.
  std::shared_ptr<void> held;
  /// What taking it has left for later. Its thread does that once the next chunk may be taken.
  std::vector<std::shared_future<void>> chores;

  void put(Numbers numbers) { parts.push_back(std::move(numbers)); }
  /// In the order in which they were put.
  Numbers next() {
    Numbers first = std::move(parts.front());
    parts.pop_front();
    return first;
  }

  std::string bytes() const;
  static ChunkResult in(std::string_view bytes);
};

}  // namespace kfleet
