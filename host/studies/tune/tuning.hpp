#pragma once

#include "host/analysis/evaluate/evaluate.hpp"
#include "host/engine/run/schedule.hpp"

namespace kfleet {

/// What is tuned, the data that it is fitted to, and the data that are held out.
class Tuning {
 public:
  struct Trial {
    double position_rmse;  ///< NaN without a truth
    double attitude_rmse;
    double share_left_out;
    double cost;  ///< −2 log of the likelihood, for each reading
    std::uint32_t runs;
    std::uint32_t failed;
    std::uint32_t diverged;
    Judgement judgement;
    std::vector<Whiteness> whiteness;
  };

  /// Without `keys`, it chooses them.
  Tuning(const Study& study, std::vector<Varied> keys, Warnings& warnings);

  const Plan& plan() const { return plan_; }
  const std::vector<Varied>& keys() const { return keys_; }
  /// The study's own settings.
  const Numbers& start() const { return start_; }
  Numbers start_shares() const;
  /// From this one on, the keys are process noises that it has added by itself.
  std::size_t first_added_key() const { return first_added_key_; }
  bool is_by_likelihood() const { return aim_ == Aim::likelihood; }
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
  /// With each process noise that was added at zero, if it then fits as well.
  Numbers without_idle_noise(const Launcher& launcher, Numbers settings, Execution execution) const;

  /// Once the search is over: the checks take sums that would slow it down.
  void prepare_trials();
  /// On the data that are held out.
  Trial trial(const Launcher& launcher, const Numbers& settings, const Resources& resources) const;

 private:
  enum class Aim { likelihood, consistency, nis };

  Numbers costs(const Launcher& launcher, const Numbers& settings, const Execution& execution,
                Aim aim) const;

  double cost_of_added_noise(std::span<const double> settings) const;
  void choose_keys(const Study& study);
  void split_log(const Study& study);
  MetricsLayout::Stages held_out_stages() const;

  Plan plan_;
  std::vector<Varied> keys_;
  std::size_t first_added_key_ = 0;
  Numbers start_;
  std::optional<PointSetups> setups_;
  Aim aim_;
  std::uint32_t fitted_runs_ = 1;
  std::size_t first_held_epoch_ = 0;  ///< On a log
  std::size_t fitted_events_ = SIZE_MAX;
};

}  // namespace kfleet
