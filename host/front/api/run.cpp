
#include <numeric>

#include "host/engine/cache/plugins.hpp"
#include "host/engine/run/launcher.hpp"
#include "host/front/api/options.hpp"
#include "host/output/results/simulated_log.hpp"
#include "host/studies/runs/estimates.hpp"

namespace kfleet {
namespace {

Study study_on(const std::string& source, const std::vector<LogArray>& log, Options options) {
  if (log.empty()) refuse("readings: found none; expected an array for each measurement");
  if (options.resume) refuse("resume: a replay of arrays saves no progress");
  std::vector<NamedArray> arrays;
  for (const LogArray& array : log) {
    const double count = std::accumulate(
        array.shape.begin(), array.shape.end(), 1.0,
        [](double product, std::size_t size) { return product * static_cast<double>(size); });
    if (count != static_cast<double>(array.numbers.size()))
      refuse("{}: found {} numbers; expected {} for the shape ({})", array.table,
             array.numbers.size(), count, fmt::join(array.shape, ", "));
    arrays.push_back({array.table, array.name, array.numbers.data(), array.shape});
  }
  options.set.emplace_back("log.format", "csv");
  Study study = study_with(source, options);
  study.set_arrays(arrays);
  return study;
}

}  // namespace

inline namespace v1 {

struct ResultsOwner {
  static Results of(const StudyKind& kind, Study study, const Options& options,
                    EstimateArrays* estimates = nullptr) {
    if (options.resume && options.out.empty())
      refuse("resume: expected `out`, the folder of the unfinished study");
    const RunRequest request{.folder = options.out,
                             .backend = options.backend,
                             .threads = options.threads,
                             .resumes = options.resume,
                             .save_every = study.arrays().empty() ? 5 : HUGE_VAL,
                             .should_stop = options.should_stop,
                             .estimates = estimates};
    Warnings warnings;
    try {
      StudyResults found = kind.run(std::move(study), request, warnings);
      return Results(std::make_shared<Results::Inside>(
          Results::Inside{std::move(found.summary), found.files}));
    } catch (const Interrupted&) {
      if (estimates != nullptr) throw Interrupted();
      throw;
    }
  }
};

Results perform(const std::string& kind, const std::string& study, const Options& options) {
  const StudyKind& found = kind_named(kind);
  return ResultsOwner::of(found, study_with(study, options, found), options);
}

std::vector<std::pair<std::string, std::string>> kinds() {
  std::vector<std::pair<std::string, std::string>> all;
  for (const StudyKind& kind : study_kinds()) all.emplace_back(kind.name, kind.help);
  return all;
}

std::vector<std::string> simulate(const std::string& study, std::size_t logs,
                                  const Options& options) {
  if (logs < 1 || logs > most_logs) refuse("logs: found {}; expected 1 to {}", logs, most_logs);
  if (options.out.empty()) refuse("out: expected the folder for the logs");
  const Study loaded = study_with(study, options);
  Warnings warnings;
  const Plan plan = make_plan(loaded, warnings);
  warn_of_idle_keys(loaded, warnings);
  write_simulated_logs(loaded, plan, static_cast<std::uint32_t>(logs), options.out);
  return warnings.all();
}

Replayed replay(const std::string& study, const std::vector<LogArray>& log, bool full_covariance,
                const Options& options) {
  EstimateArrays found{full_covariance};
  Results results =
      ResultsOwner::of(kind_named("run"), study_on(study, log, options), options, &found);
  return {std::move(results), found.logs,      found.times,      found.columns,
          found.states,       found.estimates, found.covariances};
}

Results tune_on(const std::string& study, const std::vector<LogArray>& log,
                const Options& options) {
  return ResultsOwner::of(kind_named("tune"), study_on(study, log, options), options);
}

void load_plugin(const std::filesystem::path& file) { add_plugin(file); }

std::string version() { return KFLEET_VERSION; }

}  // namespace v1
}  // namespace kfleet
