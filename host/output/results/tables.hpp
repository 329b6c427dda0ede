#pragma once

// The CSV files of a result. A cell that does not apply is empty.

#include "host/analysis/diagnosis/analysis.hpp"
#include "host/output/results/result_sink.hpp"

namespace kfleet {

/// The cells of runs.csv. The caller may add its own, and ends each row.
class RunsTable {
 public:
  explicit RunsTable(const MetricsLayout& layout) : plan_(layout.plan()), layout_(layout) {}

  static void add_header(const Plan& plan, TableText& text);
  /// Adds a run of a batch that has been reduced. `number` is that of the run which `instance` is.
  void add(const Batch& batch, std::uint32_t instance, std::uint32_t number, TableText& text) const;
  /// Whole rows for all of its runs, in blocks.
  std::vector<std::string> rows_of(const Batch& batch, int threads) const;

 private:
  const Plan& plan_;
  const MetricsLayout& layout_;
};

/// In the log's own clock.
std::string time_of(const Plan& plan, std::size_t epoch);

void write_steps(const Plan& plan, const Steps& steps, const RunTally& tally,
                 const Analysis& analysis, OutputFile& file);
void write_modes(const Plan& plan, const Steps& steps, OutputFile& file);
void write_observability(const Plan& plan, const std::optional<Observability>& observability,
                         OutputFile& file);
void write_trajectory(const Plan& plan, const Numbers& trace, OutputFile& csv, OutputFile& tum);

}  // namespace kfleet
