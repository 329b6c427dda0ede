#include <fmt/ranges.h>

#include "host/analysis/evaluate/costs.hpp"
#include "host/analysis/statistics/check_words.hpp"
#include "host/input/study/print.hpp"
#include "host/output/results/summary_text.hpp"
#include "host/studies/job.hpp"
#include "host/studies/tune/caveats.hpp"
#include "host/studies/tune/clocks.hpp"
#include "host/studies/tune/gauss_markov.hpp"
#include "host/studies/tune/search.hpp"
#include "host/studies/tune/tuning.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

Json trial_json(const Tuning::Trial& trial) {
  return {{"verdict", name_of(trial.judgement.verdict)},
          {"nees", json_of(trial.judgement.nees)},
          {"nis", json_of(trial.judgement.nis)},
          {"position_rmse", trial.position_rmse},
          {"attitude_rmse", trial.attitude_rmse},
          {"cost", trial.cost},
          {"left_out", trial.share_left_out},
          {"failed", trial.failed},
          {"diverged", trial.diverged}};
}

std::string trials_text(const Tuning::Trial& before, const Tuning::Trial& after) {
  std::string text;
  const auto line = [&](const char* name, const auto& figure) {
    if (std::isfinite(figure(before)) || std::isfinite(figure(after)))
      text += fmt::format("  {:<40} {:>11.5g} {:>11.5g}\n", name, figure(before), figure(after));
  };
  for (const Statistic statistic : {Statistic::nees, Statistic::nis}) {
    line(statistic == Statistic::nees ? "NEES / dof" : "NIS / dof",
         [&](const Tuning::Trial& trial) {
           const auto& figure =
               statistic == Statistic::nees ? trial.judgement.nees : trial.judgement.nis;
           return figure ? figure->mean / figure->dof : NAN;
         });
  }
  line("position RMSE [m]", [](const auto& trial) { return trial.position_rmse; });
  line("attitude RMSE [deg]", [](const auto& trial) { return trial.attitude_rmse * 180 / pi; });
  line("readings left out [%]", [](const auto& trial) { return 100 * trial.share_left_out; });
  line("-2 log likelihood of a reading", [](const auto& trial) { return trial.cost; });
  line("failed runs", [](const auto& trial) { return 1.0 * trial.failed; });
  return text;
}

/// A unit is one generation.
class TuneJob final : public Job {
 public:
  TuneJob(const Study& study, Warnings& warnings)
      : original_(study),
        clocks_(tune_clocks(study)),
        study_(clocks_.study),
        tuning_(study_, clocks_.others, warnings),
        population_(study[keys::tune.population]),
        generations_(study[keys::tune.generations]),
        search_(tuning_.start_shares(), population_, plan().seed),
        listed_keys_(tuning_.keys().size()) {
    study.note_uses_of(study_);
  }

  const Plan& plan() const override { return tuning_.plan(); }
  std::uint64_t instances() const override { return population_ * tuning_.fitted_runs(); }
  Workload workload() const override { return {instances(), instances(), generations_}; }
  std::vector<std::string> files() const override { return {"tuned.toml", "tuning.csv"}; }
  double bytes() const override {
    return bytes_per_cell * static_cast<double>(generations_ * (tuning_.keys().size() + 2));
  }

  std::uint64_t prepare(Execution& execution) override {
    fit_to_memory(plan(), execution, static_cast<double>(Paused::numbers_for(plan())));
    return generations_;
  }

  void run(const Execution& execution, ResultSink* output, std::uint64_t first_unit) override {
    const Launcher launcher(plan(), execution.backend, plan().precision);
    for (std::uint64_t generation = first_unit; generation < generations_; ++generation) {
      Numbers candidates = search_.has_converged() ? Numbers() : search_.candidates();
      execution.share(candidates);
      if (candidates.empty()) return;
      const Numbers costs = tuning_.costs(launcher, tuning_.settings_at(candidates), execution);
      if (output == nullptr) continue;
      search_.learn(candidates, costs);
      write_generation(output->file("tuning.csv"));
      execution.on_progress(++done_, generations_);
    }
  }

  void serialize(Archive& archive) override {
    search_.serialize(archive);
    archive("generations", done_);
    archive("listed_keys", listed_keys_);
  }

  /// The first release sought no process noise, and its `consistency` had another cost.
  void upgrade(SavedProgress& progress, const Execution& /*execution*/) override {
    if (!progress.numbers
             .try_emplace("listed_keys", 1, static_cast<double>(tuning_.first_added_key()))
             .second ||
        tuning_.is_by_likelihood())
      return;
    Archive reading(progress.numbers, false);
    search_.serialize(reading);
    search_.adopt();
    Archive writing(progress.numbers, true);
    search_.serialize(writing);
  }

  Finding finish(const Execution& execution, double seconds, ResultSink& output,
                 Warnings& warnings) override {
    if (!std::isfinite(search_.least_cost()))
      throw std::runtime_error("every candidate's filter failed; `kfleet run` says when and how");

    const Launcher launcher(plan(), execution.backend, plan().precision);
    Numbers tuned = tuning_.settings_at(search_.best());
    tuned = tuning_.scaled_for_the_gate(launcher, tuned, execution);
    tuned = tuning_.without_idle_noise(launcher, tuned, execution);
    tuning_.prepare_trials();
    const Tuning::Trial before = tuning_.trial(launcher, tuning_.start(), execution.resources());
    const Tuning::Trial fitted = tuning_.trial(launcher, tuned, execution.resources());
    Tuning::Trial after = fitted;
    const double share = settle_for_no_worse(launcher, execution, before, tuned, after);
    Study tuned_study = study_;
    if (share > 0) tuned_study.set(tuning_.keys(), tuned);
    output.file("tuned.toml").write(text_of(tuned_study));
    if (share > 0) warn_if_the_truth_disagrees(tuning_, after, warnings);
    if (share == 1) warn_of_edges(tuning_, search_.best(), tuned, warnings);

    const Effort effort{execution.backend, seconds,
                        tuning_.steps_of_a_candidate() * static_cast<double>(population_ * done_)};
    Finding finding{summary_head(plan(), effort, {.runs = after.runs}),
                    headline(plan(),
                             fmt::format("{} of {} candidates on {}", counted(done_, "generation"),
                                         population_, counted(tuning_.fitted_runs(), "run")),
                             effort)};
    Json& json = finding.summary;
    const Json figures = trial_json(after);
    for (const char* name :
         {"verdict", "failed", "diverged", "nees", "nis", "position_rmse", "attitude_rmse"})
      json[name] = figures[name];
    json["checks"] = json_of(after.judgement.checks);
    json["tune"] = {{"method", word_of(keys::tune.method, study_[keys::tune.method])},
                    {"generations", done_},
                    {"held_out", tuning_.held_out()},
                    {"share_taken", share},
                    {"before", trial_json(before)},
                    {"after", figures}};
    finding.text += fmt::format("  {:<40} {:>11} {:>11}\n",
                                "Tuned by " + word_of(keys::tune.method, study_[keys::tune.method]),
                                "before", "after");
    const auto list = [&](const std::string& key, double was, double is, const std::string& unit) {
      json["tune"]["keys"][key] = {{"before", was}, {"after", is}};
      json["units"][key] = unit;
      finding.text += fmt::format("  {:<40} {:>11.5g} {:>11.5g} {}\n", key, was, is, unit);
    };
    for (const TunedClocks::Key& key : clocks_.keys) list(key.name, key.before, key.after, "s");
    for (std::size_t k = 0; k < tuned.size(); ++k)
      list(tuning_.keys()[k].name, tuning_.start()[k], tuned[k], tuning_.keys()[k].key.unit);
    if (plan().replays && !has_truth(plan())) {
      const GaussMarkovOffer offer = offer_gauss_markov(tuned_study, plan(), after, execution);
      for (const std::string& warning : offer.warnings) warnings.add("{}", warning);
      for (const auto& [key, value] : offer.keys)
        json["tune"]["gauss_markov"][key.name()] = value.toml();
    }
    const auto findings = gravest_findings(after.judgement.checks, after.judgement.verdict);
    finding.text += fmt::format(
        "\nOn data that were not fitted, {}:\n{}\nVerdict after tuning: {}{}\n",
        tuning_.held_out() + (clocks_.keys.empty() ? "" : ", both with that shift in time"),
        trials_text(before, after), name_of(after.judgement.verdict),
        findings.empty() ? "" : fmt::format(" ({})", fmt::join(findings, "; ")));
    if (share == 0) {
      finding.text += "\n" + why_the_values_stay(tuning_, before, fitted) + ".\n";
      warnings.add("{}", why_the_values_stay(tuning_, before, fitted));
    } else if (share < 1) {
      finding.text += fmt::format(
          "\nThe values go {:.0f} % of the way to those that fit best, which are worse there: "
          "{}.\n",
          100 * share, listed(what_is_worse(before, fitted, plan().tolerance)));
    }
    original_.note_uses_of(study_);
    return finding;
  }

 private:
  /// Goes back towards the study's own values until the held-out data are no worse than with those.
  /// Returns the share of the way that is left.
  double settle_for_no_worse(const Launcher& launcher, const Execution& execution,
                             const Tuning::Trial& before, Numbers& tuned,
                             Tuning::Trial& after) const {
    const Numbers best = tuned;
    const Numbers& start = tuning_.start();
    for (const double share : {1.0, 0.5, 0.25}) {
      for (std::size_t k = 0; k < best.size() && share < 1; ++k)
        tuned[k] = start[k] > 0 && best[k] > 0 ? start[k] * std::pow(best[k] / start[k], share)
                                               : std::lerp(start[k], best[k], share);
      if (share < 1) after = tuning_.trial(launcher, tuned, execution.resources());
      if (what_is_worse(before, after, plan().tolerance).empty()) return share;
    }
    tuned = start;
    after = before;
    return 0;
  }

  void write_generation(TableText& file) const {
    if (done_ == 0) {
      file.cell("generation,cost");
      for (const Varied& key : tuning_.keys()) file.cell(key.name);
      file.end_row();
    }
    file.cell(std::to_string(done_));
    file.cell(search_.least_cost());
    const Numbers best = tuning_.settings_at(search_.best());
    for (std::size_t k = 0; k < listed_keys_; ++k) file.cell(best[k]);
    file.end_row();
  }

  /// With the keys that apply to a run of it: on a log, no noise of the truth model that a tuned
  /// assumption has replaced.
  static std::string text_of(const Study& tuned) {
    const Study run = tuned.fresh_copy();
    Warnings unheard;
    make_plan(run, unheard);
    auto keys = applied_keys(run);
    for (const AnyKey& name : std::initializer_list<AnyKey>{keys::study.format, keys::study.model})
      keys[name] = tuned.find(name)->written;
    return study_text(tuned.schema(), keys) + modes_text(tuned);
  }

  const Study& original_;
  TunedClocks clocks_;
  const Study& study_;
  Tuning tuning_;
  std::uint64_t population_;
  std::uint64_t generations_;
  Search search_;
  std::size_t listed_keys_;  ///< In tuning.csv
  std::uint64_t done_ = 0;
};

}  // namespace

std::unique_ptr<Job> tune_job(const Study& study, Warnings& warnings) {
  return std::make_unique<TuneJob>(study, warnings);
}

}  // namespace kfleet
