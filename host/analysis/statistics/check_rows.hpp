#pragma once

// What one run adds to each check, as a row of numbers. Rows mean the same for all plans of a
// model, so that the points of a sweep share a layout.

#include "host/analysis/statistics/check.hpp"
#include "host/analysis/statistics/whiteness.hpp"

namespace kfleet {

/// One check's part of a row. Each of the others is a sum, whose mean is per `weight`.
struct CheckTerms {
  enum { found, weight, expected, detail, count };
};

struct CheckSubject {
  CheckKind kind;
  std::string name;
  int index = 0;  ///< Of the source, state, block, sensor or stretch
  int first = 0;  ///< A block's states
  int size = 0;
  bool has_slack = false;
};

class CheckRows {
 public:
  explicit CheckRows(const Plan& plan);

  const std::vector<CheckSubject>& subjects() const { return subjects_; }
  std::size_t size() const { return CheckTerms::count * subjects_.size(); }

  /// Of a run that did not fail, and had these parameters. Leaves the whiteness as it is.
  void write(const Batch& batch, std::uint32_t run, const double* parameters, double* row) const;
  void write(const std::vector<Whiteness>& whiteness, double* row) const;

  /// The share of a matched filter's runs that may be taken for diverged.
  double chance_of_divergence(const double* parameters) const;

 private:
  void write_gate(int source, const double* parameters, double offered, double* terms) const;

  const Plan& plan_;
  std::vector<SensorRows> sensors_;
  std::vector<CheckSubject> subjects_;
};

}  // namespace kfleet
