#include "host/engine/plan/correlation.hpp"

#include <fmt/format.h>

#include <cmath>

namespace kfleet {
namespace {

/// Empty if the matrix is indefinite.
Numbers root_of(const Numbers& triangle, int size) {
  // What is left of a singular matrix that was written with seven digits
  constexpr double rounding = 1e-6;
  constexpr double singular = 1e-13;
  Numbers root(triangle.size());
  for (int j = 0; j < size; ++j) {
    const auto rest_of = [&](int i) {
      double rest = triangle[triangle_index(i, j)];
      for (int k = 0; k < j; ++k) rest -= root[triangle_index(i, k)] * root[triangle_index(j, k)];
      return rest;
    };
    const double pivot = rest_of(j);
    if (pivot < -rounding) return {};
    for (int i = j; i < size; ++i) {
      if (pivot > singular) root[triangle_index(i, j)] = rest_of(i) / std::sqrt(pivot);
      if (pivot <= singular && std::abs(rest_of(i)) > std::sqrt(rounding)) return {};
    }
  }
  return root;
}

}  // namespace

Correlation::Correlation(int size) : sigmas(size, 1), triangle(triangle_size(size)) {
  for (int i = 0; i < size; ++i) triangle[triangle_index(i, i)] = 1;
  root = triangle;
}

Correlation::Correlation(const Study& study, const RowsKey& key, int size) : Correlation(size) {
  constexpr double asymmetry = 1e-6;
  const Numbers cells = study.matrix(key, size);
  const char* const indefinite =
      "no noise has such a covariance; expected one that is positive semi-definite";
  for (int i = 0; i < size; ++i) {
    if (cells[i * size + i] < 0) study.reject(key, indefinite);
    sigmas[i] = std::sqrt(cells[i * size + i]);
    for (int j = 0; j < i; ++j) {
      const double below = cells[i * size + j];
      const double scale = sigmas[i] * sigmas[j];
      if (std::abs(below - cells[j * size + i]) > asymmetry * scale)
        study.reject(
            key,
            fmt::format("[{0}][{1}] differs from [{1}][{0}]; expected a symmetric matrix", i, j));
      if (scale == 0 && below != 0) study.reject(key, indefinite);
      triangle[triangle_index(i, j)] = scale == 0 ? 0 : below / scale;
    }
  }
  root = root_of(triangle, size);
  if (root.empty()) study.reject(key, indefinite);
}

}  // namespace kfleet
