#pragma once

// Dense algebra on square roots of covariances.
//
// A WeightedRoot is a matrix W with a weight d for each column, and stands for W diag(d) Wᵀ. Each
// column is one independent source of error, so a sum of covariances is just more columns. Making
// the rows orthogonal gives the factors L D Lᵀ without ever forming that product, whose small
// directions rounding would lose.

#include "kernels/filter/nees.hpp"
#include "kernels/math/dual.hpp"
#include "kernels/model/blocks.hpp"

namespace kfleet {

template <class T, int Rows, int Width>
struct WeightedRoot {
  T cells[Rows][Width];
  T weights[Width];

  KFLEET_FN T dot(const T* a, const T* b) const {
    T sum(0);
    for (int k = 0; k < Width; ++k) sum += a[k] * weights[k] * b[k];
    return sum;
  }

  /// The covariance of the columns from `first` on, as a packed triangle.
  KFLEET_FN Array<T, triangle_size(Rows)> covariance(int first = 0) const {
    Array<T, triangle_size(Rows)> triangle;
    for (int i = 0; i < Rows; ++i) {
      T weighted[Width];
      for (int k = first; k < Width; ++k) weighted[k] = cells[i][k] * weights[k];
      for (int j = 0; j <= i; ++j) {
        T sum(0);
        for (int k = first; k < Width; ++k) sum += weighted[k] * cells[j][k];
        triangle[triangle_size(i) + j] = sum;
      }
    }
    return triangle;
  }

  /// With so many more columns, of zeros.
  template <int More>
  KFLEET_FN WeightedRoot<T, Rows, Width + More> widened() const {
    WeightedRoot<T, Rows, Width + More> wide;
    for (int k = 0; k < Width + More; ++k) {
      wide.weights[k] = k < Width ? weights[k % Width] : T(0);
      for (int i = 0; i < Rows; ++i) wide.cells[i][k] = k < Width ? cells[i][k % Width] : T(0);
    }
    return wide;
  }
};

/// L D Lᵀ, where L has ones on its diagonal. A direction without variance has a D of zero.
template <class T, int Size>
struct LdlFactors {
  Array<T, triangle_size(Size)> cells;  ///< L below the diagonal, and D on it
  Array<T, Size> inverse;               ///< 1 ÷ D, or zero
  decltype(T() < T()) indefinite;

  KFLEET_FN const T& pivot(int i) const { return cells[triangle_size(i) + i]; }
  KFLEET_FN T unit(int i, int j) const {
    return j < i ? cells[triangle_size(i) + j] : T(i == j ? 1 : 0);
  }

  /// L √D, with weights of 1.
  KFLEET_FN WeightedRoot<T, Size, Size> root() const {
    WeightedRoot<T, Size, Size> spread;
    for (int k = 0; k < Size; ++k) {
      const T sigma = sqrt(pivot(k));
      spread.weights[k] = T(1);
      for (int i = 0; i < Size; ++i) spread.cells[i][k] = i < k ? T(0) : unit(i, k) * sigma;
    }
    return spread;
  }

  /// L⁻¹ v
  KFLEET_FN Array<T, Size> decorrelated(Array<T, Size> v) const {
    for (int i = 0; i < Size; ++i) {
      for (int j = 0; j < i; ++j) v[i] -= cells[triangle_size(i) + j] * v[j];
    }
    return v;
  }

  /// A NaN stays one, so that its instance fails.
  KFLEET_FN void set_pivot(int i, const T& pivot, const T& variance, double resolved) {
    const auto is_rounding = pivot <= constant<T>(resolved) * abs(variance);
    indefinite = indefinite || pivot < constant<T>(PivotLimits<T>::negative) * abs(variance);
    cells[triangle_size(i) + i] = select(is_rounding, T(0), pivot);
    inverse[i] = select(is_rounding, T(0), T(1) / pivot);
  }
};

template <int Size, class T>
KFLEET_FN LdlFactors<T, Size> factors_of(const T* triangle) {
  LdlFactors<T, Size> factors;
  factors.indefinite = T(1) < T(0);
  for (int i = 0; i < Size; ++i) {
    T* const row = &factors.cells[triangle_size(i)];
    T scaled[Size];  // A row of L D
    T pivot = triangle[triangle_size(i) + i];
    for (int j = 0; j < i; ++j) {
      scaled[j] = triangle[triangle_size(i) + j];
      for (int k = 0; k < j; ++k) scaled[j] -= scaled[k] * factors.cells[triangle_size(j) + k];
      row[j] = scaled[j] * factors.inverse[j];
      pivot -= row[j] * scaled[j];
    }
    factors.set_pivot(i, pivot, triangle[triangle_size(i) + i], PivotLimits<T>::resolved);
  }
  return factors;
}

/// Takes off `row` what one of the spread's orthogonal rows explains, and returns that share.
template <class T, int Rows, int Width>
KFLEET_FN T take_off(T* row, const WeightedRoot<T, Rows, Width>& spread, int which,
                     const T& inverse) {
  const T share = spread.dot(row, spread.cells[which]) * inverse;
  for (int k = 0; k < Width; ++k) row[k] -= share * spread.cells[which][k];
  return share;
}

/// The weighted, modified Gram-Schmidt of Thornton. It resolves twice the digits of factors_of().
template <class T, int Rows, int Width>
KFLEET_FN LdlFactors<T, Rows> orthogonalize(WeightedRoot<T, Rows, Width>& spread) {
  LdlFactors<T, Rows> factors;
  factors.indefinite = T(1) < T(0);
  for (int i = 0; i < Rows; ++i) {
    T explained(0);
    for (int j = 0; j < i; ++j) {
      const T share = take_off(spread.cells[i], spread, j, factors.inverse[j]);
      factors.cells[triangle_size(i) + j] = share;
      explained += share * share * factors.pivot(j);
    }
    const T pivot = spread.dot(spread.cells[i], spread.cells[i]);
    factors.set_pivot(i, pivot, explained + pivot,
                      PivotLimits<T>::resolved * PivotLimits<T>::resolved);
  }
  return factors;
}

/// Puts the factors into the columns from `first` on.
template <class T, int Size, int Width>
KFLEET_FN void set_columns(WeightedRoot<T, Size, Width>& spread, int first,
                           const LdlFactors<T, Size>& factors) {
  for (int k = 0; k < Size; ++k) {
    spread.weights[first + k] = factors.pivot(k);
    for (int i = 0; i < Size; ++i) spread.cells[i][first + k] = factors.unit(i, k);
  }
}

/// The factors of a source's ChannelNoise.
template <class T, class Noise>
KFLEET_FN LdlFactors<T, Noise::channels> factors_of_noise(const Noise& noise) {
  using Sensors = typename Noise::Sensors;
  Array<T, triangle_size(Noise::channels)> triangle;
  triangle.fill(T(0));
  for (int c = 0; c < Noise::channels; ++c) triangle[triangle_index(c, c)] = noise.variance[c];
  if constexpr (Sensors::correlations > 0) {
    static_for<Sensors::count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      constexpr int first = Sensors::template dof_before<b>;
      if constexpr (correlations_of<typename Sensors::template At<b>> != 0) {
        for (int i = 0; i < Sensors::template At<b>::dof; ++i) {
          for (int j = 0; j < i; ++j)
            triangle[triangle_index(first + i, first + j)] =
                noise.covariance[Sensors::template correlations_before<b> + triangle_index(i, j)];
        }
      }
    });
  }
  return factors_of<Noise::channels>(triangle.data());
}

/// Fills the last columns with how the noise of each channel moves the rows, which are duals.
template <class T, int Height, int Width, class Rows, class Noise>
KFLEET_FN void set_noise_columns(WeightedRoot<T, Height, Width>& spread, const Rows& rows,
                                 const Noise& noise) {
  constexpr int first = Width - Noise::channels;
  for (int c = 0; c < Noise::channels; ++c) {
    spread.weights[first + c] = noise.variance[c];
    for (int i = Rows::size; i < Height; ++i) spread.cells[i][first + c] = T(0);
  }
  static_for<Rows::size>([&](auto i) {
    static_for<Noise::channels>([&](auto c) {
      spread.cells[i][first + c] = partial_or_zero<Noise::template slot<decltype(c)::value>, T>(
          get<decltype(i)::value>(rows));
    });
  });
  if constexpr (Noise::Sensors::correlations > 0) {
    const auto factors = factors_of_noise<T>(noise);
    for (int c = 0; c < Noise::channels; ++c) {
      spread.weights[first + c] = factors.pivot(c);
      for (int i = 0; i < Rows::size; ++i) {
        for (int k = c + 1; k < Noise::channels; ++k)
          spread.cells[i][first + c] += spread.cells[i][first + k] * factors.unit(k, c);
      }
    }
  }
}

/// Fills the first columns with the rows' Jacobian times the root. Further rows are the root's own.
template <class T, int Height, int Width, class Rows, int States>
KFLEET_FN void set_tangent_columns(WeightedRoot<T, Height, Width>& spread, const Rows& rows,
                                   const WeightedRoot<T, States, States>& root) {
  for (int k = 0; k < States; ++k) {
    spread.weights[k] = T(1);
    static_for<Rows::size>([&](auto i) {
      spread.cells[i][k] =
          row_times<States>(get<decltype(i)::value>(rows), [&](int j) { return root.cells[j][k]; });
    });
    for (int i = Rows::size; i < Height; ++i) spread.cells[i][k] = root.cells[i][k];
  }
}

template <class T, class Rows>
KFLEET_FN Array<T, Rows::size> values_of_rows(const Rows& rows) {
  Array<T, Rows::size> values;
  static_for<Rows::size>([&](auto m) { values[m] = value_of(get<decltype(m)::value>(rows)); });
  return values;
}

/// A weighted mean and covariance, from steps away from a point that is near the mean.
template <class T, int Size>
struct StepMoments {
  KFLEET_FN StepMoments() {
    mean.fill(T(0));
    second.fill(T(0));
  }

  /// A weight of zero leaves the step out, even if it is NaN.
  KFLEET_FN void add(const T& weight, Array<T, Size> step) {
    for (int i = 0; i < Size; ++i) {
      step[i] = select(weight <= T(0), T(0), step[i]);
      const T weighted = weight * step[i];
      mean[i] += weighted;
      for (int j = 0; j <= i; ++j) second[triangle_size(i) + j] += weighted * step[j];
    }
  }

  KFLEET_FN void add(const T& weight, const Array<T, Size>& step, const T* covariance) {
    add(weight, step);
    for (int cell = 0; cell < triangle_size(Size); ++cell)
      second[cell] += weight * covariance[cell];
  }

  KFLEET_FN Array<T, triangle_size(Size)> covariance() const {
    auto central = second;
    for (int i = 0; i < Size; ++i) {
      for (int j = 0; j <= i; ++j) central[triangle_size(i) + j] -= mean[i] * mean[j];
    }
    return central;
  }

  Array<T, Size> mean;
  Array<T, triangle_size(Size)> second;
};

}  // namespace kfleet
