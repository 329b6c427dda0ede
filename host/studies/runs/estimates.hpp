#pragma once

#include <memory>

#include "host/engine/run/launcher.hpp"

namespace kfleet {

/// What a replay of arrays gives back: for each log and time, the estimate and its covariance.
struct EstimateArrays {
  bool is_full = false;  ///< If not, only the variances are kept.
  std::size_t logs = 0;
  Numbers times;
  std::vector<std::string>
      columns;  ///< The numbers of an estimate, where a rotation is a quaternion
  std::vector<std::string> states;  ///< The rows of a covariance
  std::shared_ptr<double> estimates;
  std::shared_ptr<double> covariances;
};

/// Unpacks records into the arrays. Threads may do so at once, for other logs.
class EstimateWriter {
 public:
  /// Allocates the arrays. Throws std::runtime_error if they would not fit in memory.
  EstimateWriter(const Plan& plan, EstimateArrays& arrays);

  Recorded recorded() const {
    return arrays_.is_full ? Recorded::covariances : Recorded::variances;
  }
  void write(const Batch& batch) const;

 private:
  EstimateArrays& arrays_;
  std::size_t record_row_;
  std::vector<int> estimate_places_;  ///< In such a row
  std::vector<int> covariance_places_;
};

}  // namespace kfleet
