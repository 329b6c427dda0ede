#include <algorithm>

#include "host/input/keys/written.hpp"
#include "host/input/survey/survey.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

using Wanted = std::vector<std::pair<std::string, Quantity>>;  // Our sensors, and what they read

std::string quoted_in_toml(const std::string& text) {
  return Written::of_text(printable(text)).toml();
}

/// A column without a heading goes by its number.
std::string column_in_toml(const std::string& name) {
  return name.find_first_not_of("0123456789") == std::string::npos ? name : quoted_in_toml(name);
}

const Offer* offer_in(const TableSurvey& table, Quantity quantity) {
  const auto offer = std::ranges::find(table.offers, quantity, &Offer::quantity);
  if (offer == table.offers.end()) return nullptr;
  const FieldSurvey* const first = table.field(offer->fields[0]);
  return first == nullptr || first->is_empty() ? nullptr : &*offer;
}

bool is_named_as_truth(const TableSurvey& table) {
  const std::string name = lower_case(table.name);
  return std::ranges::any_of(
      std::array{"truth", "mocap", "vicon", "optitrack"},
      [&](const char* word) { return name.find(word) != std::string::npos; });
}

class Suggestion {
 public:
  Suggestion(const Survey& survey, std::string file) : survey_(survey), file_(std::move(file)) {}

  std::string text() {
    using enum Quantity;
    const Wanted inertial = {{"gyro", angular_rate}, {"accel", specific_force}};
    const TableSurvey* const imu = best_for(inertial);
    const TableSurvey* const fixes = best_for({{"gnss", position}});
    const TableSurvey* const gyro = imu != nullptr ? imu : best_for({inertial[0]});
    const TableSurvey* const gravity = imu != nullptr ? imu : best_for({inertial[1]});
    const TableSurvey* const compass = best_for({{"magnetometer", magnetic_field}});
    std::string head;
    if (imu != nullptr && fixes != nullptr) {
      const FieldSurvey& first = *fixes->field(offer_in(*fixes, position)->fields[0]);
      const bool is_on_earth =
          first.unit.starts_with("deg") || first.likely_unit.starts_with("deg");
      head =
          is_on_earth
              ? "model = \"gnss-ins\"\nparameters.antenna = [0, 0, 0]\nsensors.imu = "
                "\"consumer\"\n" +
                    start("")
              : "model = \"aided-ins\"\nvehicle = { imu_offset = [0, 0, 0], gnss_offset = [0, 0, "
                "0] }\n" +
                    start("\"gnss\"");
      add("imu", *imu, inertial);
      add("gnss", *fixes, {{is_on_earth ? "fix" : "gnss", position}});
    } else if (gyro != nullptr && gravity != nullptr) {
      head = "model = \"attitude\"\n" +
             start(compass == nullptr ? "\"gravity\"" : R"("gravity", "magnetometer")");
      add("gyro", *gyro, {inertial[0]});
      add("gravity", *gravity, {{"gravity", specific_force}});
      if (compass != nullptr) add("magnetometer", *compass, {{"magnetometer", magnetic_field}});
    }
    const bool has_model = !head.empty();
    if (!has_model) head = "# Each table's name is a key of your model's [rates], or truth.\n";
    for (const TableSurvey& table : survey_.tables) {
      if (table.is_standard && is_named_as_truth(table) && offer_in(table, attitude) != nullptr &&
          !names_.contains("truth"))
        add("truth", table, {});
    }
    add_the_rest(has_model);
    return fmt::format("{}\n[log]\npath = {}\n{}", head, quoted_in_toml(file_), tables_);
  }

 private:
  static std::string start(const char* aids) {
    return fmt::format("filter = {{ aids = [{}], initial_state = \"from-readings\" }}\n", aids);
  }

  /// The one with the most rows. For a position, only what a receiver may have measured.
  const TableSurvey* best_for(const Wanted& wanted) const {
    const TableSurvey* best = nullptr;
    for (const TableSurvey& table : survey_.tables) {
      const bool has_all = std::ranges::all_of(
          wanted, [&](const auto& each) { return offer_in(table, each.second) != nullptr; });
      if (!has_all || !table.tag.empty() || table.time.empty() || is_named_as_truth(table))
        continue;
      if (wanted[0].second == Quantity::position && table.is_standard &&
          !table.field(offer_in(table, Quantity::position)->fields[0])->unit.starts_with("deg"))
        continue;
      if (table.name.starts_with("vehicle_global_position")) continue;  // PX4's own estimate
      if (best == nullptr ||
          std::pair(table.is_standard, table.rows) > std::pair(best->is_standard, best->rows))
        best = &table;
    }
    return best;
  }

  void add_the_rest(bool is_commented) {
    using enum Quantity;
    const std::vector<std::pair<const char*, Wanted>> kinds = {
        {"imu", {{"gyro", angular_rate}, {"accel", specific_force}}},
        {"odometry", {{"speed", speed}, {"turn_rate", turn_rate}}},
        {"truth", {{"position", position}, {"attitude", attitude}}},
        {"gnss", {{"gnss", position}}},
        {"magnetometer", {{"magnetometer", magnetic_field}}},
        {"gyro", {{"gyro", angular_rate}}},
        {"gravity", {{"gravity", specific_force}}}};
    for (const TableSurvey& table : survey_.tables) {
      const auto kind = std::ranges::find_if(kinds, [&](const auto& each) {
        return std::ranges::all_of(each.second, [&](const auto& sensor) {
          return offer_in(table, sensor.second) != nullptr;
        });
      });
      if (used_.contains(&table) || (kind == kinds.end() && survey_.tables.size() > 1)) continue;
      if (kind == kinds.end()) return add("NAME", table, {}, true);
      if (!names_.contains(kind->first)) add(kind->first, table, kind->second, is_commented);
    }
  }

  void add(const std::string& name, const TableSurvey& table, const Wanted& wanted,
           bool is_commented = false) {
    std::vector<std::string> lines = {fmt::format("[log.{}]", name)};
    if (survey_.has_topics()) lines.push_back("topic = " + quoted_in_toml(table.name));
    if (const FieldSurvey* const tag = table.field(table.tag);
        tag != nullptr && tag->texts.size() > 1)
      lines.push_back(fmt::format("where = {{ {} = {} }}", column_in_toml(tag->name),
                                  quoted_in_toml(*tag->texts.begin())));
    if (table.time.empty())
      lines.emplace_back("rate = 100  # It has no time; give its rows' own rate, in Hz");
    if (!table.has_own_time && !table.time.empty()) map("time", table, {table.time}, lines);
    for (const auto& [sensor, quantity] : wanted) {
      const Offer* const offer = offer_in(table, quantity);
      if (!table.is_standard) map(sensor, table, offer->fields, lines);
      if (!offer->sigmas.empty() && quantity == Quantity::position && name != "truth" &&
          table.field(offer->sigmas[0]) != nullptr && table.field(offer->sigmas[0])->most > 0)
        lines.emplace_back("own_noise = true");
    }
    tables_ += "\n";
    for (const std::string& line : lines) tables_ += (is_commented ? "# " : "") + line + "\n";
    used_.insert(&table);
    names_.insert(name);
  }

  static void map(const std::string& sensor, const TableSurvey& table,
                  const std::vector<std::string>& fields, std::vector<std::string>& lines) {
    std::vector<std::string> columns;
    columns.reserve(fields.size());
    for (const std::string& field : fields) columns.push_back(column_in_toml(field));
    lines.push_back(fields.size() == 1
                        ? fmt::format("columns.{} = {}", sensor, columns[0])
                        : fmt::format("columns.{} = [{}]", sensor, fmt::join(columns, ", ")));
    const std::string& unit = table.field(fields[0])->likely_unit;
    if (unit == "counts") {
      lines.push_back(
          fmt::format("# units.{} = the unit of one count, such as \"g/2048\"", sensor));
    } else if (unit == "deg/1e7") {
      lines.push_back(fmt::format(R"(units.{} = ["deg/1e7", "deg/1e7", "mm"]  # a guess)", sensor));
    } else if (!unit.empty()) {
      lines.push_back(fmt::format("units.{} = \"{}\"  # a guess", sensor, unit));
    }
  }

  const Survey& survey_;
  std::string file_;
  std::string tables_;
  std::set<const TableSurvey*> used_;
  std::set<std::string> names_;
};

}  // namespace

std::string suggested_study(const Survey& survey, const std::string& file) {
  return Suggestion(survey, file).text();
}

}  // namespace kfleet
