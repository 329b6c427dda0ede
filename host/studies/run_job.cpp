#include "host/studies/run_job.hpp"

#include <chrono>
#include <thread>

#include "host/engine/run/choose.hpp"
#include "host/input/study/print.hpp"
#include "host/studies/upgrade.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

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

/// The first rank's side of a job: its files, its clock and its saved progress.
class Recorder {
 public:
  Recorder(Job& job, const RunRequest& request, int threads)
      : job_(job), request_(request), publisher_(request, "results", files_of(job), threads) {}

  Publisher& publisher() { return publisher_; }
  bool has_progress() {
    return publisher_.folder() != nullptr && publisher_.folder()->has_progress();
  }
  double seconds() const {
    return seconds_before_ + std::chrono::duration<double>(Clock::now() - start_).count();
  }

  /// Returns the first unit that is still to do.
  std::uint64_t start(const Study& study, const Fingerprint& fingerprint,
                      const Execution& execution, Warnings& warnings) {
    const auto bytes =
        request_.folder.empty() ? std::nullopt : OutputFolder::progress_in(request_.folder);
    std::optional<SavedProgress> resumed;
    if (bytes && request_.resumes)
      resumed = upgraded(SavedProgress::in(*bytes), job_, study, fingerprint, execution, warnings);
    if (resumed) {
      Archive archive(resumed->numbers, false);
      job_.serialize(archive);
      publisher_.folder()->go_on(resumed->sizes);
      progress_.units_done = resumed->units_done;
      seconds_before_ = resumed->seconds;
    } else {
      if (request_.resumes && !bytes)
        warnings.add("--resume: {} has no saved progress, so the study starts afresh",
                     request_.folder.string());
      if (bytes && !request_.resumes && job_.can_resume())
        warnings.add(
            "{} has an unfinished study, which this one replaces; --resume would go on with it",
            request_.folder.string());
      constexpr double report_bytes = 1e6;
      publisher_.sink().begin(job_.bytes() + report_bytes);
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
    OutputFolder* const folder = publisher_.folder();
    if (progress_.units_done == 0 || folder == nullptr || !job_.can_resume()) return;
    progress_.seconds = seconds();
    progress_.sizes = folder->sync();
    Archive archive(progress_.numbers, true);
    job_.serialize(archive);
    folder->save_progress(progress_.bytes());
    // However slow the disk, saving takes no more than a twentieth of the time.
    const double took = seconds() - progress_.seconds;
    next_save_ =
        seconds() + (request_.save_every == 0 ? 0 : std::max(request_.save_every, 20 * took));
  }

 private:
  using Clock = std::chrono::steady_clock;

  static std::vector<std::string> files_of(const Job& job) {
    std::vector<std::string> names = job.files();
    names.emplace_back("study.toml");
    return names;
  }

  Job& job_;
  const RunRequest& request_;
  Publisher publisher_;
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
    job.run(execution, &recorder.publisher().sink(), first_unit);
  } catch (const Interrupted&) {
    recorder.save();
    throw;
  }
  const double seconds = recorder.seconds();
  if (recorder.has_progress()) recorder.save();
  return job.finish(execution, seconds, recorder.publisher().sink(), warnings);
}

}  // namespace

StudyResults run_job(Job& job, const Study& study, const KeyTable& varied,
                     const RunRequest& request, Warnings& warnings) {
  std::string notes;
  Execution execution = execution_for(job, request, warnings, notes);
  const DeviceRelease release{execution.backend};
  const std::uint64_t units = job.prepare(execution);
  const Fingerprint fingerprint =
      fingerprint_of(study, varied, job.plan(), execution.backend.name, units);
  if (!execution.writes()) {
    run_beside_the_first(job, study, fingerprint, execution);
    return {};
  }

  Recorder recorder(job, request, execution.threads);
  const std::uint64_t first_unit = recorder.start(study, fingerprint, execution, warnings);
  if (request.ranks != nullptr)
    request.ranks->broadcast(SavedProgress{fingerprint, first_unit}.bytes());
  execution.on_progress = [&](std::uint64_t done, std::uint64_t total) {
    recorder.note(done, total);
  };
  execution.on_the_way = [&](double share) { recorder.show(share); };
  constexpr const char* way_on = "The progress is saved: repeat the command with --resume";
  try {
    Finding finding = run_and_finish(job, recorder, execution, first_unit, warnings);
    finding.text.insert(0, notes);
    const std::vector<FieldUse>& fields = job.plan().scenario.fields;
    recorder.publisher()
        .sink()
        .file("study.toml")
        .write(applied_text(study, varied) +
               (fields.empty() ? "" : "\n" + fields_text(fields, "# ")));
    for (const FieldUse& use : fields)
      finding.summary["fields"].push_back({{"table", use.table},
                                           {"sensor", use.sensor},
                                           {"file", use.file},
                                           {"fields", use.fields},
                                           {"unit", use.unit},
                                           {"axes", use.axes},
                                           {"quantity", use.quantity}});
    finding.is_of_runs = true;
    return recorder.publisher().publish(std::move(finding), study.name(), warnings);
  } catch (const Interrupted&) {
    if (!recorder.has_progress()) throw;
    throw Interrupted(fmt::format("interrupted. {}", way_on));
  } catch (const std::system_error& error) {
    if (!recorder.has_progress()) throw;
    throw std::runtime_error(fmt::format("{}. {}", error.what(), way_on));
  }
}

}  // namespace kfleet
