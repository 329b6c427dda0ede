#pragma once

// Errors that are linear in independent sources, with each source's part kept apart.
//
// A row is one error. Its columns say how it follows from the errors at the last fold, from each
// lasting cause, and from each noise that has entered since. So a step of the system is the same
// few operations on rows for all sources, and their covariances are touched only at a fold.

#include <span>

#include "host/analysis/budget/linearized.hpp"

namespace kfleet {

/// to += factor × from, over so many columns.
inline void add_row(double* __restrict to, double factor, const double* __restrict from,
                    Eigen::Index count) {
  if (factor == 0) return;
  for (Eigen::Index c = 0; c < count; ++c) to[c] += factor * from[c];
}

class ErrorStack {
 public:
  /// `most_at_once` noises may enter between two calls of fold_if_full().
  ErrorStack(int rows, int sources, int lasting, int most_at_once);

  double* row(int index) { return &stack_(index, 0); }
  Eigen::Index columns() const { return used_; }
  Eigen::Index most_columns() const { return stack_.cols(); }

  /// That of a source's error which is the same in every run. A source's is always the same column.
  int mean_column(int source);
  /// That of a new standard normal draw, which is made once in a run.
  int lasting_column(int source);
  int noise_column(int source);

  /// The rows from `live` on will be replaced before they are read again.
  void fold_if_full(int live);
  /// Adds to each source its part of the mean square of this row of numbers. The parts of two means
  /// include their product, and so may be negative.
  void split(const double* errors, std::span<double> parts) const;

 private:
  int rows_;
  int lasting_end_;
  int next_lasting_;
  Eigen::Index used_;
  RowMatrix stack_;
  std::vector<int> owners_;             ///< The source of the columns; −1 for none
  std::vector<int> mean_columns_;       ///< By source; −1 for none
  std::vector<RowMatrix> covariances_;  ///< By source, at the last fold; empty without noise
  RowMatrix product_;
  Numbers column_;
};

}  // namespace kfleet
