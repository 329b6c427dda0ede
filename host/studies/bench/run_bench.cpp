

#include "host/analysis/step/choose_step.hpp"
#include "host/engine/run/trial.hpp"
#include "host/input/study/print.hpp"
#include "host/studies/bench/timings.hpp"
#include "host/studies/publisher.hpp"
#include "host/support/machine.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// The plan of the study, or of its start where even the smallest batches would take too long.
Plan plan_to_time(Study& study, const Execution& execution, Warnings& warnings) {
  constexpr double most_seconds = 0.25;  // The time of one run
  Plan plan = make_plan(study, warnings);
  warn_of_idle_keys(study, warnings);
  choose_step(plan);
  const double seconds = timed_on_cpu(plan, {}, execution.backend, 1);
  if (seconds <= most_seconds) return plan;
  const double duration = std::ceil(to_seconds(plan.scenario.duration) * most_seconds / seconds);
  if (duration >= to_seconds(plan.scenario.duration)) return plan;
  warnings.add("one run takes about {:.2g} s, so only the study's first {} s are timed", seconds,
               duration);
  study.set(keys::study.duration, duration);
  Warnings heard_already;
  Plan start = make_plan(study, heard_already);
  take_step_of(plan, start);
  return start;
}

/// One run may well go another way in f32, so the largest batch decides.
bool all_agree(const Timings& found, Warnings& warnings) {
  bool agree = true;
  for (const TimingSeries& series : found.series) {
    const Timing& largest = series.timings.back();
    if (largest.agrees) continue;
    agree = false;
    warnings.add(
        "{} in {} disagrees with the CPU in f64: other runs fail, or the mean is off by {:.2g} %",
        series.backend.name, name_of(series.precision), 100 * largest.difference);
  }
  return agree;
}

std::vector<std::string> findings_in(const Timings& found, bool agree) {
  std::vector<std::string> lines;
  if (agree) lines.emplace_back("Each back end and precision agrees with the CPU in f64.");
  if (!found.series.back().backend.is_device()) {
    const Devices devices = find_devices();
    lines.push_back(fmt::format(
        "Only the CPU was timed ({}).",
        devices.usable.empty() ? devices.why_none : "the plugin was built without CUDA"));
    return lines;
  }
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    const auto from = found.gpu_wins_from(precision);
    lines.push_back(from ? fmt::format("In {} the GPU wins from about {} runs, with its start of "
                                       "{:.2g} s.",
                                       name_of(precision), *from, found.device_start)
                         : fmt::format("In {} the CPU wins at every size.", name_of(precision)));
  }
  return lines;
}

Json rows_of(const Plan& plan, const Timings& found) {
  Json rows = Json::array();
  for (const TimingSeries& series : found.series) {
    for (const Timing& timing : series.timings) {
      rows.push_back(
          {{"backend", series.backend.name},
           {"target", series.backend.target},
           {"precision", name_of(series.precision)},
           {"runs", timing.runs},
           {"seconds", timing.seconds},
           {"steps_per_second", 1.0 * plan.timeline.steps * timing.runs / timing.seconds},
           {"difference", timing.difference}});
    }
  }
  return rows;
}

/// Also returns it for the terminal.
std::string write_table(const Json& rows, TableText& file) {
  constexpr std::string_view line = "  {:<8} {:<9} {:>8} {:>10} {:>15} {:>11}\n";
  std::string text =
      fmt::format(line, "back end", "precision", "runs", "seconds", "steps a second", "difference");
  file.write("backend,precision,runs,seconds,steps_per_second,difference\n");
  for (const Json& row : rows) {
    const auto word = [&](const char* name) { return row[name].get<std::string>(); };
    const auto shown = [&](const char* name) {
      return fmt::format("{:.3g}", row[name].get<double>());
    };
    for (const char* name : {"backend", "precision"}) file.cell(word(name));
    file.count_cell(row["runs"]);
    for (const char* name : {"seconds", "steps_per_second", "difference"})
      file.cell(row[name].get<double>());
    file.end_row();
    text += fmt::format(line, word("backend"), word("precision"), row["runs"].dump(),
                        shown("seconds"), shown("steps_per_second"), shown("difference"));
  }
  return text;
}

}  // namespace

StudyResults run_bench(Study&& study, const RunRequest& request, Warnings& warnings) {
  warn_of_variations_left_out(study, "a benchmark times plain runs, and", warnings);
  const Execution execution{best_cpu_backend(study.model()), request.threads_or_cores(),
                            request.should_stop};
  const Plan plan = plan_to_time(study, execution, warnings);
  if (plan.smooths) warnings.add("a benchmark times the filter, and not the smoother");
  Publisher publisher(request, "timings", {"backends.csv", "study.toml"});
  ResultSink& output = publisher.sink();
  output.begin(1e6);
  const Timings found = time_backends(plan, study[keys::analysis.samples], execution);

  const bool agree = all_agree(found, warnings);
  const std::vector<std::string> findings = findings_in(found, agree);
  Json summary = {
      {"format", results_format},
      {"version", KFLEET_VERSION},
      {"model", plan.model->info.name},
      {"verdict", agree ? "agree" : "disagree"},
      {"duration", to_seconds(plan.scenario.duration)},
      {"steps", plan.timeline.steps},
      {"threads", execution.threads},
      {"backends", rows_of(plan, found)},
      {"gpu_start", found.series.back().backend.is_device() ? Json(found.device_start) : Json()},
      {"findings", findings},
      {"warnings", warnings.all()}};
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    const auto from = found.gpu_wins_from(precision);
    summary["gpu_wins_from"][name_of(precision)] = from ? Json(*from) : Json();
  }
  const std::string table = write_table(summary["backends"], output.file("backends.csv"));
  output.file("study.toml").write(applied_text(study));
  const std::string text =
      fmt::format("{}: runs of {} on {}\n\n{}\n{}\n", plan.model->info.name,
                  counted(plan.timeline.steps, "step"), counted(execution.threads, "thread"), table,
                  fmt::join(findings, "\n"));
  return publisher.publish({.summary = summary, .text = text, .fails = !agree}, study.name(),
                           warnings);
}

}  // namespace kfleet
