#include <cstdlib>
#include <numeric>

#include "host/engine/cache/plugins.hpp"
#include "host/engine/run/launcher.hpp"
#include "host/front/api/options.hpp"
#include "host/output/results/simulated_log.hpp"
#include "host/studies/bench/run_bench.hpp"
#include "host/studies/run_study.hpp"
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
  static std::shared_ptr<const std::filesystem::path> temporary_folder() {
    std::string name = (std::filesystem::temp_directory_path() / "kfleet-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr)
      throw std::system_error(errno, std::generic_category(), "cannot create " + name);
    return {new std::filesystem::path(name), [](const std::filesystem::path* folder) {
              std::error_code ignored;
              remove_all(*folder, ignored);
              delete folder;
            }};
  }

  /// `request` says what kind of work it is.
  static Results of(Study study, const Options& options, RunRequest request,
                    decltype(&run_study) work = run_study) {
    if (options.resume && options.out.empty())
      refuse("resume: expected `out`, the folder of the unfinished study");
    const auto folder = options.out.empty()
                            ? temporary_folder()
                            : std::make_shared<const std::filesystem::path>(options.out);
    request.folder = *folder;
    request.backend = request.scores ? "reference" : options.backend;
    request.threads = options.threads;
    request.resumes = options.resume;
    request.should_stop = options.should_stop;
    if (options.out.empty() || !study.arrays().empty()) request.save_every = HUGE_VAL;
    Warnings warnings;
    try {
      work(std::move(study), request, warnings);
    } catch (const Interrupted&) {
      if (options.out.empty() || request.estimates != nullptr) throw Interrupted();
      throw;
    }
    Results results(*folder);
    results.folder_ = folder;
    return results;
  }
};

Results run(const std::string& study, const Options& options) {
  return ResultsOwner::of(study_with(study, options), options, {});
}

Results tune(const std::string& study, const Options& options) {
  return ResultsOwner::of(study_with(study, options), options, {.tunes = true});
}

Results score(const std::string& study, const Options& options) {
  return ResultsOwner::of(study_with(study, options), options, {.scores = true});
}

Results bench(const std::string& study, const Options& options) {
  return ResultsOwner::of(study_with(study, options), options, {}, run_bench);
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
  Results results = ResultsOwner::of(study_on(study, log, options), options, {.estimates = &found});
  return {std::move(results), found.logs,      found.times,      found.columns,
          found.states,       found.estimates, found.covariances};
}

Results tune_on(const std::string& study, const std::vector<LogArray>& log,
                const Options& options) {
  return ResultsOwner::of(study_on(study, log, options), options, {.tunes = true});
}

void load_plugin(const std::filesystem::path& file) { add_plugin(file); }

std::string version() { return KFLEET_VERSION; }

}  // namespace v1
}  // namespace kfleet
