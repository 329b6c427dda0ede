// Finds an IMU's noise from a log of it at rest.

#include "host/analysis/allan/movement.hpp"
#include "host/input/logs/log.hpp"
#include "host/input/logs/mapped_file.hpp"
#include "host/input/logs/plausibility.hpp"
#include "host/input/study/load.hpp"
#include "host/input/tables/clock.hpp"
#include "host/output/results/allan_files.hpp"
#include "host/studies/publisher.hpp"
#include "host/support/parallel.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

bool names_a_study(const std::filesystem::path& source) {
  return lower_case(source.extension().string()) == ".toml";
}

/// The log may have either sensor alone.
Table read_imu(const Study& study, const Source& imu, Warnings& warnings) {
  const std::filesystem::path path = file_of_table(study, imu.name);
  if (path.empty())
    study.reject(keys::file.file.of(log_table(imu.name)), "expected the log of an IMU at rest");
  TableFormat format = readings_format(imu);
  for (Column& column : format.columns) column.required = column.name == "time";
  Table table =
      read_mapped(study, log_table(imu.name), path, format, groups_of_readings(imu), warnings);
  std::vector<std::string> columns;
  columns.reserve(table.columns.size());
  for (const auto& [name, cells] : table.columns) columns.push_back(name);
  table.drop_incomplete(columns, warnings);
  return table;
}

void warn_of_uneven_rows(const Table& table, double rate, Warnings& warnings) {
  double missing = 0;
  for (std::size_t row = 1; row < table.rows(); ++row) {
    if (const double periods = rate * to_seconds(table.times[row] - table.times[row - 1]);
        periods > 10)
      missing += periods;
  }
  if (missing > 0.001 * static_cast<double>(table.rows()))
    warnings.add(
        "{}: gaps take {:.3g} s of it. Its rows are joined across them, which makes the bias walk "
        "seem larger",
        table.file, missing / rate);
}

/// The rate of the rows between gaps. A median would take the ticks of a coarse clock for the
/// period.
double rate_of(const Table& table) {
  const double mean =
      to_seconds(table.times.back() - table.times[0]) / static_cast<double>(table.rows() - 1);
  double steps = 0;
  Nanoseconds time = 0;
  for (std::size_t row = 1; row < table.rows(); ++row) {
    const Nanoseconds step = table.times[row] - table.times[row - 1];
    if (to_seconds(step) > std::max(10 * mean, 1.5)) continue;
    time += step;
    ++steps;
  }
  if (time == 0)
    refuse("{}: its rows all have one time; expected its time column, or `rate`", table.file);
  return steps / to_seconds(time);
}

void warn_of_movement(const Table& table, const Sensor& sensor, double rate, Warnings& warnings) {
  const MovementLimits limits = sensor.quantity == SensorQuantity::angular_rate
                                    ? MovementLimits{0.005, 0.03}
                                    : MovementLimits{0.1, 0.3};
  std::size_t first = table.rows();
  for (const std::string& column : sensor.columns)
    first = std::min(first, first_movement(table.columns.at(column), rate, limits).value_or(first));
  if (first < table.rows())
    warnings.add(
        "{}:{}: {} shows that the IMU moved, {:.4g} s into the log. That inflates every term; use "
        "a stretch at rest",
        table.file, table.lines[first], sensor.name,
        to_seconds(table.times[first] - table.times[0]));
}

AllanSensor analysed(const Sensor& sensor, Table& table, const AllanResult& result) {
  AllanSensor found{sensor.quantity == SensorQuantity::angular_rate ? "gyro" : "accel",
                    sensor.unit};
  in_parallel(3, usable_cores(), [&](std::size_t axis) {
    found.curves[axis] =
        allan_deviation(std::move(table.columns.at(sensor.columns[axis])), result.rate);
    found.terms[axis] = noise_terms(found.curves[axis], result.duration);
  });
  return found;
}

void warn_of_unseen_terms(const AllanSensor& sensor, const std::string& file, Warnings& warnings) {
  for (const auto& [name, member] : allan_terms) {
    std::vector<std::string> axes;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (!(sensor.terms[axis].*member).is_seen) axes.emplace_back(1, "xyz"[axis]);
    }
    if (axes.empty()) continue;
    warnings.add("{}: the log is too {} to show the {} of {} {}; the value given is an upper limit",
                 file,
                 member == &NoiseTerms::density ? "slow, or too little like white noise," : "short",
                 name, sensor.name, listed(axes));
  }
}

}  // namespace

/// That of gnss-ins has the keys for an IMU's table, so a study need name no model.
Study load_imu_study(const std::string& source, std::vector<Override> overrides) {
  if (!names_a_study(source))
    overrides.insert(overrides.begin(), {keys::file.file.of(log_table("imu")).name(),
                                         Written::of_text(source).toml(), "STUDY"});
  return load_study(names_a_study(source) ? source : "", overrides, "gnss-ins");
}

StudyResults run_allan(Study&& study, const RunRequest& request, Warnings& warnings) {
  constexpr std::size_t least_rows = 100;

  const Source& imu = study.model().info.description.sources[0];
  Table table = read_imu(study, imu, warnings);
  if (table.rows() < least_rows)
    refuse("{}: found {}; expected at least {}, and best some hours", table.file,
           counted(table.rows(), "row"), least_rows);
  const std::string keys = log_table(imu.name);
  AllanResult result{study.get(keys::file.topic.of(keys)).value_or("/imu0"), table.rows(),
                     rate_of(table)};
  if (result.rate < 1.5 && !study.has(keys::file.rate.of(keys)) && table.found.contains("time") &&
      table.found.at("time").unit.empty())
    refuse(
        "{}: its rows are {:.4g} s apart, which is no IMU's rate. Give the unit of its time in its "
        "heading, as [ms], or in {}.units.time",
        table.file, 1 / result.rate, keys);
  result.duration = static_cast<double>(table.rows()) / result.rate;
  warn_of_uneven_rows(table, result.rate, warnings);

  for (const ColumnGroup& group : groups_of_readings(imu)) {
    const auto sensor = std::ranges::find(imu.sensors, group.name, &Sensor::name);
    const bool is_accel = group.quantity == SensorQuantity::specific_force;
    if ((group.quantity != SensorQuantity::angular_rate && !is_accel) ||
        group.columns.size() != 3 ||
        !std::ranges::all_of(group.columns,
                             [&](const std::string& column) { return table.has(column); }))
      continue;
    check_plausibility({table, group, keys, is_accel ? 9.80665 : 0}, warnings);
    warn_of_movement(table, *sensor, result.rate, warnings);
    warn_of_unseen_terms(result.sensors.emplace_back(analysed(*sensor, table, result)), table.file,
                         warnings);
  }
  if (result.sensors.empty())
    refuse(
        "{0}: found no gyro or accelerometer with three axes; name their columns in "
        "{1}.columns.gyro and {1}.columns.accel",
        table.file, keys);
  if (result.sensors.size() == 1)
    warnings.add("{}: found only {}, and a noise file takes both sensors, so none is written",
                 table.file, result.sensors[0].name);
  Publisher publisher(request, "an IMU's noise", allan_files(result));

  StudyResults results = publisher.publish(
      write_allan(result, publisher.sink()),
      names_a_study(study.name()) ? study.name() : file_of_table(study, imu.name).string(),
      warnings);
  if (results.files.has("imu.yaml"))
    results.next_step = fmt::format("To use them in a study:\n  sensors.noise_file = {}\n",
                                    Written::of_text(results.files.place_of("imu.yaml")).toml());
  return results;
}

}  // namespace kfleet
