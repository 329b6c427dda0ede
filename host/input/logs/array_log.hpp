#pragma once

// A log in the caller's memory, or many logs with the same timestamps.

#include "host/input/logs/log.hpp"
#include "host/input/study/file_keys.hpp"

namespace kfleet {

class ArrayLog {
 public:
  struct Column {
    const double* first;
    std::size_t log_stride;  ///< 0 if all logs share it
    std::size_t row_stride;

    double at(std::size_t log, std::size_t row) const {
      return first[log * log_stride + row * row_stride];
    }
  };

  struct Table {
    std::size_t rows = 0;
    std::size_t logs = 1;
    std::vector<Nanoseconds> times;  ///< Rising
    std::vector<int> order;          ///< The row that has each of them; empty if they rise as given
    std::map<std::string, Column> columns;

    int row_at(std::size_t place) const {
      return order.empty() ? static_cast<int>(place) : order[place];
    }
  };

  /// The log of the study's arrays. Throws InputError for names or shapes that do not fit its
  /// model.
  ArrayLog(const Study& study, const Description& description);

  std::size_t logs() const { return logs_; }
  /// Null if there is none.
  const Table* table(const std::string& name) const {
    return tables_.contains(name) ? &tables_.at(name) : nullptr;
  }

  bool has_stamps() const { return has_stamps_; }

  /// As if from files, with the arrays' rows as its lines. Of many logs it only lays out their
  /// timeline: a measurement has a row for each set of columns that some log has at that time.
  Log first_log(const LogRequest& request) const;

 private:
  void add(const NamedArray& array, const std::vector<ColumnGroup>& groups);
  void set_default_times(const Study& study, const Description& description);
  kfleet::Table table_of_first(const std::string& name, bool is_measurement) const;

  std::map<std::string, Table> tables_;
  std::size_t logs_ = 1;
  bool has_stamps_ = false;
  std::optional<Nanoseconds> end_of_inputs_;  ///< The end of inputs without timestamps
};

}  // namespace kfleet
