#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/analysis/statistics/map_summary.hpp"
#include "host/analysis/statistics/rigid_fit.hpp"
#include "host/analysis/statistics/steps.hpp"

namespace kfleet {

struct StateSummary {
  StateInfo info;
  std::optional<double> rmse;
  double final_estimate;
  double final_sigma;
  std::optional<double> final_error;
  std::optional<double> settle_time;
  bool learnt;  ///< σ fell to half the prior or less, and the estimate is plausible.
  int index;
  /// Whether it is learnt. Empty if so by the σ of a filter that has failed its checks.
  std::optional<bool> found = false;
};

struct ParticleSummary {
  int count;
  double effective;  ///< The mean over runs and measurements, before resampling
  std::uint32_t collapsed_runs;
};

/// The probabilities of one mode of an IMM, as means over the runs.
struct ModeSummary {
  std::string settings;
  double mean_probability;
  double final_probability;
};

inline constexpr std::array<int, 5> divergence_percentiles = {10, 25, 50, 75, 90};

struct Summary {
  std::uint32_t runs = 0;
  std::uint32_t failed = 0;
  std::uint32_t diverged = 0;
  Verdict verdict = Verdict::inconclusive;
  std::optional<Consistency> nees;
  std::optional<Consistency> nis;
  std::vector<Check> checks;
  std::optional<double> first_divergence;   ///< In seconds from the start
  std::optional<double> median_divergence;  ///< By when half of the finished runs had diverged
  /// By when a tenth, a quarter, half, three quarters and nine tenths of those that diverged had
  std::vector<double> divergence_quantiles;
  std::vector<WorstRun> worst_runs;
  std::optional<double> position_rmse;
  std::optional<double> attitude_rmse;
  std::vector<StateSummary> states;  ///< Those that are estimated; none if every run failed
  std::uint64_t used = 0;            ///< Readings, summed over the runs that finished
  std::uint64_t gated = 0;
  std::uint64_t unmatched = 0;
  std::optional<MapSummary> map;
  std::optional<ParticleSummary> particles;
  std::vector<ModeSummary> modes;
  std::optional<RigidFit> fit;  ///< If there is one, position_rmse is from after it.
};

/// With every check but that of whiteness, which takes runs that are followed.
Summary summarize(const Plan& plan, const RunTally& tally, const Steps& steps, Warnings& warnings);

/// Makes the checks, and with them the verdict and what is `found`.
void make_checks(const Plan& plan, const RunTally& tally, const Steps& steps,
                 const std::vector<Whiteness>& whiteness, Summary& summary);

void warn_of_collapse(std::uint64_t runs, std::uint64_t of_all, Warnings& warnings);

/// A stored state as one number for each degree of freedom: a rotation becomes its rotation vector.
Numbers coordinates_of(const Plan& plan, const Numbers& state);

}  // namespace kfleet
