#pragma once

#include "host/studies/job.hpp"

namespace kfleet {

/// The smoother's side of a job. It repeats each unit's runs on the same noise, and gathers the
/// same statistics of them as of the filter.
class Smoothing {
 public:
  explicit Smoothing(const Plan& of_filter);

  const Plan& plan() const { return plan_; }
  std::vector<std::string> files() const;
  RunTally& tally() { return tally_; }
  const RunTally& tally() const { return tally_; }

  void finish(Finding& finding, ResultSink& output, Warnings& warnings);

 private:
  Plan plan_;
  RunTally tally_;
};

}  // namespace kfleet
