#pragma once

#include "kernels/describe/description.hpp"

namespace kfleet {

/// The slot of each column of a step's [F G]. An input's noise shares that of its bias.
std::vector<int> slots_of_the_step(const Description& description);

/// Makes [F G] what a kernel applies under this sparsity, multiplied out. entry(row, column) gives
/// a reference, for the rows of the motion.
template <class Entry>
void thin(const Sparsity& sparsity, const std::vector<int>& slots, int rows, const Entry& entry) {
  const auto columns = static_cast<int>(slots.size());
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < columns; ++j) {
      if (sparsity.drops(i, slots[j])) entry(i, j) = i == j ? 1 : 0;
    }
  }
  // Adds half of what the lower rows change, as `factor` times their entries in row i.
  const auto add_lower_rows = [&](int i, double factor, bool only_to_kept) {
    double halves[Sparsity::most_slots];
    for (int k = 0; k < rows; ++k)
      halves[k] = sparsity.level[k] < sparsity.level[i] ? factor * entry(i, k) / 2 : 0;
    for (int k = 0; k < rows; ++k) {
      for (int j = 0; j < columns && halves[k] != 0; ++j) {
        if (!only_to_kept || !sparsity.drops(i, slots[j]))
          entry(i, j) += halves[k] * (entry(k, j) - (j == k ? 1 : 0));
      }
    }
  };
  const auto for_each_at = [&](int level, double factor, bool only_to_kept) {
    for (int i = 0; i < rows; ++i) {
      if (sparsity.level[i] == level) add_lower_rows(i, factor, only_to_kept);
    }
  };
  // An entry that is kept has that part already.
  const int levels = sparsity.levels();
  for (int level = levels - 1; level > 0; --level) for_each_at(level, -1, true);
  for (int level = 1; level < levels; ++level) for_each_at(level, 1, false);
}

}  // namespace kfleet
