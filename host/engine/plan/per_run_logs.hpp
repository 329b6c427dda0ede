#pragma once

#include "host/engine/plan/plan.hpp"
#include "host/input/logs/array_log.hpp"

namespace kfleet {

/// Puts each of many logs into a copy of the timeline's values.
class PerRunLogs {
 public:
  /// Throws InputError if a truth of each log's own lacks the time of a reading.
  PerRunLogs(const Study& study, const Plan& plan);

  /// One copy after another.
  Numbers values_of(std::size_t first_log, std::size_t logs) const;

 private:
  struct Cell {
    std::size_t place;
    const double* in_first_log;
    std::size_t log_stride;
    bool is_absent = false;      ///< This event is for the logs that lack it.
    std::size_t last_place = 0;  ///< For an input: what holds where it is NaN
  };

  void add(const ArrayLog::Table& table, std::size_t row, const std::vector<std::string>& columns,
           std::size_t place, bool is_rotation);
  void add_readings(const ArrayLog& arrays, const Event& event);
  void add_truth(const Study& study, const ArrayLog::Table& truth);

  const Plan& plan_;
  std::vector<std::size_t> last_inputs_;
  std::vector<const Event*> in_local_axes_;
  std::vector<Cell> cells_;
  std::vector<std::size_t> quaternions_;  ///< Their places
};

}  // namespace kfleet
