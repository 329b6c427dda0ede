#include "host/input/recordings/standard_messages.hpp"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <map>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

using FieldNames = std::vector<std::string>;

FieldNames xyz(const std::string& stem) { return {stem + "x", stem + "y", stem + "z"}; }

FieldNames indexed(const std::string& name, const std::vector<int>& places = {0, 1, 2}) {
  FieldNames names;
  for (const int place : places) names.push_back(fmt::format("{}[{}]", name, place));
  return names;
}

/// Builds up what one topic means. A call that names a field which the topic lacks does nothing, so
/// that one description serves every version of a message.
class Meaning {
 public:
  using Change = std::function<void(std::vector<Cell>&)>;

  explicit Meaning(Topic topic) : topic_(std::move(topic)) {}

  Topic& topic() { return topic_; }
  const std::vector<Change>& changes() const { return changes_; }

  void offer(Quantity quantity, const FieldNames& fields, const FieldNames& units,
             const FieldNames& sigmas = {}) {
    const auto places = places_of(fields);
    if (places.empty() || std::ranges::count(topic_.offers, quantity, &Offer::quantity) > 0) return;
    for (std::size_t i = 0; i < places.size(); ++i)
      topic_.fields[places[i]].unit = units[std::min(i, units.size() - 1)];
    topic_.offers.push_back({quantity, fields, places_of(sigmas).empty() ? FieldNames() : sigmas});
  }

  /// Call this before what follows from the fields.
  void valid_from(const std::string& flag, double least, const FieldNames& fields) {
    const auto at = topic_.place_of(flag);
    if (!at) return;
    changes_.emplace_back([at = *at, least, places = places_of(fields)](std::vector<Cell>& row) {
      for (const std::size_t place : places) {
        if (row[at].number < least) row[place] = {};
      }
    });
  }

  /// New fields with the roots of these. A variance of 0 or less says that it is not known.
  FieldNames roots(const std::string& name, const FieldNames& variances) {
    FieldNames names = xyz(name + "_sigma.");
    const auto places = places_of(variances);
    for (std::size_t i = 0; i < places.size(); ++i)
      derive(names[i], [place = places[i]](TopicRow row) {
        return row[place].number > 0 ? std::sqrt(row[place].number) : NAN;
      });
    return names;
  }

  /// `fields` have w first.
  void attitude(const FieldNames& fields, const FieldNames& variances = {}) {
    const auto q = places_of(fields);
    if (q.empty()) return;
    // Drivers that have no attitude often leave it all zeros.
    changes_.emplace_back([q](std::vector<Cell>& row) {
      if (quaternion_at(row, q).norm() != 0) return;
      for (const std::size_t place : q) row[place] = {};
    });
    const FieldNames sigmas = roots("orientation", variances);
    offer(Quantity::attitude, fields, {""}, sigmas);
    derive("yaw", [q](TopicRow row) {
      const Eigen::Vector3d forward = quaternion_at(row, q).normalized() * Eigen::Vector3d::UnitX();
      return std::atan2(forward.y(), forward.x());
    });
    offer(Quantity::heading, {"yaw"}, {"rad"}, {sigmas[2]});
  }

  void rates(const FieldNames& fields, const FieldNames& sigmas = FieldNames(3)) {
    offer(Quantity::angular_rate, fields, {"rad/s"}, sigmas);
    offer(Quantity::turn_rate, {fields[2]}, {"rad/s"}, {sigmas[2]});
  }

  void fix(const FieldNames& fields, const char* angle, const char* height,
           const FieldNames& sigmas) {
    offer(Quantity::position, fields, {angle, angle, height}, sigmas);
    offer(Quantity::height, {fields[2]}, {height}, {sigmas[2]});
  }

  void pose(const std::string& position, const std::string& rotation,
            const std::string& covariance = "") {
    offer(Quantity::position, xyz(position), {"m"},
          roots("position", indexed(covariance, {0, 7, 14})));
    attitude(quaternion(rotation), indexed(covariance, {21, 28, 35}));
  }

  /// With `rotation`, its velocity is in the axes of a body that has this attitude.
  void twist(const std::string& stem, const std::string& covariance = "",
             const std::string& rotation = "") {
    const FieldNames linear = xyz(stem + "linear.");
    const FieldNames sigmas = roots("linear", indexed(covariance, {0, 7, 14}));
    rates(xyz(stem + "angular."), roots("angular", indexed(covariance, {21, 28, 35})));
    offer(Quantity::speed, {linear[0]}, {"m/s"}, {sigmas[0]});
    const auto v = places_of(linear);
    const auto q = places_of(quaternion(rotation));
    if (q.empty() || v.empty()) return offer(Quantity::velocity, linear, {"m/s"}, sigmas);
    const FieldNames in_world = xyz("world_velocity.");
    for (int axis = 0; axis < 3; ++axis)
      derive(in_world[axis], [v, q, axis](TopicRow row) {
        return (quaternion_at(row, q).normalized() *
                Eigen::Vector3d(row[v[0]].number, row[v[1]].number, row[v[2]].number))[axis];
      });
    offer(Quantity::velocity, in_world, {"m/s"});
  }

  static FieldNames quaternion(const std::string& stem) {
    return {stem + "w", stem + "x", stem + "y", stem + "z"};
  }

 private:
  /// Empty unless it has them all.
  std::vector<std::size_t> places_of(const FieldNames& fields) const {
    std::vector<std::size_t> places;
    for (const std::string& field : fields) {
      const auto place = topic_.place_of(field);
      if (!place) return {};
      places.push_back(*place);
    }
    return places;
  }

  static Eigen::Quaterniond quaternion_at(TopicRow row, const std::vector<std::size_t>& q) {
    return {row[q[0]].number, row[q[1]].number, row[q[2]].number, row[q[3]].number};
  }

  void derive(const std::string& name, const std::function<double(TopicRow)>& value) {
    topic_.fields.push_back({name});
    changes_.emplace_back([value](std::vector<Cell>& row) { row.push_back({value(row)}); });
  }

  Topic topic_;
  std::vector<Change> changes_;
};

using Meanings = std::map<std::string, void (*)(Meaning&)>;

void ros_imu(Meaning& m) {
  const auto diagonal = [](const std::string& name) {
    return indexed(name + "_covariance", {0, 4, 8});
  };
  for (const std::string name : {"angular_velocity", "linear_acceleration"})
    m.valid_from(diagonal(name)[0], 0, xyz(name + "."));
  m.valid_from(diagonal("orientation")[0], 0, Meaning::quaternion("orientation."));
  m.rates(xyz("angular_velocity."), m.roots("angular_velocity", diagonal("angular_velocity")));
  m.offer(Quantity::specific_force, xyz("linear_acceleration."), {"m/s^2"},
          m.roots("linear_acceleration", diagonal("linear_acceleration")));
  m.attitude(Meaning::quaternion("orientation."), diagonal("orientation"));
}

void ros_fix(Meaning& m) {
  const FieldNames fields = {"latitude", "longitude", "altitude"};
  m.valid_from("status.status", 0, fields);
  m.fix(fields, "deg", "m", m.roots("position", indexed("position_covariance", {0, 4, 8})));
}

void ros_transform(Meaning& m) {
  m.pose("transform.translation.", "transform.rotation.");
  m.topic().tag = "child_frame_id";
}

const Meanings& ros_meanings() {
  static const Meanings all = {
      {"imu", ros_imu},
      {"navsatfix", ros_fix},
      {"gpsfix", ros_fix},
      {"magneticfield",
       [](Meaning& m) {
         m.offer(Quantity::magnetic_field, xyz("magnetic_field."), {"T"},
                 m.roots("magnetic_field", indexed("magnetic_field_covariance", {0, 4, 8})));
       }},
      {"range", [](Meaning& m) { m.offer(Quantity::distance, {"range"}, {"m"}); }},
      {"odometry",
       [](Meaning& m) {
         m.twist("twist.twist.", "twist.covariance", "pose.pose.orientation.");
         m.pose("pose.pose.position.", "pose.pose.orientation.", "pose.covariance");
       }},
      {"pose", [](Meaning& m) { m.pose("position.", "orientation."); }},
      {"posestamped", [](Meaning& m) { m.pose("pose.position.", "pose.orientation."); }},
      {"posewithcovariance",
       [](Meaning& m) { m.pose("pose.position.", "pose.orientation.", "covariance"); }},
      {"posewithcovariancestamped",
       [](Meaning& m) {
         m.pose("pose.pose.position.", "pose.pose.orientation.", "pose.covariance");
       }},
      {"pose2d",
       [](Meaning& m) {
         m.offer(Quantity::position, {"x", "y"}, {"m"});
         m.offer(Quantity::heading, {"theta"}, {"rad"});
       }},
      {"pointstamped", [](Meaning& m) { m.offer(Quantity::position, xyz("point."), {"m"}); }},
      {"quaternionstamped", [](Meaning& m) { m.attitude(Meaning::quaternion("quaternion.")); }},
      {"transformstamped", ros_transform},
      {"tfmessage", ros_transform},
      {"twist", [](Meaning& m) { m.twist(""); }},
      {"twiststamped", [](Meaning& m) { m.twist("twist."); }},
      {"twistwithcovariance", [](Meaning& m) { m.twist("twist.", "covariance"); }},
      {"twistwithcovariancestamped",
       [](Meaning& m) { m.twist("twist.twist.", "twist.covariance"); }}};
  return all;
}

/// Its fields were whole numbers up to PX4 1.14.
void px4_gnss(Meaning& m) {
  const FieldNames sigmas = {"eph", "eph", "epv"};
  const FieldNames in_degrees = {"latitude_deg", "longitude_deg", "altitude_ellipsoid_m"};
  const FieldNames in_whole = {"lat", "lon", "alt_ellipsoid"};
  const FieldNames velocity = {"vel_n_m_s", "vel_e_m_s", "vel_d_m_s"};
  for (const FieldNames& fields : {in_degrees, in_whole}) {
    m.valid_from("fix_type", 2, fields);
    m.valid_from("fix_type", 3, {fields[2]});
  }
  m.valid_from("fix_type", 2, velocity);
  m.fix(in_degrees, "deg", "m", sigmas);
  m.fix(in_whole, "deg/1e7", "mm", sigmas);
  m.fix({"lat", "lon", "alt"}, "deg/1e7", "mm", sigmas);
  if (const auto above_the_sea = m.topic().place_of("alt"))
    m.topic().fields[*above_the_sea].unit = "mm";
  m.offer(Quantity::velocity, velocity, {"m/s"}, FieldNames(3, "s_variance_m_s"));  // It is a σ.
  m.offer(Quantity::speed, {"vel_m_s"}, {"m/s"});
}

void px4_local_position(Meaning& m) {
  m.valid_from("xy_valid", 1, {"x", "y"});
  m.valid_from("z_valid", 1, {"z"});
  m.valid_from("v_xy_valid", 1, {"vx", "vy"});
  m.valid_from("v_z_valid", 1, {"vz"});
  m.offer(Quantity::position, xyz(""), {"m"}, {"eph", "eph", "epv"});
  m.offer(Quantity::velocity, xyz("v"), {"m/s"}, {"evh", "evh", "evv"});
  for (const char* name : {"heading", "yaw"}) m.offer(Quantity::heading, {name}, {"rad"});
}

const Meanings& px4_meanings() {
  static const Meanings all = {
      {"sensorcombined",
       [](Meaning& m) {
         m.rates(indexed("gyro_rad"));
         m.offer(Quantity::specific_force, indexed("accelerometer_m_s2"), {"m/s^2"});
         m.offer(Quantity::magnetic_field, indexed("magnetometer_ga"), {"gauss"});
       }},
      {"sensorgyro", [](Meaning& m) { m.rates(xyz("")); }},
      {"sensoraccel", [](Meaning& m) { m.offer(Quantity::specific_force, xyz(""), {"m/s^2"}); }},
      {"sensormag", [](Meaning& m) { m.offer(Quantity::magnetic_field, xyz(""), {"gauss"}); }},
      {"vehicleangularvelocity", [](Meaning& m) { m.rates(indexed("xyz")); }},
      {"vehicleacceleration",
       [](Meaning& m) { m.offer(Quantity::specific_force, indexed("xyz"), {"m/s^2"}); }},
      {"vehiclemagnetometer",
       [](Meaning& m) {
         m.offer(Quantity::magnetic_field, indexed("magnetometer_ga"), {"gauss"});
       }},
      {"vehicleairdata", [](Meaning& m) { m.offer(Quantity::height, {"baro_alt_meter"}, {"m"}); }},
      {"distancesensor",
       [](Meaning& m) { m.offer(Quantity::distance, {"current_distance"}, {"m"}); }},
      {"vehicleattitude",
       [](Meaning& m) {
         m.attitude(indexed("q", {0, 1, 2, 3}));
       }},
      {"vehiclegpsposition", px4_gnss},
      {"sensorgps", px4_gnss},
      {"vehicleglobalposition",
       [](Meaning& m) {
         for (const char* height : {"alt_ellipsoid", "alt"})
           m.fix({"lat", "lon", height}, "deg", "m", {"eph", "eph", "epv"});
       }},
      {"vehiclelocalposition", px4_local_position},
      {"vehicleodometry", [](Meaning& m) {
         m.offer(Quantity::position, indexed("position"), {"m"});
         m.offer(Quantity::position, xyz(""), {"m"});
         m.attitude(indexed("q", {0, 1, 2, 3}));
       }}};
  return all;
}

}  // namespace

RowTaker begin_as_standard(Topic topic, TopicVisitor& visitor) {
  const bool is_px4 = topic.time == "timestamp" && !topic.type.empty();
  std::string type = lower_case(topic.type.substr(topic.type.rfind('/') + 1));
  std::erase(type, '_');
  if (constexpr std::string_view simulated = "groundtruth"; type.ends_with(simulated))
    type.resize(type.size() - simulated.size());
  const Meanings& meanings = is_px4 ? px4_meanings() : ros_meanings();
  if (!meanings.contains(type)) return visitor.begin(topic);

  topic.points_down = is_px4;
  Meaning meaning(std::move(topic));
  meanings.at(type)(meaning);
  const RowTaker taker = visitor.begin(meaning.topic());
  if (!taker.add) return {};
  return {[taker, changes = meaning.changes(), own = std::vector<Cell>()](TopicRow row,
                                                                          bool continues) mutable {
    own.assign(row.begin(), row.end());
    for (const auto& change : changes) change(own);
    taker.add(own, continues);
  }};
}

}  // namespace kfleet
