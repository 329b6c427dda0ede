#pragma once

#include "host/studies/causes/suspects.hpp"
#include "host/studies/causes/trials.hpp"

namespace kfleet {

struct Fit {
  AnyKey key;
  Numbers values;
  double gain;  ///< By how much it lowers −2 log of the likelihood of the readings and the truth
};

/// Fits each suspect alone to a log, or to as much of its start as the trials can afford.
class LogFit {
 public:
  LogFit(const Study& study, const Plan& plan, const Summary& summary, const Trials& trials);

  /// One for each key that gains more than chance would, the best first.
  std::vector<Fit> fits() const;
  /// The time up to which it reads, unless that is the end.
  std::optional<double> fitted_until() const;
  /// Whether the fit covers a fault in one part of the log, at the cost of the others.
  bool harms_the_rest(const Fit& fit) const;
  /// On the whole log, of the study with each fit, and last as it is.
  std::vector<Trial> trials_of(const std::vector<Fit>& fits) const;

 private:
  /// Without a key, the study's own. Empty if the values make no valid study.
  std::optional<FilterSetup> setup_of(const Fit& fit) const;
  /// Less that of the study as it is.
  Numbers costs_of(const std::vector<Fit>& all) const;
  Batch run(PointRows points, const Resources& resources) const;
  double cost_of(const AnyKey& key, const Batch& batch, std::uint32_t instance) const;
  double cost_of_errors(const Batch& batch, std::uint32_t instance) const;
  std::vector<Fit> fit_each() const;

  const Study& study_;
  const Plan& plan_;
  const Summary& summary_;
  const Trials& trials_;
  Launcher launcher_;
  std::vector<Suspect> suspects_;
  std::size_t last_score_;
  Batch own_;
};

}  // namespace kfleet
