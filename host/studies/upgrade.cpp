#include "host/studies/upgrade.hpp"

#include "host/input/study/schema.hpp"

namespace kfleet {
namespace {

void rename_keys(Fingerprint& fingerprint, const Study& study) {
  Fingerprint renamed;
  for (const auto& [name, value] : fingerprint) renamed[todays_name(study.schema(), name)] = value;
  fingerprint = std::move(renamed);
}

/// Format 1 has other units, and knows of no chosen step. Returns whether its sums still hold.
bool adopt_fingerprint(Fingerprint& saved, const Fingerprint& now, const Plan& plan) {
  const std::string& covariance = keys::filter.covariance.name();
  saved[units_name] = now.at(units_name);
  if (plan.numerics.is_factored && now.contains(covariance)) saved[covariance] = now.at(covariance);
  const bool reads_otherwise =
      now.contains(files_name) &&
      std::exchange(saved[files_name], now.at(files_name)) != now.at(files_name);
  return !reads_otherwise && !plan.numerics.changes_steps() && !plan.numerics.is_factored &&
         !plan.timeline.moves_epochs;
}

}  // namespace

std::optional<SavedProgress> upgraded(SavedProgress saved, Job& job, const Study& study,
                                      const Fingerprint& now, const Execution& execution,
                                      Warnings& warnings) {
  const bool is_old = saved.format < progress_format;
  rename_keys(saved.fingerprint, study);
  const bool adds_up = !is_old || adopt_fingerprint(saved.fingerprint, now, job.plan());
  if (const std::string changed = difference(saved.fingerprint, now, study); !changed.empty())
    refuse("--resume: the study has changed: {}. Undo that, or run without --resume", changed);
  if (!adds_up) {
    warnings.add(
        "--resume: an earlier kfleet took this study's steps or read its files otherwise, so its "
        "runs are made again");
    return std::nullopt;
  }
  if (!is_old) return saved;
  job.upgrade(saved, execution);
  // A count that was not kept then starts as a new job's does.
  Archive::Contents fresh;
  Archive archive(fresh, true);
  job.serialize(archive);
  saved.numbers.merge(fresh);
  return saved;
}

}  // namespace kfleet
