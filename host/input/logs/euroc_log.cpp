// The EuRoC MAV data sets (Burri et al., IJRR 2016), in their ASL layout.

#include "host/input/logs/log.hpp"

namespace kfleet {
namespace {

/// Columns that share a prefix, which ends with an axis.
struct Axes {
  std::string theirs;
  std::string ours;
  std::string unit;
  std::string letters = "xyz";
};

Table read_sensor(const std::filesystem::path& folder, const std::vector<Axes>& groups,
                  Warnings& warnings) {
  TableFormat format{.columns = {{"time", "s"}}, .time_exponent = 0};
  for (const Axes& group : groups) {
    for (const char axis : group.letters)
      format.columns.push_back({group.theirs + axis, group.unit});
  }
  Table table = read_table(folder / "data.csv", format, warnings);
  for (const Axes& group : groups) {
    for (const char axis : group.letters) {
      table.columns[group.ours + axis] =
          std::move(table.columns.extract(group.theirs + axis).mapped());
    }
  }
  return table;
}

}  // namespace

Log read_euroc_log(const LogRequest& request, Warnings& warnings) {
  const std::filesystem::path folder =
      exists(request.folder / "imu0") ? request.folder : request.folder / "mav0";
  Table imu = read_sensor(
      folder / "imu0", {{"w_rs_s_", "gyro_", "rad/s"}, {"a_rs_s_", "accel_", "m/s^2"}}, warnings);
  for (const std::string axis : {"x", "y", "z"}) {
    imu.columns["gravity_" + axis] = imu.columns.at("accel_" + axis);
  }

  Log log;
  for (const Source* source : request.sources) log.readings[source->name] = imu;
  // The truth's biases are another filter's estimates, and nothing to score by.
  if (const auto truth = folder / "state_groundtruth_estimate0"; exists(truth)) {
    log.truth = read_sensor(
        truth, {{"p_rs_r_", "", "m"}, {"q_rs_", "q", "", "wxyz"}, {"v_rs_r_", "v", "m/s"}},
        warnings);
  }
  return log;
}

}  // namespace kfleet
