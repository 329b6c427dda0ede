#pragma once

// The C++ API. Bad input throws InputError with the command line's message; anything else that
// keeps a study from running throws std::runtime_error.

#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "kfleet/input_error.hpp"

// A member has its `= {}` so that a caller who leaves it out gets no warning.
// NOLINTBEGIN(readability-redundant-member-init)
namespace kfleet {  // NOLINT(modernize-concat-nested-namespaces): clang-format 14 misreads that.
inline namespace v1 {

struct Options {
  /// Keys and their values, as after --set.
  std::vector<std::pair<std::string, std::string>> set = {};
  /// The folder for the files. If it is empty, they stay in memory.
  std::filesystem::path out = {};
  std::string backend = "auto";
  int threads = 0;  ///< 0 for every core
  bool resume = false;
  /// Asked from any thread. True ends the study with an exception.
  std::function<bool()> should_stop = {};
};

/// A column of a table. A cell that is empty or no number is NaN among the numbers.
struct ResultColumn {
  std::string name;
  std::vector<double> numbers;
  std::vector<std::string> texts;  ///< Empty unless some cell is no number
};

/// A finished study: its summary, its tables and its report.
class Results {
 public:
  /// Opens the results that this or any earlier version has stored.
  explicit Results(const std::filesystem::path& folder);

  /// Empty if the files are in memory.
  const std::filesystem::path& folder() const;
  /// The text of summary.json.
  const std::string& summary_json() const;
  /// Empty for a budget or an IMU's noise, which have none.
  std::string verdict() const;
  /// A figure of the summary by its dotted path, such as "nees.mean". NaN if it is null.
  double number(const std::string& path) const;
  /// A table by its name, such as "steps", "runs" or "points".
  std::vector<ResultColumn> table(const std::string& name) const;
  /// The numbers of one column of a table.
  std::vector<double> column(const std::string& table_name, const std::string& name) const;
  /// Their names, such as "runs.csv" and "report.html".
  std::vector<std::string> files() const;
  /// The text of one of them.
  std::string file(const std::string& name) const;

 private:
  friend struct ResultsOwner;
  struct Inside;
  explicit Results(std::shared_ptr<const Inside> inside) : inside_(std::move(inside)) {}
  std::shared_ptr<const Inside> inside_;
};

/// Runs the kind of study that the command of this name does. `study` is a file, or the name of a
/// built-in study or of a model. If it is empty, the options set every key.
Results perform(const std::string& kind, const std::string& study, const Options& options = {});
/// The name of each kind, and what it does.
std::vector<std::pair<std::string, std::string>> kinds();

/// Simulates, sweeps, replays or weighs hypotheses.
inline Results run(const std::string& study, const Options& options = {}) {
  return perform("run", study, options);
}
/// Finds the filter's noise values that fit.
inline Results tune(const std::string& study, const Options& options = {}) {
  return perform("tune", study, options);
}
/// Judges the estimates of a filter that ran elsewhere.
inline Results score(const std::string& study, const Options& options = {}) {
  return perform("score", study, options);
}
/// Splits the error by its sources. Its table is "budget".
inline Results budget(const std::string& study, const Options& options = {}) {
  return perform("budget", study, options);
}
/// Times the study on each back end. Its table is "backends".
inline Results bench(const std::string& study, const Options& options = {}) {
  return perform("bench", study, options);
}
/// Finds an IMU's noise. `source` is a log of it at rest, or a study with [log.imu].
inline Results allan(const std::string& source, const Options& options = {}) {
  return perform("allan", source, options);
}

/// Writes so many runs as logs to `options.out`, as `kfleet simulate --logs`. Returns its warnings.
std::vector<std::string> simulate(const std::string& study, std::size_t logs,
                                  const Options& options);

/// Numbers in SI that take the place of a log's file, or of some of its columns.
struct LogArray {
  std::string table;  ///< A key of [rates], or "truth"
  std::string name;   ///< A sensor, a state, a column or "time"; empty for all that the table has
  std::span<const double> numbers;
  std::vector<std::size_t>
      shape;  ///< Rows and columns, with the logs before them if there are many
};

struct Replayed {
  Results results;
  /// The rest is empty after a sweep or a bank of hypotheses.
  std::size_t logs = 0;
  std::vector<double> times = {};
  std::vector<std::string> columns =
      {};  ///< The numbers of an estimate, where a rotation is a quaternion
  std::vector<std::string> states = {};            ///< The rows of a covariance
  std::shared_ptr<const double> estimates = {};    ///< By log, time and column
  std::shared_ptr<const double> covariances = {};  ///< By log, time, state and, if full, state
};

/// Runs the study's filter on one log or on many, and keeps its estimate at each reading.
Replayed replay(const std::string& study, const std::vector<LogArray>& log,
                bool full_covariance = false, const Options& options = {});
/// Tunes the filter on arrays in place of files.
Results tune_on(const std::string& study, const std::vector<LogArray>& log,
                const Options& options = {});

/// Makes a model known, from its header or from what kfleet_add_model() has built. This runs the
/// file's code.
void load_plugin(const std::filesystem::path& file);

/// As `kfleet --version` prints it.
std::string version();

/// A batch of the study's filters, stepped on readings from a simulator of your own. Numbers are in
/// SI. Each call takes a row for each filter, one after another, or one row for all.
class Filters {
 public:
  /// They start at the study's filter.initial_state, or else at its true start, without an error.
  Filters(const std::string& study, std::size_t count, const Options& options = {});
  Filters(Filters&& other) noexcept;
  Filters& operator=(Filters&& other) noexcept;
  ~Filters();

  std::size_t count() const;
  /// One for each row of a covariance.
  std::vector<std::string> state_names() const;

  /// Starts again from these estimates, with the study's initial covariance.
  void start(std::span<const double> estimates);
  /// The inputs hold for `seconds`.
  void predict(double seconds, std::span<const double> inputs);
  /// `source` is a key of [rates]. For a source that observes landmarks, a row has a reading for
  /// each of `landmarks`: their places in the study's map, which a filter that matches by `nearest`
  /// ignores.
  void update(const std::string& source, std::span<const double> readings,
              std::span<const int> landmarks = {});

  /// The motion, with a rotation as w, x, y, z, and then the biases.
  std::vector<double> estimate(std::size_t filter) const;
  /// Row by row.
  std::vector<double> covariance(std::size_t filter) const;
  /// Summed over the readings that the last call used.
  double nis(std::size_t filter) const;
  bool failed(std::size_t filter) const;

 private:
  struct Inside;
  std::unique_ptr<Inside> inside_;
};

}  // namespace v1
}  // namespace kfleet
// NOLINTEND(readability-redundant-member-init)
