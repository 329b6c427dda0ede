
#include "host/front/cli/commands.hpp"
#include "host/front/cli/interruption.hpp"
#include "host/front/cli/progress_bar.hpp"
#include "host/output/results/simulated_log.hpp"

namespace kfleet {
namespace {

namespace fs = std::filesystem;

Warnings warnings_on(const Console& console) {
  return Warnings([&](const std::string& text) { console.errors << "warning: " << text << '\n'; });
}

fs::path output_folder(const StudyOptions& options, const std::string& suffix) {
  if (!options.out.empty()) return options.out;
  return fs::path("results") / (fs::path(options.study).stem().string() + suffix);
}

}  // namespace

Exit study_command(const StudyKind& kind, const StudyOptions& options, const Console& console) {
  Warnings warnings = warnings_on(console);
  RunRequest request = options.request;
  request.folder = output_folder(options, kind.folder_suffix);
  // Work that does not ask whether to stop is ended by the signal itself.
  std::optional<Interruption> interruption;
  if (kind.takes(StudyKind::stopping)) interruption.emplace();
  request.should_stop = Interruption::requested;
  request.on_note = [&](const std::string& note) { console.errors << "note: " << note << '\n'; };
  if (kind.takes(StudyKind::verdict)) {
    request.ranks = console.ranks;
    if (const std::string lone = warning_of_lone_tasks(console.ranks); !lone.empty())
      warnings.add("{}", lone);
  } else if (console.ranks != nullptr && console.ranks->rank() != 0) {
    return Exit::done;
  }
  StudyResults results;
  {
    ProgressBar bar(console.errors, console.errors_are_on_terminal);
    request.on_progress = [&](double share, double seconds) { bar.show(share, seconds); };
    results = kind.run(kind.study_from(options.study, options.overrides), request, warnings);
  }
  if (results.text.empty()) return Exit::done;
  console.out << results.text << "\nResults are in " << request.folder.string()
              << ", and their plots in report.html\n"
              << results.next_step;
  if (options.require_consistent && results.summary["verdict"] != "consistent") {
    console.errors << "--require-consistent: the verdict is "
                   << results.summary["verdict"].get<std::string>() << '\n';
    return Exit::requirement_failed;
  }
  return results.fails ? Exit::requirement_failed : Exit::done;
}

Exit simulate_command(const StudyOptions& options, const Console& console) {
  Warnings warnings = warnings_on(console);
  const Study study = load_study(options.study, options.overrides);
  const Plan plan = make_plan(study, warnings);
  warn_of_idle_keys(study, warnings);
  const fs::path folder = output_folder(options, options.logs == 0 ? "-log" : "-logs");
  if (options.logs > 0) {
    write_simulated_logs(study, plan, options.logs, folder);
    console.out << fmt::format(
        "Runs 0 to {} are logs in {}. Once your filter has written estimates.csv into each:\n  "
        "kfleet score {}\n",
        options.logs - 1, folder.string(), (folder / "score.toml").string());
    return Exit::done;
  }
  write_simulated_log(study, plan, folder);
  console.out << fmt::format("Run {} is a log in {}. To replay it:\n  kfleet run {}\n",
                             plan.first_run, folder.string(), (folder / "study.toml").string());
  return Exit::done;
}

}  // namespace kfleet
