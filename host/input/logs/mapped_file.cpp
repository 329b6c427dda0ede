#include "host/input/logs/mapped_file.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <numbers>

#include "host/input/logs/geodetic.hpp"
#include "host/input/logs/topic_tables.hpp"
#include "host/input/study/by_name.hpp"
#include "host/support/angles.hpp"

namespace kfleet {
namespace {

const std::vector<std::string> quaternion_columns = {"qw", "qx", "qy", "qz"};

/// Three columns of a table, as a vector in each row.
class Triad {
 public:
  Triad(Table& table, const std::vector<std::string>& names)
      : axes_{&table.columns.at(names[0]), &table.columns.at(names[1]),
              &table.columns.at(names[2])} {}

  Eigen::Vector3d at(std::size_t row) const {
    return {(*axes_[0])[row], (*axes_[1])[row], (*axes_[2])[row]};
  }
  void set(std::size_t row, const Eigen::Vector3d& vector) {
    for (int i = 0; i < 3; ++i) (*axes_[i])[row] = vector[i];
  }

 private:
  std::array<Numbers*, 3> axes_;
};

/// Takes one table from the file's conventions to ours.
class Conversion {
 public:
  Conversion(const Study& study, const TableRequest& request, FoundTable& found)
      : study_(study), request_(request), found_(found), table_(found.table) {}

  /// The datum of the heights that it had beside latitudes and longitudes, if any.
  std::optional<bool> is_above_geoid() const { return is_above_geoid_; }

  /// Returns whether it had latitudes and longitudes.
  bool run(MappedTables& mapped, Warnings& warnings) {
    std::optional<Geodetic>& origin = mapped.origin;
    if (table_.rows() == 0 && !request_.format.where.empty())
      by_name(study_).reject(request_.key("where"), "no row of " + table_.file + " has that");
    set_clock();
    bool is_geodetic = false;
    std::vector<std::string> in_local_frame;
    for (ColumnGroup group : request_.groups) {
      FieldUse use = use_of(group);
      if (std::ranges::is_permutation(group.columns, euler_columns) && has("euler"))
        group = quaternions_from_angles(group);
      const bool has_heights = quantity_of(group) == Quantity::position &&
                               group.columns.size() == 3 && table_.has(group.columns[2]);
      if (has_heights && has("geoid")) {
        for (double& height : table_.columns.at(group.columns[2]))
          height += by_name(study_).number(request_.key("geoid"));
      }
      if (to_local_frame(study_, request_, group, table_, origin, warnings)) {
        is_geodetic = true;
        if (has_heights) is_above_geoid_ = found_.is_above_geoid && !has("geoid");
        use.unit.clear();
        use.axes = !has_heights ? "latitude and longitude"
                   : found_.is_above_geoid || has("geoid")
                       ? "latitude, longitude and height above the geoid"
                       : "latitude, longitude and height above the ellipsoid";
        in_local_frame.push_back(group.name + "_sigma");
      } else if (table_.has(group.columns[0]) &&
                 std::ranges::count(in_local_frame, group.name) == 0) {
        turn_axes(group);
      }
      if (!use.fields.empty() && group.name != "time") mapped.fields.push_back(use);
    }
    if (is_geodetic && request_.keys == "log.truth" &&
        study_.model().info.description.is_on_earth())
      turn_into(LocalFrame(*origin));
    if (has("increments") && by_name(study_).flag(request_.key("increments")))
      rates_from_increments();
    return is_geodetic;
  }

 private:
  bool has(const char* name) const { return by_name(study_).has(request_.key(name)); }
  bool is_down(const char* frame) const {
    return has(frame) ? by_name(study_).text(request_.key(frame)).ends_with("down")
                      : found_.points_down;
  }
  bool has_all(const std::vector<std::string>& names) const {
    return std::ranges::all_of(names, [&](const std::string& name) { return table_.has(name); });
  }

  FieldUse use_of(const ColumnGroup& group) const {
    FieldUse use{request_.keys.substr(request_.keys.rfind('.') + 1), group.name, table_.file};
    if (group.quantity != SensorQuantity::other && use.table != "truth")
      use.quantity = name_of(group.quantity);
    for (const std::string& column : group.columns) {
      if (!table_.found.contains(column)) continue;
      const Heading& found = table_.found.at(column);
      const auto wanted = std::ranges::find(request_.format.columns, column, &Column::name);
      use.fields.push_back(
          (wanted->sign < 0 ? "-" : "") +
          (wanted->number > 0 ? fmt::format("column {}", wanted->number) : found.name));
      if (use.unit.empty()) use.unit = found.unit.empty() ? wanted->unit : found.unit;
    }
    const std::string body = is_down("body") ? "forward-right-down" : "forward-left-up";
    const std::string world = is_down("world") ? "north-east-down" : "east-north-up";
    ColumnGroup sensed = group;
    sensed.sense = sense_of(group);
    if (group.is_quaternion() || std::ranges::is_permutation(group.columns, euler_columns)) {
      use.axes = body + " in " + world;
    } else if (group.frame == Frame::body || sensed.is_in_body()) {
      use.axes = body + (has("mounting") ? ", before its mounting" : "");
    } else if (sensed.sense == Sense::in_world || sensed.sense == Sense::heading) {
      use.axes = world;
    }
    return use;
  }

  void set_clock() {
    const auto time = table_.found.find("time");
    const bool is_headed_gps =
        !found_.is_utc && time != table_.found.end() && time->second.name == "gpst";
    const std::string stated = has("clock")    ? by_name(study_).text(request_.key("clock"))
                               : is_headed_gps ? "gps"
                                               : "utc";
    const std::string clock = found_.is_from_gps_time ? "utc" : stated;
    const bool is_since_1980 = clock == "gps-since-1980" && !request_.format.counts_weeks;
    for (Nanoseconds& stamp :
         std::span(table_.times).first(clock == "utc" ? 0 : table_.times.size()))
      stamp = utc_of_gps(stamp + (is_since_1980 ? gps_epoch : 0));
    if (clock != "utc") std::ranges::sort(table_.times);  // A leap second repeats.
    apply_time_offset(study_, request_.keys, table_);
  }

  ColumnGroup quaternions_from_angles(const ColumnGroup& group) {
    for (const std::string& name : quaternion_columns) table_.columns[name].resize(table_.rows());
    change_quaternions([&](std::size_t row, const Eigen::Quaterniond& /*zero*/) {
      return from_roll_pitch_yaw(
          {table_.at("roll", row), table_.at("pitch", row), table_.at("yaw", row)});
    });
    for (const std::string& name : euler_columns) table_.columns.erase(name);
    return {group.name, "", quaternion_columns};
  }

  template <class Change>
  void change_quaternions(const Change& change) {
    Numbers& w = table_.columns.at("qw");
    Numbers& x = table_.columns.at("qx");
    Numbers& y = table_.columns.at("qy");
    Numbers& z = table_.columns.at("qz");
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      const Eigen::Quaterniond q = change(row, Eigen::Quaterniond(w[row], x[row], y[row], z[row]));
      w[row] = q.w();
      x[row] = q.x();
      y[row] = q.y();
      z[row] = q.z();
    }
  }

  Eigen::Quaterniond mounting() const {
    if (!has("mounting")) return Eigen::Quaterniond::Identity();
    return from_roll_pitch_yaw(
        Eigen::Vector3d(by_name(study_).numbers(request_.key("mounting")).data()));
  }

  void turn_attitudes() {
    if (!has_all(quaternion_columns) || (!is_down("body") && !is_down("world") && !has("mounting")))
      return;
    const Eigen::Quaterniond ours_from_world =
        is_down("world") ? north_east_down_turn() : Eigen::Quaterniond::Identity();
    const Eigen::Quaterniond body_from_ours =
        (is_down("body") ? forward_right_down_turn() : Eigen::Quaterniond::Identity()) *
        mounting().conjugate();
    change_quaternions([&](std::size_t /*row*/, const Eigen::Quaterniond& q) {
      return ours_from_world * q * body_from_ours;
    });
  }

  void mount(const std::vector<std::string>& names, bool are_sigmas) {
    const Eigen::Matrix3d turn = mounting().toRotationMatrix();
    Triad axes(table_, names);
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      const Eigen::Vector3d read = axes.at(row);
      axes.set(row,
               are_sigmas ? (turn.cwiseAbs2() * read.cwiseAbs2()).cwiseSqrt().eval() : turn * read);
    }
  }

  /// A user's model need not say which way its sensors point, but a standard message does.
  Sense sense_of(ColumnGroup group) const {
    if (group.name.ends_with("_sigma")) group.name.resize(group.name.rfind('_'));
    const auto quantity = found_.is_standard ? quantity_of(group) : std::nullopt;
    if (quantity == Quantity::position || quantity == Quantity::velocity) return Sense::in_world;
    if (quantity == Quantity::turn_rate) return Sense::leftward;
    return quantity == Quantity::heading ? Sense::heading : group.sense;
  }

  void turn_axes(ColumnGroup group) {
    const std::vector<std::string>& names = group.columns;
    const bool are_sigmas = group.name.ends_with("_sigma");
    const auto negate = [&](std::size_t i, double offset = 0) {
      if (i >= names.size() || !table_.has(names[i]) || are_sigmas) return;
      for (double& value : table_.columns.at(names[i])) value = offset - value;
    };
    group.sense = sense_of(group);
    if (group.is_quaternion()) {
      turn_attitudes();
    } else if (group.is_in_body()) {
      for (std::size_t i = names.size() == 3 ? 1 : 0; i < names.size() && is_down("body"); ++i)
        negate(i);
      if (names.size() == 3 && has("mounting") && has_all(names)) mount(names, are_sigmas);
    } else if (group.sense == Sense::heading && is_down("world")) {
      negate(0, std::numbers::pi / 2);
    } else if (group.sense == Sense::in_world && is_down("world")) {
      if (names.size() < 2 || !table_.has(names[1]))
        by_name(study_).reject(request_.key("world"), table_.file + " has a north but no east");
      table_.columns.at(names[0]).swap(table_.columns.at(names[1]));
      negate(2);
    }
  }

  /// Beside a latitude, a velocity and an attitude are by east, north and up there.
  void turn_into(const LocalFrame& frame) {
    const auto turn_at = [&](std::size_t row) {
      return Eigen::Quaterniond(frame.turn_from(
          {table_.at("x", row), table_.at("y", row), table_.has("z") ? table_.at("z", row) : 0}));
    };
    if (has_all(quaternion_columns))
      change_quaternions(
          [&](std::size_t row, const Eigen::Quaterniond& q) { return turn_at(row) * q; });
    if (!has_all({"vx", "vy", "vz"})) return;
    Triad velocity(table_, {"vx", "vy", "vz"});
    for (std::size_t row = 0; row < table_.rows(); ++row)
      velocity.set(row, turn_at(row) * velocity.at(row));
  }

  /// An IMU's increments are sums along axes that turn meanwhile. Where both the rate and the force
  /// change steadily, the increments before tell by how much (Savage, 1998).
  void add_coning_and_sculling() {
    const auto group_of = [&](Quantity quantity) {
      return std::ranges::find_if(request_.groups, [&](const ColumnGroup& group) {
        return quantity_of(group) == quantity && has_all(group.columns);
      });
    };
    const auto gyro = group_of(Quantity::angular_rate);
    const auto accel = group_of(Quantity::specific_force);
    if (gyro == request_.groups.end()) return;
    Triad angles(table_, gyro->columns);
    std::optional<Triad> velocities;
    if (accel != request_.groups.end()) velocities.emplace(table_, accel->columns);
    // The first row's increments are of no known time, and often zeros.
    for (std::size_t row = table_.rows() - 1; row > 1; --row) {
      const Eigen::Vector3d before = angles.at(row - 1);
      const Eigen::Vector3d angle = angles.at(row);
      if (!before.allFinite()) continue;
      angles.set(row, angle + before.cross(angle) / 12);
      if (!velocities || !velocities->at(row - 1).allFinite() || !angle.allFinite()) continue;
      const Eigen::Vector3d gained = velocities->at(row);
      // The last term is what remains of the turn when a step takes the force at its middle.
      velocities->set(row, gained +
                               (before.cross(gained) + velocities->at(row - 1).cross(angle)) / 12 +
                               angle.cross(angle.cross(gained)) / 24);
    }
  }

  /// An input holds from the row before. A measurement is of the middle of that time.
  void rates_from_increments() {
    if (table_.rows() < 2) return;
    if (request_.is_input) add_coning_and_sculling();
    std::vector<Nanoseconds>& times = table_.times;
    for (const ColumnGroup& group : request_.groups) {
      for (const std::string& name : group.columns) {
        if (!group.is_a_rate() || !table_.has(name)) continue;
        Numbers& cells = table_.columns.at(name);
        for (std::size_t row = 1; row < cells.size(); ++row)
          cells[row - 1] = times[row] > times[row - 1]
                               ? cells[row] / to_seconds(times[row] - times[row - 1])
                               : NAN;
        cells.back() = cells[cells.size() - 2];
      }
    }
    if (request_.is_input) return;
    for (std::size_t row = 1; row < times.size(); ++row)
      times[row - 1] += (times[row] - times[row - 1]) / 2;
    std::vector<bool> last(table_.rows());
    last.back() = true;
    table_.drop_rows(last);
  }

  const Study& study_;
  const TableRequest& request_;
  FoundTable& found_;
  Table& table_;
  std::optional<bool> is_above_geoid_;
};

}  // namespace

void apply_time_offset(const Study& study, const std::string& keys, Table& table) {
  const std::string key = keys + ".time_offset";
  if (!by_name(study).has(key)) return;
  // By its digits, since a Unix time in a double is not exact to the nanosecond.
  const auto offset = parse_time(fmt::format("{}", by_name(study).number(key)), 9);
  for (Nanoseconds& time : table.times) {
    if (!offset || std::abs(to_seconds(time += *offset)) >= longest_seconds)
      by_name(study).reject(key, fmt::format("expected times under {} s with it", longest_seconds));
  }
}

MappedTables read_mapped(const Study& study, std::vector<TableRequest> requests,
                         Warnings& warnings) {
  for (TableRequest& request : requests) map_columns(study, request);
  for (TableRequest& request : requests) {
    for (const TableRequest& other : requests) {
      if (other.path == request.path)
        request.format.fastest_rate = std::max(request.format.fastest_rate, other.format.rate);
    }
  }
  std::map<const TableRequest*, FoundTable> found;
  for (const TableRequest& first : requests) {
    if (found.contains(&first)) continue;
    std::vector<const TableRequest*> together;
    for (const TableRequest& request : requests) {
      if (request.path == first.path) together.push_back(&request);
    }
    std::vector<FoundTable> tables = find_tables(study, together, warnings);
    for (std::size_t i = 0; i < together.size(); ++i) found[together[i]] = std::move(tables[i]);
  }
  MappedTables mapped;
  std::string in_metres;
  std::map<bool, const TableRequest*> by_datum;  // Whether its heights are above the geoid
  for (const TableRequest& request : requests) {
    Conversion conversion(study, request, found.at(&request));
    const bool is_geodetic = conversion.run(mapped, warnings);
    if (const auto datum = conversion.is_above_geoid()) by_datum[*datum] = &request;
    const Table& table = mapped.tables.emplace_back(std::move(found.at(&request).table));
    for (const ColumnGroup& group : request.groups) {
      if (!is_geodetic && quantity_of(group) == Quantity::position && table.has(group.columns[0]))
        in_metres = table.file;
    }
  }
  if (by_datum.size() == 2)
    refuse(
        "{}: its heights are above the geoid, and those of {} above the ellipsoid. Give the "
        "geoid's "
        "height there as {}, or 0 if both are of one kind",
        by_datum[true]->path.string(), by_datum[false]->path.string(),
        by_datum[true]->key("geoid"));
  if (mapped.origin && !in_metres.empty() && !by_name(study).has("log.origin")) {
    warnings.add(
        "{}: its positions are in metres, and others are latitudes and longitudes, which count "
        "from their first fix, at [{:.9g}, {:.9g}, {:.6g}]. If its zero is elsewhere, give that as "
        "log.origin",
        in_metres, mapped.origin->latitude, mapped.origin->longitude, mapped.origin->height);
    mapped.misreadings.push_back(warnings.all().back());
  }
  return mapped;
}

Table read_mapped(const Study& study, const std::string& table, const std::filesystem::path& path,
                  TableFormat format, const std::vector<ColumnGroup>& groups, Warnings& warnings) {
  return std::move(
      read_mapped(study, {{table, path, std::move(format), groups}}, warnings).tables[0]);
}

}  // namespace kfleet
