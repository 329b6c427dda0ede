#pragma once

// What a filter that ran elsewhere has written.

#include <Eigen/Core>

#include "host/input/logs/log.hpp"

namespace kfleet {

struct RunFiles {
  std::filesystem::path estimates;
  std::filesystem::path truth;
};

/// One for each folder or file that the study's * matches, with run-2 before run-10.
std::vector<RunFiles> files_to_score(const Study& study);

class EstimatesLog {
 public:
  /// Throws InputError if no state has both an estimate and its σ or variance.
  EstimatesLog(const Study& study, const Description& description,
               const std::filesystem::path& file, Warnings& warnings);

  const Table& table() const { return table_; }
  /// For each degree of freedom of the state.
  const std::vector<bool>& has_state() const { return has_state_; }
  /// Among the pairs of those states, how many have no covariance.
  int pairs_left_out() const { return pairs_left_out_; }

  /// As the state is stored. An empty cell is NaN, which fails the run.
  Numbers estimate(std::size_t row) const;
  /// Throws InputError for one that is not symmetric.
  Eigen::MatrixXd covariance(std::size_t row) const;

 private:
  using Cells = const Numbers*;

  Cells cells_of(const std::string& column) const {
    return table_.has(column) ? &table_.columns.at(column) : nullptr;
  }
  void find_states();

  const Description& description_;
  std::vector<std::string> names_;
  Table table_;
  std::vector<bool> has_state_;
  int pairs_left_out_ = 0;
  const StateBlock* in_quaternions_ = nullptr;
  std::vector<Cells> values_;
  std::vector<Cells> sigmas_;
  std::vector<Cells> covariances_;  ///< Row by row
};

}  // namespace kfleet
