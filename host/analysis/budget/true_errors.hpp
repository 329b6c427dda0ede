#pragma once

#include <map>

#include "host/analysis/budget/assumed.hpp"
#include "host/analysis/budget/error_stack.hpp"
#include "host/analysis/budget/sources.hpp"

namespace kfleet {

/// How the estimate, the truth and the sensors' biases stray from the path without noise. Its rows
/// are the filter's states, its landmarks, the states of a truth that each run steps, the true
/// biases, and the noise of the input sample that holds.
class TrueErrors {
 public:
  TrueErrors(const Plan& plan, const FilterSetup& setup, const ErrorSources& sources);

  /// Up to and with this epoch.
  void advance(std::size_t epoch);
  /// The mean square error of each scored state, by source, and the filter's variance.
  void split(Eigen::MatrixXd& parts, Eigen::VectorXd& assumed);

 private:
  int count_rows();
  void start_states();
  void start_biases();
  void predict(const Event& event);
  void step_truth(const Event& event, const LinearEvent& linear);
  void walk_biases(double dt);
  void measure(const Event& event, const LinearEvent& linear);
  void rejoin(const Event& event);

  /// Adds new draws of a reading's noise to rows that lie so far apart.
  void draw_noise(const Event& event, double factor, double* rows, Eigen::Index stride);
  void add_biases(int source, RowMatrix& errors);
  /// From the errors of the raw reading to those of what the filter makes of it.
  void correct(int source, const Numbers& ideal, RowMatrix& errors);
  /// Leaves those of the sample that holds in `raw_inputs_`, and what the filter gets in `inputs_`.
  void find_input_errors();
  void clear(RowMatrix& rows, int count) const;
  /// rows += matrix × the stack's rows from `first` on. `matrix` has `width` numbers in a row.
  void add_product(RowMatrix& rows, int count, const double* matrix, Eigen::Index width, int first,
                   int depth);
  void add_product(RowMatrix& rows, int count, const double* matrix, Eigen::Index width,
                   double sign, const RowMatrix& by, int depth);

  const Plan& plan_;
  const FilterSetup& filter_;
  const ErrorSources& sources_;
  DenseSetup setup_;
  Linearized linearized_;
  std::map<int, std::pair<int, bool>> landmarks_;  ///< Each one's row, and whether it is placed
  std::vector<int> bias_rows_;                     ///< By channel; −1 for none
  int first_truth_ = 0;
  int first_input_ = 0;
  ErrorStack stack_;
  AssumedCovariance assumed_;
  std::size_t next_event_ = 0;
  std::optional<std::uint32_t> sample_;
  Numbers ideal_inputs_;
  RowMatrix raw_inputs_;
  RowMatrix inputs_;
  RowMatrix readings_;
  RowMatrix next_;
};

}  // namespace kfleet
