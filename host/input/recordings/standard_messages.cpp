#include "host/input/recordings/standard_messages.hpp"

#include "host/input/recordings/meaning.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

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
  m.valid_from("position_covariance_type", 1, indexed("position_covariance", {0, 4, 8}));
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
      {"range", [](Meaning& m) { m.distance("range", "min_range", "max_range", "variance"); }},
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

}  // namespace

RowTaker begin_as_standard(Topic topic, TopicVisitor& visitor) {
  const bool is_px4 = topic.time == "timestamp" && !topic.type.empty();
  std::string type = lower_case(topic.type.substr(topic.type.rfind('/') + 1));
  std::erase(type, '_');
  if (constexpr std::string_view simulated = "groundtruth"; type.ends_with(simulated))
    type.resize(type.size() - simulated.size());
  // As estimator_local_position and vehicle_mocap_odometry
  for (const std::string message : {"localposition", "globalposition", "odometry", "attitude"}) {
    if (is_px4 && type.ends_with(message)) type = "vehicle" + message;
  }
  const Meanings& meanings = is_px4 ? px4_meanings() : ros_meanings();
  if (!meanings.contains(type)) return visitor.begin(topic);

  topic.points_down = is_px4;
  if (is_px4) topic.sample_time = "timestamp_sample";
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
