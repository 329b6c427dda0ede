#pragma once

#include <memory>

#include "host/engine/run/forecast.hpp"
#include "host/output/results/finding.hpp"
#include "host/output/results/result_sink.hpp"
#include "host/studies/saved_progress.hpp"

namespace kfleet {

/// A study that runs filters in units of work, from its plan to its files.
class Job {
 public:
  virtual ~Job() = default;

  virtual const Plan& plan() const = 0;
  /// For a tuning, those of one generation.
  virtual std::uint64_t instances() const = 0;
  virtual Workload workload() const { return {instances()}; }
  /// Its own, besides study.toml, report.html and summary.json.
  virtual std::vector<std::string> files() const = 0;
  virtual double bytes() const = 0;

  /// Returns the units of its work. It may lower the threads.
  virtual std::uint64_t prepare(Execution& execution) = 0;
  /// Only the first rank has an `output`.
  virtual void run(const Execution& execution, ResultSink* output, std::uint64_t first_unit) = 0;
  /// All that run() has gathered besides its files, between two units.
  virtual void serialize(Archive& archive) = 0;
  virtual bool can_resume() const { return true; }
  /// The job's own part of upgraded(): it puts the place in today's units, and mends its sums.
  virtual void upgrade(SavedProgress& /*progress*/, const Execution& /*execution*/) {}
  virtual Finding finish(const Execution& execution, double seconds, ResultSink& output,
                         Warnings& warnings) = 0;

 protected:
  static constexpr double bytes_per_cell = 21;
};

std::unique_ptr<Job> runs_job(const Study& study, Warnings& warnings);
struct EstimateArrays;
std::unique_ptr<Job> arrays_job(const Study& study, EstimateArrays& arrays, Warnings& warnings);

std::unique_ptr<Job> sweep_job(const Study& study, Warnings& warnings);
std::unique_ptr<Job> hypotheses_job(const Study& study, Warnings& warnings);
std::unique_ptr<Job> tune_job(const Study& study, Warnings& warnings);

/// A setting as a cell of a table, or in summary.json.
inline void add_setting(const Varied& key, double setting, TableText& table) {
  if (key.is_number) return table.cell(setting);
  const Written written = key.written(setting);
  table.text_cell(written.kind == Written::Kind::text ? written.text : written.toml());
}

inline Json json_of(const Varied& key, double setting) {
  if (key.is_number) return setting;
  const Written written = key.written(setting);
  if (written.kind == Written::Kind::flag) return written.integer != 0;
  return written.kind == Written::Kind::text ? written.text : written.toml();
}

}  // namespace kfleet
