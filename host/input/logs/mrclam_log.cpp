// The UTIAS Multi-Robot Cooperative Localization and Mapping data sets (Leung, Halpern, Barfoot and
// Liu, IJRR 2011).

#include <limits>

#include "host/input/logs/log.hpp"

namespace kfleet {
namespace {

constexpr int robots = 5;  // The first subjects

/// Observations carry a barcode, although their header says subject. Those of other robots and of
/// unknown barcodes are left without one, and so are unmatched.
void barcodes_to_subjects(const Table& barcodes, Table& observations) {
  std::map<double, double> subjects;
  for (std::size_t row = 0; row < barcodes.rows(); ++row) {
    if (barcodes.at("subject", row) <= robots) continue;
    subjects[barcodes.at("barcode", row)] = barcodes.at("subject", row);
  }
  for (double& landmark : observations.columns.at("landmark")) {
    const auto found = std::isnan(landmark) ? subjects.end() : subjects.find(landmark);
    landmark = found == subjects.end() ? std::numeric_limits<double>::quiet_NaN() : found->second;
  }
}

}  // namespace

Log read_mrclam_log(const LogRequest& request, int robot, Warnings& warnings) {
  const auto read = [&](const std::string& file, std::vector<Column> columns) {
    return read_table(request.folder / file, {std::move(columns), true}, warnings);
  };
  const std::string prefix = fmt::format("Robot{}_", robot);

  Log log;
  log.readings["odometry"] = read(prefix + "Odometry.dat", {{"time"}, {"speed"}, {"turn_rate"}});
  log.readings["scan"] =
      read(prefix + "Measurement.dat", {{"time"}, {"landmark"}, {"range"}, {"bearing"}});
  Table barcodes = read("Barcodes.dat", {{"subject"}, {"barcode"}});
  barcodes.drop_incomplete({"subject", "barcode"}, warnings);
  barcodes_to_subjects(barcodes, log.readings["scan"]);
  log.landmarks = landmarks_of(
      read("Landmark_Groundtruth.dat", {{"id"}, {"x"}, {"y"}, {"x_sigma"}, {"y_sigma"}}));
  if (exists(request.folder / (prefix + "Groundtruth.dat"))) {
    log.truth = read(prefix + "Groundtruth.dat", {{"time"}, {"x"}, {"y"}, {"heading"}});
  }
  return log;
}

}  // namespace kfleet
