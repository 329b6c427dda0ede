#pragma once

// The CSV files of a result. A cell that does not apply is empty.

#include "host/analysis/analysis.hpp"
#include "host/results/output_file.hpp"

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

void write_steps(const Plan& plan, const Steps& steps, const RunTally& tally,
                 const Analysis& analysis, OutputFile& file);
void write_observability(const Plan& plan, const std::optional<Observability>& observability,
                         OutputFile& file);
void write_trajectory(const Plan& plan, const Numbers& trace, OutputFile& csv, OutputFile& tum);

}  // namespace kfleet
