#pragma once

#include "host/run/schedule.hpp"
#include "host/sweep/point_tally.hpp"

namespace kfleet {

/// What is tuned, the data that it is fitted to, and the data that are held out.
class Tuning {
 public:
  struct Trial {
    PointTally tally;
    double cost = 0;  ///< −2 log of the likelihood, for each reading
  };

  Tuning(const Study& study, Warnings& warnings);

  const Plan& plan() const { return plan_; }
  const std::vector<Varied>& keys() const { return keys_; }
  /// The study's own settings.
  const Numbers& start() const { return start_; }
  Numbers settings_at(const Numbers& shares) const;
  std::uint32_t fitted_runs() const { return fitted_runs_; }
  double steps_of_a_candidate() const;
  /// In words.
  std::string held_out() const;

  /// On the fitted data, of each row of `settings`. Only the first rank gets them.
  Numbers costs(const Launcher& launcher, const Numbers& settings,
                const Execution& execution) const {
    return costs(launcher, settings, execution, aim_);
  }
  /// Real errors have heavy tails. The likelihood widens the noise to cover them, although a gate
  /// cuts them off. So behind a gate the noises get one common factor, which brings the NIS of the
  /// fitted readings that pass towards its expected value, as long as 95 % of them do.
  Numbers scaled_for_the_gate(const Launcher& launcher, const Numbers& settings,
                              Execution execution) const;
  /// On the data that are held out.
  Trial trial(const Launcher& launcher, const Numbers& settings, const Resources& resources) const;

 private:
  enum class Aim { likelihood, consistency, nis };

  Numbers costs(const Launcher& launcher, const Numbers& settings, const Execution& execution,
                Aim aim) const;
  void choose_keys(const Study& study);
  void split_log(const Study& study);
  double inconsistency(const Batch& batch, std::uint32_t first, const double* parameters,
                       Aim aim) const;

  Plan plan_;
  std::vector<Varied> keys_;
  Numbers start_;
  std::optional<PointSetups> setups_;
  Aim aim_;
  std::uint32_t fitted_runs_ = 1;
  std::size_t first_held_score_ = 0;  ///< Of a log
  std::size_t fitted_events_ = SIZE_MAX;
};

}  // namespace kfleet
