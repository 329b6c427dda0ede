#include "host/engine/scenario/spline.hpp"

#include <Eigen/SparseCholesky>

namespace kfleet {

Eigen::MatrixXd spline_curvatures(const std::vector<double>& knots, const Eigen::MatrixXd& values,
                                  bool closed) {
  // A closed spline's last knot is its first, and an open one's ends have no curvature.
  const auto pieces = static_cast<int>(knots.size()) - 1;
  const int first = closed ? 0 : 1;
  const int unknowns = pieces - first;
  Eigen::MatrixXd curvatures = Eigen::MatrixXd::Zero(values.rows(), values.cols());
  if (unknowns < 1) return curvatures;
  const auto width = [&](int piece) { return knots[piece + 1] - knots[piece]; };
  const auto chord = [&](int piece) {
    return (values.col(piece + 1) - values.col(piece)) / width(piece);
  };
  std::vector<Eigen::Triplet<double>> entries;
  Eigen::MatrixXd bends(unknowns, values.rows());
  for (int knot = first; knot < pieces; ++knot) {
    const int row = knot - first;
    const int before = (knot + pieces - 1) % pieces;
    entries.emplace_back(row, row, 2 * (width(before) + width(knot)));
    bends.row(row) = 6 * (chord(knot) - chord(before)).transpose();
    if (before < first) continue;
    entries.emplace_back(row, before - first, width(before));
    entries.emplace_back(before - first, row, width(before));
  }
  Eigen::SparseMatrix<double> system(unknowns, unknowns);
  system.setFromTriplets(entries.begin(), entries.end());
  const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>, Eigen::Lower,
                              Eigen::NaturalOrdering<int>>
      solver(system);
  const Eigen::MatrixXd solved = solver.solve(bends);
  curvatures.middleCols(first, unknowns) = solved.transpose();
  if (closed) curvatures.col(pieces) = curvatures.col(0);
  return curvatures;
}

}  // namespace kfleet
