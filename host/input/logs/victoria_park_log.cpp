// The Victoria Park data set (Guivant and Nebot, ACFR, University of Sydney), as text files.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/input/logs/log.hpp"
#include "host/support/text.hpp"
#include "host/support/text_file.hpp"

namespace kfleet {
namespace {

constexpr std::size_t beams = 361;
constexpr double farthest_return = 80;

/// The file may be a single line, so it is read as a run of numbers: a time, then the beams.
class LaserReader {
 public:
  explicit LaserReader(const std::filesystem::path& path)
      : file_(path.string()), text_(read_text_file(path)), rest_(text_) {
    // Commas part the numbers, unless there is no point and something else does.
    if (text_.find('.') == std::string::npos && text_.find_first_of("\t; ") != std::string::npos)
      std::ranges::replace(text_, ',', '.');
  }

  void read_into(Log& log, const FeatureRules& rules, Warnings& warnings) {
    Table& table =
        log.readings["scan"] = {.file = file_, .columns = {{"range", {}}, {"bearing", {}}}};
    for (std::optional<Nanoseconds> before; next_scan(warnings); before = time_) {
      if (time_ < before) {
        refuse(
            "{}: scan {}: found the time {} after {}; expected times to rise, and {} ranges after "
            "each",
            file_, scans_, format_time(time_), format_time(*before), beams);
      }
      const LaserScan scan{ranges_, -std::numbers::pi / 2, std::numbers::pi / (beams - 1)};
      for (const PointFeature& feature : point_features(scan, rules)) {
        table.lines.push_back(scans_);
        table.times.push_back(time_);
        table.columns["range"].push_back(feature.range);
        table.columns["bearing"].push_back(feature.bearing);
      }
      log.scan_times.push_back(time_);
    }
  }

 private:
  std::string_view next_word() {
    const auto is_separator = [](char letter) {
      return letter == '\t' || letter == ' ' || letter == '\n' || letter == ';' || letter == ',';
    };
    const auto* const start = std::find_if_not(rest_.begin(), rest_.end(), is_separator);
    const auto* const end = std::find_if(start, rest_.end(), is_separator);
    rest_ = {end, rest_.end()};
    return {start, end};
  }

  bool next_scan(Warnings& warnings) {
    const std::string_view stamp = next_word();
    if (stamp.empty()) return false;
    ++scans_;
    const auto time = parse_time(stamp, 9);
    if (!time)
      refuse("{}: scan {}: found '{:.60}'; expected its time in seconds", file_, scans_, stamp);
    time_ = *time;
    ranges_.clear();
    while (ranges_.size() < beams) {
      const std::string_view word = next_word();
      if (word.empty()) {
        warnings.add("{}: left out the last scan, which has {} of {} ranges", file_, ranges_.size(),
                     beams);
        return false;
      }
      const auto range = parse_number(word);
      if (!range || *range < 0) {
        refuse("{}: scan {}, beam {}: found '{:.60}'; expected a range in m", file_, scans_,
               ranges_.size() + 1, word);
      }
      ranges_.push_back(*range <= farthest_return ? *range : HUGE_VAL);
    }
    return true;
  }

  std::string file_;
  std::string text_;
  std::string_view rest_;
  int scans_ = 0;
  Nanoseconds time_ = 0;
  std::vector<double> ranges_;
};

}  // namespace

Log read_victoria_park_log(const LogRequest& request, const FeatureRules& rules, bool is_east_first,
                           Warnings& warnings) {
  Log log;
  log.readings["odometry"] =
      read_table(request.folder / "DRS.txt", {{{"time"}, {"speed"}, {"steering"}}, true}, warnings);
  LaserReader(request.folder / "LASER.txt").read_into(log, rules, warnings);
  if (const auto gps = request.folder / "GPS.txt"; exists(gps)) {
    log.truth = read_table(
        gps, {{{"time"}, {is_east_first ? "x" : "y"}, {is_east_first ? "y" : "x"}}, true},
        warnings);
    log.truth_is_of_the_scanner = true;
  }
  return log;
}

}  // namespace kfleet
