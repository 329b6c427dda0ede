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

namespace kfleet {
inline namespace v1 {

struct Options {
  /// Keys and their values, as after --set.
  std::vector<std::pair<std::string, std::string>> set = {};
  /// If empty, the files live as long as the Results.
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

/// The files of a finished study.
class Results {
 public:
  /// Of this or any earlier version.
  explicit Results(const std::filesystem::path& folder);

  const std::filesystem::path& folder() const { return *folder_; }
  const std::string& summary_json() const { return summary_; }
  std::string verdict() const;
  /// A figure of the summary by its dotted path, such as "nees.mean". NaN if it is null.
  double number(const std::string& path) const;
  /// Such as "steps", "runs" or "points".
  std::vector<ResultColumn> table(const std::string& name) const;
  std::vector<double> column(const std::string& table_name, const std::string& name) const;

 private:
  friend struct ResultsOwner;
  std::shared_ptr<const std::filesystem::path> folder_;
  std::string summary_;
};

/// `study` is a file, or the name of a built-in study or of a model. If it is empty, the options
/// set every key.
Results run(const std::string& study, const Options& options = {});
Results tune(const std::string& study, const Options& options = {});

/// Times the study on each back end, as `kfleet bench`. Its table is "backends".
Results bench(const std::string& study, const Options& options = {});

/// Of a filter that ran elsewhere, as `kfleet score`.
Results score(const std::string& study, const Options& options = {});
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
  std::vector<std::string> columns = {};  ///< Of an estimate, where a rotation is a quaternion
  std::vector<std::string> states = {};   ///< Of a covariance
  std::shared_ptr<const double> estimates = {};    ///< By log, time and column
  std::shared_ptr<const double> covariances = {};  ///< By log, time, state and, if full, state
};

/// Runs the study's filter on one log or on many, and keeps its estimate at each reading.
Replayed replay(const std::string& study, const std::vector<LogArray>& log,
                bool full_covariance = false, const Options& options = {});
Results tune_on(const std::string& study, const std::vector<LogArray>& log,
                const Options& options = {});

/// Makes a model known, from its header or from what kfleet_add_model() has built. This runs the
/// file's code.
void load_plugin(const std::filesystem::path& file);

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
  /// `source` is a key of [rates]. For a source that sights landmarks, a row has a reading for each
  /// of `landmarks`: their places in the study's map, which a filter that matches by `nearest`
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
