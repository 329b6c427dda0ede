// `kfleet run` and `kfleet tune`: which job a study asks for.

#include "host/studies/hypotheses/bank.hpp"
#include "host/studies/run_job.hpp"

namespace kfleet {
namespace {

void fit_the_reference(Study& study, const RunRequest& request, Warnings& warnings) {
  if (request.backend != "reference" || study[keys::study.precision] != Precision::f32) return;
  warnings.add("the reference computes in f64 alone, and does so here");
  study.set(keys::study.precision, Precision::f64);
}

StudyResults run_planned(const std::unique_ptr<Job>& job, const Study& study,
                         const KeyTable& varied, const RunRequest& request, Warnings& warnings) {
  if (&varied != &keys::study && job->plan().scenario.logs > 1)
    refuse("readings: found {} logs; a tuning, a sweep or a bank of hypotheses takes one",
           job->plan().scenario.logs);
  warn_of_idle_keys(study, warnings);
  return run_job(*job, study, varied, request, warnings);
}

}  // namespace

StudyResults run_study(Study&& study, const RunRequest& request, Warnings& warnings) {
  fit_the_reference(study, request, warnings);
  const bool sweeps = !study.varied(keys::sweep).empty();
  const bool weighs = Bank::is_asked_for(study);
  if (sweeps && weighs)
    refuse("{}: found both a sweep and hypotheses; expected one of them", study.name());
  if (study.is_word(keys::study.runs) && (sweeps || weighs))
    study.reject(keys::study.runs,
                 fmt::format("that settles one verdict; expected a number with a {}",
                             sweeps ? "sweep" : "bank of hypotheses"));
  if (sweeps) return run_planned(sweep_job(study, warnings), study, keys::sweep, request, warnings);
  if (weighs)
    return run_planned(hypotheses_job(study, warnings), study, keys::hypotheses, request, warnings);
  return run_planned(request.estimates != nullptr ? arrays_job(study, *request.estimates, warnings)
                                                  : runs_job(study, warnings),
                     study, keys::study, request, warnings);
}

StudyResults run_tuning(Study&& study, const RunRequest& request, Warnings& warnings) {
  fit_the_reference(study, request, warnings);
  if (const bool sweeps = !study.varied(keys::sweep).empty(); sweeps || Bank::is_asked_for(study))
    warnings.add("a tuning leaves out the study's {}", sweeps ? "sweep" : "hypotheses");
  if (study.is_word(keys::study.runs))
    study.reject(keys::study.runs, "a tuning compares filters on the same runs; expected a number");
  StudyResults results =
      run_planned(tune_job(study, warnings), study, keys::tune, request, warnings);
  if (!results.summary.is_null() && results.summary["tune"]["share_taken"] > 0)
    results.next_step = fmt::format("To run the tuned study:\n  kfleet run {}\n",
                                    results.files.place_of("tuned.toml"));
  return results;
}

}  // namespace kfleet
