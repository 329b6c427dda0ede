
#include "host/front/cli/commands.hpp"
#include "host/front/cli/interruption.hpp"
#include "host/front/cli/progress_bar.hpp"
#include "host/output/results/simulated_log.hpp"
#include "host/studies/allan/allan.hpp"
#include "host/studies/bench/run_bench.hpp"
#include "host/studies/budget/run_budget.hpp"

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

Exit run_command(const StudyOptions& options, const Console& console) {
  Warnings warnings = warnings_on(console);
  const Interruption interruption;
  RunRequest request = options.request;
  request.folder = output_folder(options, request.tunes    ? "-tuned"
                                          : request.scores ? "-scored"
                                                           : "");
  if (request.scores) request.backend = "reference";  // Its scorer is all that runs.
  request.ranks = console.ranks;
  request.should_stop = Interruption::requested;
  request.on_note = [&](const std::string& note) { console.errors << "note: " << note << '\n'; };
  if (const std::string lone = warning_of_lone_tasks(console.ranks); !lone.empty())
    warnings.add("{}", lone);
  RunAnswer answer;
  {
    ProgressBar bar(console.errors, console.errors_are_on_terminal);
    request.on_progress = [&](double share, double seconds) { bar.show(share, seconds); };
    answer = run_study(load_study(options.study, options.overrides), request, warnings);
  }
  if (answer.text.empty()) return Exit::done;
  console.out << answer.text << "\nResults are in " << request.folder.string()
              << ", and their plots in report.html\n";
  if (answer.has_tuned)
    console.out << "To run the tuned study:\n  kfleet run "
                << (request.folder / "tuned.toml").string() << '\n';
  if (!options.require_consistent || answer.verdict == "consistent") return Exit::done;
  console.errors << "--require-consistent: the verdict is " << answer.verdict << '\n';
  return Exit::requirement_failed;
}

Exit budget_command(const StudyOptions& options, const Console& console) {
  Warnings warnings = warnings_on(console);
  const fs::path folder = output_folder(options, "-budget");
  console.out << run_budget(load_study(options.study, options.overrides), folder,
                            options.request.threads, warnings)
              << "\nResults are in " << folder.string() << ", and their plots in report.html\n";
  return Exit::done;
}

Exit bench_command(const StudyOptions& options, const Console& console) {
  Warnings warnings = warnings_on(console);
  const Interruption interruption;
  RunRequest request = options.request;
  request.folder = output_folder(options, "-bench");
  request.should_stop = Interruption::requested;
  const RunAnswer answer =
      run_bench(load_study(options.study, options.overrides), request, warnings);
  console.out << answer.text << "\nResults are in " << request.folder.string()
              << ", and their plots in report.html\n";
  return answer.verdict == "agree" ? Exit::done : Exit::requirement_failed;
}

Exit allan_command(const StudyOptions& options, const Console& console) {
  Warnings warnings = warnings_on(console);
  const fs::path folder = output_folder(options, "-allan");
  console.out << run_allan(options.study, options.overrides, folder, warnings)
              << "\nResults are in " << folder.string() << ", and their plots in report.html\n";
  if (exists(folder / "imu.yaml"))
    console.out << fmt::format("To use them in a study:\n  sensors.noise_file = {}\n",
                               Written::of_text(folder / "imu.yaml").toml());
  return Exit::done;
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
