#pragma once

#include "host/studies/causes/candidate_causes.hpp"
#include "host/studies/causes/trials.hpp"

namespace kfleet {

struct Fit {
  AnyKey key;
  Numbers values;
  double gain;  ///< By how much it lowers −2 log of the likelihood of the readings and the truth
};

/// Fits each candidate alone to a log, or to as much of its start as the trials can afford.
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
  Numbers costs_of_fits(const std::vector<Fit>& all) const;
  std::size_t fitted_events() const { return plan_.timeline.epochs[last_epoch_].event + 1; }
  std::vector<Fit> fit_each() const;

  const Study& study_;
  const Plan& plan_;
  const Summary& summary_;
  const Trials& trials_;
  Launcher launcher_;
  std::vector<CandidateCause> candidates_;
  std::size_t last_epoch_;
  /// The costs of the study as it is.
  struct Costs {
    double likelihood;
    double nis;
    double errors;
  };
  Costs own_{};
};

}  // namespace kfleet
