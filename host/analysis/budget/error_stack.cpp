#include "host/analysis/budget/error_stack.hpp"

#include <algorithm>
#include <stdexcept>

namespace kfleet {

ErrorStack::ErrorStack(int rows, int sources, int lasting, int most_at_once)
    : rows_(rows),
      lasting_end_(rows + lasting),
      next_lasting_(rows),
      used_(lasting_end_),
      stack_(RowMatrix::Identity(rows, lasting_end_ + 2 * rows + most_at_once)),
      owners_(stack_.cols(), -1),
      mean_columns_(sources, -1),
      covariances_(sources),
      product_(rows, rows),
      column_(rows) {}

int ErrorStack::lasting_column(int source) {
  if (next_lasting_ == lasting_end_) throw std::logic_error("the budget has no column left");
  owners_[next_lasting_] = source;
  return next_lasting_++;
}

int ErrorStack::mean_column(int source) {
  if (mean_columns_[source] < 0) mean_columns_[source] = lasting_column(source);
  return mean_columns_[source];
}

int ErrorStack::noise_column(int source) {
  owners_.at(used_) = source;
  if (covariances_[source].size() == 0) covariances_[source].setZero(rows_, rows_);
  return static_cast<int>(used_++);
}

void ErrorStack::fold_if_full(int live) {
  if (used_ < lasting_end_ + 2 * rows_) return;
  // Rows that were not live at the last fold have a column of zeros.
  int wide = rows_;
  while (wide > 0 && stack_.col(wide - 1).head(live).isZero(0)) --wide;
  const auto transition = stack_.topLeftCorner(live, wide);
  for (RowMatrix& covariance : covariances_) {
    if (covariance.size() == 0) continue;
    product_.topLeftCorner(live, wide).setZero();
    for (int i = 0; i < live; ++i) {
      for (int k = 0; k < wide; ++k)
        add_row(&product_(i, 0), transition(i, k), &covariance(k, 0), wide);
    }
    covariance.setZero();
    for (int i = 0; i < live; ++i) {
      for (int j = 0; j <= i; ++j)
        covariance(i, j) = product_.row(i).head(wide).dot(transition.row(j));
    }
  }
  for (Eigen::Index c = lasting_end_; c < used_; ++c) {
    for (int i = 0; i < live; ++i) column_[i] = stack_(i, c);
    for (int i = 0; i < live; ++i)
      add_row(&covariances_[owners_[c]](i, 0), column_[i], column_.data(), i + 1);
  }
  for (RowMatrix& covariance : covariances_)
    covariance.triangularView<Eigen::StrictlyUpper>() = covariance.transpose();
  stack_.leftCols(rows_).setIdentity();
  stack_.middleCols(lasting_end_, used_ - lasting_end_).setZero();
  used_ = lasting_end_;
}

void ErrorStack::split(const double* errors, std::span<double> parts) const {
  double mean = 0;
  for (const int column : mean_columns_) mean += column < 0 ? 0 : errors[column];
  for (Eigen::Index c = rows_; c < used_; ++c) {
    if (const int source = owners_[c]; source >= 0)
      parts[source] += errors[c] * (c == mean_columns_[source] ? mean : errors[c]);
  }
  const Eigen::Map<const Eigen::RowVectorXd> weights(errors, rows_);
  const bool is_one_row = (weights.array() != 0).count() == 1;
  for (int i = 0; i < rows_; ++i) {
    if (errors[i] == 0) continue;
    for (std::size_t source = 0; source < parts.size(); ++source) {
      const RowMatrix& covariance = covariances_[source];
      if (covariance.size() > 0)
        parts[source] += errors[i] * (is_one_row ? errors[i] * covariance(i, i)
                                                 : covariance.row(i).dot(weights));
    }
  }
}

}  // namespace kfleet
