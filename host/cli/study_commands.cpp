#include <chrono>

#include "host/cli/commands.hpp"
#include "host/cli/interruption.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/cli/summary_text.hpp"
#include "host/results/results.hpp"
#include "host/results/simulated_log.hpp"
#include "host/run/choose.hpp"
#include "host/support/machine.hpp"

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
  const Study study = load_study(options.study, options.overrides);
  Plan plan = make_plan(study, warnings);
  warn_of_idle_keys(study, warnings);
  Execution execution{choose_backend(options.backend, plan, warnings),
                      options.threads == 0 ? usable_cores() : options.threads};
  if (!execution.backend.kernels && plan.precision == Precision::f32) {
    warnings.add("the reference computes in f64 alone, and does so here");
    plan.precision = Precision::f64;
  }

  const Interruption interruption;
  ProgressBar bar(console.errors, console.errors_are_on_terminal);
  const auto start = std::chrono::steady_clock::now();
  execution.should_stop = Interruption::requested;
  execution.on_progress = [&](std::uint64_t done, std::uint64_t total) {
    bar.show(static_cast<double>(done) / static_cast<double>(total),
             std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  };
  const fs::path folder = output_folder(options, "");
  const Outcome outcome = run_into_folder(study, plan, execution, folder, warnings);
  console.out << summary_text(plan, outcome) << "\nResults are in " << folder.string() << '\n';

  if (!options.require_consistent || outcome.summary.verdict == Verdict::consistent)
    return Exit::done;
  console.errors << "--require-consistent: the verdict is " << name_of(outcome.summary.verdict)
                 << '\n';
  return Exit::requirement_failed;
}

Exit simulate_command(const StudyOptions& options, const Console& console) {
  Warnings warnings = warnings_on(console);
  const Study study = load_study(options.study, options.overrides);
  const Plan plan = make_plan(study, warnings);
  warn_of_idle_keys(study, warnings);
  const fs::path folder = output_folder(options, "-log");
  write_simulated_log(study, plan, folder);
  console.out << fmt::format("Run {} is a log in {}. To replay it:\n  kfleet run {}\n",
                             plan.first_run, folder.string(), (folder / "study.toml").string());
  return Exit::done;
}

}  // namespace kfleet
