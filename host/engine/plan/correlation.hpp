#pragma once

#include "host/input/study/study.hpp"

namespace kfleet {

/// A covariance, taken apart. Both triangles are packed.
struct Correlation {
  /// The correlation of independent axes.
  explicit Correlation(int size);
  /// Refuses the study unless the key is symmetric and positive semi-definite.
  Correlation(const Study& study, const RowsKey& key, int size);

  Numbers sigmas;
  Numbers triangle;
  Numbers root;  ///< Its Cholesky factor, with zeros in each column that is singular
};

}  // namespace kfleet
