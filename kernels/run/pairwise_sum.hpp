#pragma once

// The one order in which sums over runs are merged. Numbered rows are the leaves of a binary tree,
// and two neighbours are added as soon as both are there:
//
//   ((0 + 1) + (2 + 3)) + ((4 + 5) + 6)
//
// Whoever has an aligned range, such as rows 4 to 7, can add it up alone and hand in one row.
// However the rows are shared out, no digit changes.

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

namespace kfleet {

/// A node of the tree. Its size is a power of two that divides `first`. The last node of all may
/// reach past the last row.
struct Subtree {
  std::uint64_t first = 0;
  std::uint64_t size = 1;

  /// The largest from `first` on with at most so many rows.
  static Subtree within(std::uint64_t first, std::uint64_t most) {
    const std::uint64_t size = std::bit_floor(most);
    return {first, first == 0 ? size : std::min(size, first & (~first + 1))};
  }
};

class PairwiseSum {
 public:
  struct Node {
    Subtree place;
    std::vector<double> sums;
  };

  /// In the order of their rows. A node of size 0 is a sum from before, which joins at the end.
  void add(Subtree place, std::vector<double> sums) {
    while (!nodes_.empty() && nodes_.back().place.size == place.size &&
           nodes_.back().place.first % (2 * place.size) == 0) {
      add_to(sums, nodes_.back().sums);
      place = {nodes_.back().place.first, 2 * place.size};
      nodes_.pop_back();
    }
    nodes_.push_back({place, std::move(sums)});
  }

  /// Empty if nothing was added.
  std::vector<double> total() const {
    if (nodes_.empty()) return {};
    std::vector<double> sums = nodes_.back().sums;
    for (auto node = nodes_.rbegin() + 1; node != nodes_.rend(); ++node) add_to(sums, node->sums);
    return sums;
  }

  std::vector<Node>& nodes() { return nodes_; }

  static void add_to(std::vector<double>& sums, const std::vector<double>& more) {
    for (std::size_t i = 0; i < more.size(); ++i) sums[i] += more[i];
  }

 private:
  std::vector<Node> nodes_;
};

}  // namespace kfleet
