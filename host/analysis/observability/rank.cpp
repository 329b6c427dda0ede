#include "host/analysis/observability/rank.hpp"

#include <Eigen/QR>
#include <Eigen/SVD>

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

VectorXd block_scales(const MatrixXd& matrix, const ColumnBlocks& blocks) {
  VectorXd scales(matrix.cols());
  for (Eigen::Index first = 0, end = 1; first < matrix.cols(); first = end++) {
    while (end < matrix.cols() && blocks[end] == blocks[first]) ++end;
    const double norm = matrix.middleCols(first, end - first).norm();
    scales.segment(first, end - first).setConstant(norm > 0 ? 1 / norm : 1);
  }
  return scales;
}

}  // namespace

RowStack::RowStack(Eigen::Index columns) : rows_(3 * columns + 32, columns) {}

MatrixXd::RowXpr RowStack::next_row() {
  if (used_ == rows_.rows()) compress();
  return rows_.row(used_++).setZero();
}

void RowStack::add(const MatrixXd& rows) {
  for (Eigen::Index i = 0; i < rows.rows(); ++i) next_row() = rows.row(i);
}

void RowStack::compress() {
  if (used_ <= rows_.cols()) return;
  Eigen::Ref<MatrixXd> filled = rows_.topRows(used_);
  const Eigen::HouseholderQR<Eigen::Ref<MatrixXd>> in_place(filled);
  used_ = rows_.cols();
  rows_.topRows(used_).triangularView<Eigen::StrictlyLower>().setZero();
}

MatrixXd RowStack::triangle() {
  compress();
  MatrixXd square = MatrixXd::Zero(rows_.cols(), rows_.cols());
  square.topRows(used_) = rows_.topRows(used_);
  return square;
}

int rank_of(const MatrixXd& matrix, const ColumnBlocks& blocks, double tolerance) {
  if (matrix.size() == 0 || !matrix.allFinite()) return 0;
  // The pivots of a QR decomposition settle it, unless one lies near the tolerance.
  constexpr double margin = 30;
  const Eigen::ColPivHouseholderQR<MatrixXd> qr(matrix * block_scales(matrix, blocks).asDiagonal());
  const Eigen::ArrayXd pivots = qr.matrixQR().diagonal().array().abs();
  const auto above = [&](double share) { return (pivots > share * pivots[0]).count(); };
  if (above(tolerance * margin) == above(tolerance / margin))
    return static_cast<int>(above(tolerance));
  return static_cast<int>((spectrum_of(matrix, blocks).values.array() > tolerance).count());
}

Spectrum spectrum_of(const MatrixXd& matrix, const ColumnBlocks& blocks) {
  const VectorXd scales = block_scales(matrix, blocks);
  const Eigen::JacobiSVD<MatrixXd, Eigen::NoQRPreconditioner> svd(matrix * scales.asDiagonal(),
                                                                  Eigen::ComputeFullV);
  const double largest = svd.singularValues().size() == 0 ? 0 : svd.singularValues()[0];
  return {svd.singularValues() / (largest > 0 ? largest : 1), svd.matrixV(), scales};
}

MatrixXd krylov_triangle(const MatrixXd& h, const MatrixXd& a) {
  RowStack stack(a.cols());
  stack.add(h);
  MatrixXd term = h.rows() > a.cols() ? stack.triangle() : h;
  for (Eigen::Index power = 1; power < a.cols(); ++power) {
    term = term.lazyProduct(a).eval() / static_cast<double>(power);
    if (term.isZero(0)) break;
    stack.add(term);
  }
  return stack.triangle();
}

}  // namespace kfleet
