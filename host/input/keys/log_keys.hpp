#pragma once

#include "host/input/keys/key_table.hpp"

namespace kfleet {

enum class LogFormat { csv, euroc, mrclam, victoria_park };
enum class InputOfReading { same_row, row_before };
enum class Alignment { none, rigid };
enum class WorldAxes { east_north_up, north_east_down };

struct LogKeys : KeyTable {
  LogKeys() : KeyTable("log", "A log") {}

  TypedKey<LogFormat> format =
      add(choice<LogFormat>("log.format", {"csv", "euroc", "mrclam", "victoria-park"},
                            "A public data set's layout, or csv for all tables and recordings")
              .or_else(R"("csv")")
              .fitted([](const KeyOwner& owner, Field& field) {
                if (owner.model.layout.landmark_dof != 2) field.key.choices.pop_back();
              }));
  TextKey path =
      add(file_name("log.path",
                    "Its folder, or a recording. For `kfleet score`, a * in it takes many runs")
              .essential());
  NumbersKey origin = add(numbers("log.origin", 3, "", any,
                                  "[latitude, longitude, height] of the local frame in degrees and "
                                  "m. By default the first fix"));
  IntegerKey robot = add(integer("log.robot", 1, 5, "Which robot of a mrclam recording"));
  TypedKey<InputOfReading> input_of_a_reading =
      add(choice<InputOfReading>("log.input_of_a_reading", {"same-row", "row-before"},
                                 "Which input a measurement uses where both have one timestamp")
              .or_else(R"("same-row")")
              .only_if([](const KeyOwner& owner) { return !owner.model.measured_inputs.empty(); }));
  TypedKey<Words> simulate =
      add(choices("log.simulate", "Measurements to simulate from the recorded truth")
              .or_else("[]")
              .fitted([](const KeyOwner& owner, Field& field) {
                for (const Source& source : owner.model.sources) {
                  if (source.use == SourceUse::measured) field.key.choices.push_back(source.name);
                }
              }));
  NumberKey truth_gap =
      add(number("log.truth_gap", "s", positive, "The longest gap in the truth that is bridged")
              .or_else("1"));
  TypedKey<Alignment> align =
      add(choice<Alignment>("log.align", {"none", "rigid"},
                            "The fit to make before comparing with the truth")
              .or_else(R"("none")")
              .only_if(maps));
  NumberKey feature_jump = add(number("log.features.jump", "m", positive,
                                      "The step in range that parts a raw scan's clusters")
                                   .or_else("0.7")
                                   .only_if(maps));
  IntegerKey feature_beams = add(
      integer("log.features.min_beams", 1, 1000, "The fewest beams in a cluster that is a landmark")
          .or_else("2")
          .only_if(maps));
  NumberKey feature_width =
      add(number("log.features.max_width", "m", positive, "The largest width of such a cluster")
              .or_else("1.2")
              .only_if(maps));
};

/// The owner is a file's table, as "log.imu". file_keys.cpp says which of them each table has.
struct FileKeys : KeyTable {
  FileKeys() : KeyTable("", "Each file", "log.TABLE") {}

  KeyFamily<std::string> file =
      add(file_name("{}.file", "A table or a recording, in place of log.path"));
  KeyFamily<std::string> topic =
      add(text("{}.topic", "The topic, message or variable, in a file with several"));
  KeyFamily<Words> where = add(Declared<Words>(
      {"{}.where", KeyType::pairs, "Only the rows with these values: { COLUMN = VALUE }"}));
  KeyFamily<double> time_offset =
      add(number("{}.time_offset", "s", any, "Added to its timestamps"));
  KeyFamily<double> rate =
      add(number("{}.rate", "Hz", positive,
                 "Rate of the samples that its time column counts, or else of its rows"));
  KeyFamily<std::string> clock = add(
      choice<std::string>("{}.clock", {"utc", "gps", "gps-since-1980"},
                          "GPS time becomes UTC. Since 1980 it is seconds, or [week, seconds]"));
  /// Their owner goes on with the group, as "log.imu.columns.gyro".
  KeyFamily<Words> columns =
      add(Declared<Words>({"{}", KeyType::columns, "The file's own headings or column numbers"}));
  KeyFamily<Words> units = add(Declared<Words>({"{}", KeyType::text, "The file's own unit"}));
  KeyFamily<std::string> quaternion = add(choice<std::string>(
      "{}.quaternion", {"wxyz", "xyzw"}, "The order in which a quaternion's columns are listed"));
  KeyFamily<std::string> euler =
      add(choice<std::string>("{}.euler", {"roll-pitch-yaw", "yaw-pitch-roll"},
                              "An attitude's columns are three angles, listed in this order"));
  KeyFamily<double> geoid = add(number(
      "{}.geoid", "m", any, "Height of the geoid, where the file's heights are above sea level"));
  KeyFamily<std::string> body = add(choice<std::string>(
      "{}.body", {"forward-left-up", "forward-right-down"}, "The file's body axes"));
  KeyFamily<Numbers> mounting = add(numbers(
      "{}.mounting", 3, "rad", any, "The roll, pitch and yaw of those axes in the vehicle's"));
  KeyFamily<WorldAxes> world = add(
      choice<WorldAxes>("{}.world", {"east-north-up", "north-east-down"}, "The file's world axes"));
  KeyFamily<bool> increments =
      add(flag("{}.increments", "Its columns are not rates, but the changes since the row before"));
  KeyFamily<bool> own_noise = add(
      flag("{}.own_noise", "Take each reading's own sigma or covariance as the filter's noise"));
  KeyFamily<std::string> triangle =
      add(choice<std::string>("{}.triangle", {"lower", "upper"},
                              "Which triangle an outside filter's covariance columns are"));
};

/// The owner of a file's keys. `name` is a source's, or "truth".
inline std::string log_table(const std::string& name) { return "log." + name; }

}  // namespace kfleet
