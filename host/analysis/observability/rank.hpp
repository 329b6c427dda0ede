#pragma once

// The rank of a matrix whose columns are states, whatever their units. Columns are scaled block by
// block: those of one block share a unit, and one that holds only rounding then stays small.

#include <Eigen/Core>
#include <vector>

namespace kfleet {

/// A singular value counts if it is more than this share of the largest.
inline constexpr double rank_tolerance = 1e-7;
/// The Earth's curvature alone lifts most directions above that, although no filter could use it.
inline constexpr double rank_tolerance_on_earth = 1e-5;

/// Rows that are added one by one, and kept as the triangle R of their QR decomposition. It has
/// their singular values, which their Gramian would square.
class RowStack {
 public:
  explicit RowStack(Eigen::Index columns);

  /// A new row of zeros, to fill.
  Eigen::MatrixXd::RowXpr next_row();
  void add(const Eigen::MatrixXd& rows);
  void clear() { used_ = 0; }
  /// Square.
  Eigen::MatrixXd triangle();

 private:
  void compress();

  Eigen::MatrixXd rows_;
  Eigen::Index used_ = 0;
};

/// The block of each column.
using ColumnBlocks = std::vector<int>;

/// Zero for a matrix that is not finite.
int rank_of(const Eigen::MatrixXd& matrix, const ColumnBlocks& blocks,
            double tolerance = rank_tolerance);

struct Spectrum {
  Eigen::VectorXd values;      ///< Falling from 1
  Eigen::MatrixXd directions;  ///< A column for each value, in scaled states
  Eigen::VectorXd scales;      ///< A scaled state times this is the state.
};

/// The spectrum of a square matrix.
Spectrum spectrum_of(const Eigen::MatrixXd& matrix, const ColumnBlocks& blocks);

/// The triangle of [H; H A; H A²/2; …]. Dividing as the exponential's series does keeps the high
/// powers from swamping the low, and changes no rank.
Eigen::MatrixXd krylov_triangle(const Eigen::MatrixXd& h, const Eigen::MatrixXd& a);

}  // namespace kfleet
