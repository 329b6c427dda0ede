// The EuRoC MAV data sets (Burri et al., IJRR 2016), in their ASL layout.

#include "host/logs/log.hpp"

namespace kfleet {
namespace {

Table read_sensor(const std::filesystem::path& folder, const std::vector<std::string>& names,
                  Warnings& warnings) {
  TableFormat format{.positional = true, .time_exponent = 0};
  for (const std::string& name : names) format.columns.push_back({name});
  return read_table(folder / "data.csv", format, warnings);
}

}  // namespace

Log read_euroc_log(const LogRequest& request, Warnings& warnings) {
  const std::filesystem::path folder =
      exists(request.folder / "imu0") ? request.folder : request.folder / "mav0";
  Table imu = read_sensor(folder / "imu0",
                          {"time", "gyro_x", "gyro_y", "gyro_z", "accel_x", "accel_y", "accel_z"},
                          warnings);
  for (const std::string axis : {"x", "y", "z"}) {
    imu.columns["gravity_" + axis] = imu.columns.at("accel_" + axis);
  }

  Log log;
  for (const Source* source : request.sources) log.readings[source->name] = imu;
  if (const auto truth = folder / "state_groundtruth_estimate0"; exists(truth)) {
    // The last six are the biases. They are another filter's estimates, and no truth to score by.
    const std::vector<std::string> biases = {"bwx", "bwy", "bwz", "bax", "bay", "baz"};
    std::vector<std::string> names = {"time", "x",  "y",  "z",  "qw", "qx",
                                      "qy",   "qz", "vx", "vy", "vz"};
    names.insert(names.end(), biases.begin(), biases.end());
    log.truth = read_sensor(truth, names, warnings);
    for (const std::string& bias : biases) log.truth->columns.erase(bias);
  }
  return log;
}

}  // namespace kfleet
