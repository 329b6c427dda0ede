#pragma once

#include <optional>

#include "host/analysis/statistics/whiteness.hpp"
#include "kernels/run/device_job.hpp"

namespace kfleet {

/// What became of a bank on one run's readings.
struct BankRun {
  /// A row of `history`, which goes on with each key's mean and σ. Only the study's first run has
  /// those before its last epoch.
  enum { effective, best_share, keys };

  Batch mixture;    ///< As if it were one filter
  Numbers history;  ///< A row for each epoch
  Numbers shares;   ///< The final weight of each hypothesis, with that of its copies
  std::uint32_t failed = 0;
  double position_error = NAN;
};

/// Filters that get the same readings, and are weighed by their likelihood at each epoch.
class Bank {
 public:
  static bool is_asked_for(const Study& study);

  Bank(const Study& study, Warnings& warnings);

  const Plan& plan() const { return plan_; }
  const std::vector<Varied>& keys() const { return keys_; }
  std::uint32_t count() const { return count_; }
  double setting(std::size_t hypothesis, std::size_t key) const {
    return settings_[hypothesis * keys_.size() + key];
  }
  std::size_t history_columns() const { return BankRun::keys + 2 * keys_.size(); }

  std::vector<BankRun> run(const Launcher& launcher, std::span<const std::uint32_t> runs,
                           const Resources& resources) const;
  /// The whiteness of the hypothesis that is the best of the first run, on that run.
  std::vector<Whiteness> whiteness(const Launcher& launcher, std::size_t best,
                                   const Resources& resources) const;

 private:
  void note(const BankEpoch& found, BankRun& result) const;
  void describe_keys(const Numbers& shares, Numbers& history) const;

  std::vector<Varied> keys_;
  Plan plan_;
  std::uint32_t count_ = 0;
  double resample_below_ = 0;
  bool follows_best_ = false;
  Numbers settings_;
  PointRows rows_;
};

}  // namespace kfleet
