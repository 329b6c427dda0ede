#pragma once

// The CSV files of a result. A cell that does not apply is empty.

#include "host/analysis/diagnosis/analysis.hpp"
#include "host/output/results/output_file.hpp"

namespace kfleet {

/// The cells of runs.csv. The caller may add its own, and ends each row.
class RunsTable {
 public:
  explicit RunsTable(const Plan& plan);

  void add_header(TableText& text) const;
  /// `number` is that of the run which `instance` is.
  void add(const Batch& batch, std::uint32_t instance, std::uint32_t number, TableText& text) const;

  /// How many scores count towards a run's NEES.
  double nees_scores() const { return nees_scores_; }

 private:
  const Plan& plan_;
  BlockRmse position_;
  BlockRmse attitude_;
  double nees_scores_ = 0;
};

/// In the log's own clock.
std::string time_of(const Plan& plan, std::size_t score);

void write_steps(const Plan& plan, const Steps& steps, const RunTally& tally,
                 const Analysis& analysis, OutputFile& file);
void write_modes(const Plan& plan, const Steps& steps, OutputFile& file);
void write_observability(const Plan& plan, const std::optional<Observability>& observability,
                         OutputFile& file);
void write_trajectory(const Plan& plan, const Numbers& trace, OutputFile& csv, OutputFile& tum);

}  // namespace kfleet
