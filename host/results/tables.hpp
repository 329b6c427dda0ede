#pragma once

// The CSV files of a result. A cell that does not apply is empty.

#include "host/results/output_file.hpp"
#include "host/statistics/summary.hpp"

namespace kfleet {

/// runs.csv, written batch by batch.
class RunsTable {
 public:
  RunsTable(const Plan& plan, OutputFile& file);

  void add(const Batch& batch);

 private:
  void add_time(double score);

  const Plan& plan_;
  OutputFile& file_;
  BlockRmse position_;
  BlockRmse attitude_;
};

void write_steps(const Plan& plan, const Steps& steps, OutputFile& file);
void write_trajectory(const Plan& plan, const Numbers& trace, OutputFile& csv, OutputFile& tum);

}  // namespace kfleet
