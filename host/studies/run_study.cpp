#include "host/studies/run_study.hpp"

#include <chrono>
#include <thread>

#include "host/engine/run/choose.hpp"
#include "host/input/study/print.hpp"
#include "host/output/report/report.hpp"
#include "host/studies/hypotheses/bank.hpp"
#include "host/studies/job.hpp"
#include "host/studies/saved_progress.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

/// The table of what is varied, or none.
const KeyTable& kind_of(const Study& study, bool tunes, Warnings& warnings) {
  const bool sweeps = !study.varied(keys::sweep).empty();
  const bool weighs = Bank::is_asked_for(study);
  if (tunes) {
    if (sweeps || weighs)
      warnings.add("a tuning leaves out the study's {}", sweeps ? "sweep" : "hypotheses");
    return keys::tune;
  }
  if (sweeps && weighs)
    refuse("{}: found both a sweep and hypotheses; expected one of them", study.name());
  if (sweeps) return keys::sweep;
  if (weighs) return keys::hypotheses;
  return keys::study;
}

std::unique_ptr<Job> job_of(const std::string& kind, const Study& study, const RunRequest& request,
                            Warnings& warnings) {
  if (request.scores) return score_job(study, warnings);
  if (request.estimates != nullptr && kind.empty())
    return arrays_job(study, *request.estimates, warnings);
  if (kind == "tune") return tune_job(study, warnings);
  if (kind == "sweep") return sweep_job(study, warnings);
  return kind == "hypotheses" ? hypotheses_job(study, warnings) : runs_job(study, warnings);
}

/// `auto` may choose otherwise the next time, and a study ends on the back end that began it.
std::string wanted_backend(const RunRequest& request) {
  if (request.backend != "auto" || !request.resumes) return request.backend;
  std::string wanted = request.backend;
  if (request.ranks == nullptr || request.ranks->rank() == 0) {
    if (const auto bytes = OutputFolder::progress_in(request.folder))
      wanted = SavedProgress::in(*bytes).backend();
  }
  return request.ranks == nullptr ? wanted : request.ranks->broadcast(wanted);
}

Execution execution_for(const Job& job, const RunRequest& request, Warnings& warnings,
                        std::string& unsaid) {
  int threads = usable_cores();
  if (request.ranks != nullptr) {
    const auto cores = static_cast<int>(std::thread::hardware_concurrency());
    threads = std::clamp(cores / request.ranks->local_count(), 1, threads);
  }
  if (request.threads > 0) threads = request.threads;
  const Choice choice = choose_backend(wanted_backend(request), job.plan(), job.workload(), threads,
                                       warnings, request.ranks);
  for (const std::string& note : choice.notes) {
    if (request.on_note) request.on_note(note);
    if (!request.on_note) unsaid += "note: " + note + "\n";
  }
  Execution execution{choice.backend, threads};
  execution.ranks = request.ranks;
  // The first rank saves the progress and then ends the others.
  if (execution.writes()) execution.should_stop = request.should_stop;
  return execution;
}

/// The first rank's side of a job: its folder, its clock and its saved progress.
class Recorder {
 public:
  Recorder(Job& job, const RunRequest& request, int threads)
      : job_(job), request_(request), output_(request.folder, "results", names_of(job), threads) {}

  OutputFolder& output() { return output_; }
  double seconds() const {
    return seconds_before_ + std::chrono::duration<double>(Clock::now() - start_).count();
  }

  /// Returns the first unit that is still to do.
  std::uint64_t start(const Study& study, const Fingerprint& fingerprint,
                      const Execution& execution, Warnings& warnings) {
    const auto bytes = OutputFolder::progress_in(request_.folder);
    std::optional<SavedProgress> resumed;
    if (bytes && request_.resumes)
      resumed = usable(SavedProgress::in(*bytes), study, fingerprint, warnings);
    if (resumed) {
      SavedProgress& saved = *resumed;
      if (saved.format < progress_format) job_.upgrade(saved, execution);
      Archive archive(saved.numbers, false);
      job_.keep(archive);
      output_.go_on(saved.sizes);
      progress_.units_done = saved.units_done;
      seconds_before_ = saved.seconds;
    } else {
      if (request_.resumes && !bytes)
        warnings.add("--resume: {} has no saved progress, so the study starts afresh",
                     request_.folder.string());
      if (bytes && !request_.resumes && !request_.scores)
        warnings.add(
            "{} has an unfinished study, which this one replaces; --resume would go on with it",
            request_.folder.string());
      constexpr double report_bytes = 1e6;
      output_.begin(job_.bytes() + report_bytes);
    }
    progress_.fingerprint = fingerprint;
    start_ = Clock::now();
    next_save_ = seconds() + request_.save_every;
    return progress_.units_done;
  }

  void show(double share) const {
    if (request_.on_progress) request_.on_progress(share, seconds() - seconds_before_);
  }

  void note(std::uint64_t done, std::uint64_t total) {
    progress_.units_done = done;
    show(static_cast<double>(done) / static_cast<double>(total));
    if (seconds() >= next_save_) save();
  }

  void save() {
    if (progress_.units_done == 0 || request_.scores) return;  // A score cannot be resumed.
    progress_.seconds = seconds();
    progress_.sizes = output_.sync();
    Archive archive(progress_.numbers, true);
    job_.keep(archive);
    output_.save_progress(progress_.bytes());
    // However slow the disk, saving takes no more than a twentieth of the time.
    const double took = seconds() - progress_.seconds;
    next_save_ =
        seconds() + (request_.save_every == 0 ? 0 : std::max(request_.save_every, 20 * took));
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::optional<SavedProgress> usable(SavedProgress saved, const Study& study,
                                      const Fingerprint& fingerprint, Warnings& warnings) const {
    const bool adds_up =
        saved.format == progress_format || saved.upgrade_fingerprint(fingerprint, job_.plan());
    if (const std::string changed = difference(saved.fingerprint, fingerprint, study);
        !changed.empty())
      refuse("--resume: the study has changed: {}. Undo that, or run without --resume", changed);
    if (adds_up) return saved;
    warnings.add(
        "--resume: an earlier kfleet took this study's steps or read its files otherwise, so its "
        "runs are made again");
    return std::nullopt;
  }

  static std::vector<std::string> names_of(const Job& job) {
    std::vector<std::string> names = job.files();
    names.insert(names.end(), {"study.toml", "report.html", "summary.json"});
    return names;
  }

  Job& job_;
  const RunRequest& request_;
  OutputFolder output_;
  SavedProgress progress_;
  Clock::time_point start_;
  double seconds_before_ = 0;
  double next_save_ = 0;
};

void run_beside_the_first(Job& job, const Study& study, const Fingerprint& fingerprint,
                          const Execution& execution) {
  const SavedProgress first = SavedProgress::in(execution.ranks->broadcast(""));
  if (first.fingerprint != fingerprint) {
    refuse("the ranks must agree, but between the first and this one {}",
           difference(first.fingerprint, fingerprint, study));
  }
  job.run(execution, nullptr, first.units_done);
}

Finding run_and_finish(Job& job, Recorder& recorder, const Execution& execution,
                       std::uint64_t first_unit, Warnings& warnings) {
  try {
    job.run(execution, &recorder.output(), first_unit);
  } catch (const Interrupted&) {
    recorder.save();
    throw;
  }
  const double seconds = recorder.seconds();
  if (recorder.output().has_progress()) recorder.save();
  return job.finish(execution, seconds, recorder.output(), warnings);
}

}  // namespace

RunAnswer run_study(Study study, const RunRequest& request, Warnings& warnings) {
  if (request.backend == "reference" && !request.scores &&
      study[keys::study.precision] == Precision::f32) {
    warnings.add("the reference computes in f64 alone, and does so here");
    study.set(keys::study.precision, Precision::f64);
  }
  const KeyTable& table = request.scores ? keys::study : kind_of(study, request.tunes, warnings);
  const std::string& kind = table.name();
  if (study.is_word(keys::study.runs) && !kind.empty() && kind != "tune")
    study.reject(keys::study.runs,
                 fmt::format("that settles one verdict; expected a number with a {}",
                             kind == "sweep" ? "sweep" : "bank of hypotheses"));
  if (study.is_word(keys::study.runs) && kind == "tune")
    study.reject(keys::study.runs, "a tuning compares filters on the same runs; expected a number");
  const std::unique_ptr<Job> job = job_of(kind, study, request, warnings);
  if (!kind.empty() && job->plan().world.logs > 1)
    refuse("readings: found {} logs; a tuning, a sweep or a bank of hypotheses takes one",
           job->plan().world.logs);
  // A study that is scored may well be the one that made its logs.
  if (!request.scores) warn_of_idle_keys(study, warnings);
  std::string notes;
  Execution execution = execution_for(*job, request, warnings, notes);
  const DeviceRelease release{execution.backend};
  const std::uint64_t units = job->prepare(execution);
  const Fingerprint fingerprint =
      fingerprint_of(study, table, job->plan(), execution.backend.name, units);
  if (!execution.writes()) {
    run_beside_the_first(*job, study, fingerprint, execution);
    return {};
  }

  Recorder recorder(*job, request, execution.threads);
  OutputFolder& output = recorder.output();
  const std::uint64_t first_unit = recorder.start(study, fingerprint, execution, warnings);
  if (request.ranks != nullptr)
    request.ranks->broadcast(SavedProgress{fingerprint, first_unit}.bytes());
  execution.on_progress = [&](std::uint64_t done, std::uint64_t total) {
    recorder.note(done, total);
  };
  execution.on_the_way = [&](double share) { recorder.show(share); };
  constexpr const char* way_on = "The progress is saved: repeat the command with --resume";
  try {
    Finding finding = run_and_finish(*job, recorder, execution, first_unit, warnings);
    const std::vector<FieldUse>& fields = job->plan().world.fields;
    output.file("study.toml")
        .write(applied_text(study, table) +
               (fields.empty() ? "" : "\n" + fields_text(fields, "# ")));
    for (const FieldUse& use : fields)
      finding.summary["fields"].push_back({{"table", use.table},
                                           {"sensor", use.sensor},
                                           {"file", use.file},
                                           {"fields", use.fields},
                                           {"unit", use.unit},
                                           {"axes", use.axes}});
    finding.summary["warnings"] = warnings.all();
    // A warning may quote a file name that is not UTF-8.
    output.file("summary.json")
        .write(finding.summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
    output.flush();
    output.file("report.html")
        .write(report_html({{std::filesystem::path(study.name()).stem(), output.staging()}}));
    output.commit();
    return {finding.summary["verdict"], notes + finding.text,
            request.tunes && finding.summary["tune"]["share_taken"] > 0};
  } catch (const Interrupted&) {
    if (!output.has_progress()) throw;
    throw Interrupted(fmt::format("interrupted. {}", way_on));
  } catch (const std::system_error& error) {
    if (!output.has_progress()) throw;
    throw std::runtime_error(fmt::format("{}. {}", error.what(), way_on));
  }
}

}  // namespace kfleet
