#include "host/input/recordings/ros_definitions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

std::uint32_t array_length(std::string_view text) {
  const double length = parse_number(text).value_or(-1);
  if (!(length >= 0 && length < 1e9)) throw Damaged(fmt::format("'{:.40}' is no length", text));
  return static_cast<std::uint32_t>(length);
}

/// The names of both .msg and IDL.
void set_ros_type(std::string_view type, RosVersion version, MessageMember& member) {
  static const std::map<std::string_view, NumberType> numbers = {{"bool", {'u', 1}},
                                                                 {"boolean", {'u', 1}},
                                                                 {"octet", {'u', 1}},
                                                                 {"char", {'u', 1}},
                                                                 {"byte", {'u', 1}},
                                                                 {"int8", {'i', 1}},
                                                                 {"uint8", {'u', 1}},
                                                                 {"int16", {'i', 2}},
                                                                 {"uint16", {'u', 2}},
                                                                 {"int32", {'i', 4}},
                                                                 {"uint32", {'u', 4}},
                                                                 {"int64", {'i', 8}},
                                                                 {"uint64", {'u', 8}},
                                                                 {"float32", {'f', 4}},
                                                                 {"float", {'f', 4}},
                                                                 {"float64", {'f', 8}},
                                                                 {"double", {'f', 8}},
                                                                 {"short", {'i', 2}},
                                                                 {"long", {'i', 4}},
                                                                 {"longlong", {'i', 8}},
                                                                 {"unsignedshort", {'u', 2}},
                                                                 {"unsignedlong", {'u', 4}},
                                                                 {"unsignedlonglong", {'u', 8}}};
  if (const auto number = numbers.find(type); number != numbers.end()) {
    member.number = number->second;
    if (type == "byte" && version == RosVersion::one) member.number.kind = 'i';
    return;
  }
  member.kind = type == "string" ? MessageMember::Kind::text : MessageMember::Kind::nested;
  member.nested = type == "time"       ? ros_time_type
                  : type == "duration" ? "builtin_interfaces/Duration"
                  : type == "Header"   ? "std_msgs/Header"
                                       : ros_type_name(type);
}

/// A line such as "float64[9] covariance". Empty for a comment or a constant.
std::optional<MessageMember> member_in_msg(std::string_view line, RosVersion version) {
  const std::vector<std::string> words = words_of(line.substr(0, line.find('#')), " \t\r");
  if (words.size() < 2 || words[1].find('=') != std::string::npos ||
      (words.size() > 2 && words[2].starts_with('=')))
    return std::nullopt;
  MessageMember member{words[1]};
  std::string_view type = words[0];
  if (const std::size_t open = type.find('['); open != std::string::npos && type.ends_with(']')) {
    const std::string_view length = type.substr(open + 1, type.size() - open - 2);
    member.is_sequence = length.empty() || length.starts_with("<=");
    if (!member.is_sequence) member.count = array_length(length);
    type = type.substr(0, open);
  }
  set_ros_type(type.substr(0, type.find("<=")), version, member);
  return member;
}

MessageTypes types_in_msg(std::string type, std::string_view definition, RosVersion version) {
  MessageTypes types{{type, {}}};
  for (const std::string& whole_line : words_of(definition, "\r\n")) {
    const std::string_view line = trimmed(whole_line);
    if (line.starts_with("MSG:")) {
      type = ros_type_name(trimmed(line.substr(4)));
      types[type].clear();
    } else if (auto member = member_in_msg(line, version)) {
      if (member->kind == MessageMember::Kind::nested &&
          member->nested.find('/') == std::string::npos)
        member->nested.insert(0, type.substr(0, type.find('/') + 1));
      types[type].push_back(*member);
    }
  }
  return types;
}

/// Names and single marks, without comments, directives, strings and annotations.
std::vector<std::string> idl_tokens(std::string_view text) {
  const auto is_of_a_name = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == ':';
  };
  const auto skip_past = [&](std::string_view end) {
    text.remove_prefix(std::min(text.find(end, 1), text.size() - end.size()) + end.size());
  };
  std::vector<std::string> tokens;
  int open_parentheses = 0;
  while (!text.empty()) {
    std::size_t length =
        std::find_if_not(text.begin() + 1, text.end(), is_of_a_name) - text.begin();
    if (!is_of_a_name(text[0]) && text[0] != '@') length = 1;
    if (text.starts_with("//") || text.starts_with('#') || text.starts_with("==") ||
        text.starts_with("IDL:")) {
      skip_past("\n");
    } else if (text.starts_with("/*")) {
      skip_past("*/");
    } else if (text.starts_with('"')) {
      std::size_t end = 1;
      while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
      text.remove_prefix(std::min(end + 1, text.size()));
    } else {
      open_parentheses += text[0] == '(' ? 1 : 0;
      if (open_parentheses == 0 && text[0] != '@' && text[0] > ' ')
        tokens.emplace_back(text.substr(0, length));
      open_parentheses -= text[0] == ')' ? 1 : 0;
      text.remove_prefix(length);
    }
  }
  return tokens;
}

/// Such as "sequence < double , 3 > name" or "unsigned long name [ 9 ]".
MessageMember member_in_idl(std::span<const std::string> words,
                            const std::map<std::string, MessageMember>& aliases) {
  MessageMember member;
  if (words.size() > 4 && words.back() == "]") {
    member.count = array_length(words[words.size() - 2]);
    words = words.first(words.size() - 3);
  }
  if (words.size() < 2) throw Damaged("its IDL has a member without a name");
  member.name = words.back();
  member.is_sequence = words[0] == "sequence";
  std::string type;
  for (std::size_t i = member.is_sequence ? 2 : 0; i + 1 < words.size(); ++i) {
    if (words[i] == "<" || words[i] == "," || words[i] == ">") break;
    type += words[i];
  }
  const auto alias = aliases.find(type);
  if (alias == aliases.end()) {
    set_ros_type(type, RosVersion::two, member);
    return member;
  }
  MessageMember whole = alias->second;
  whole.name = member.name;
  whole.is_sequence = whole.is_sequence || member.is_sequence;
  if (member.count) whole.count = member.count;
  return whole;
}

MessageTypes types_in_idl(std::string_view definition) {
  MessageTypes types;
  std::map<std::string, MessageMember> aliases;
  std::vector<std::string> scopes;
  std::vector<std::string> words;
  std::string type;  // The type of the struct that is open
  for (const std::string& token : idl_tokens(definition)) {
    if (token == "{" && words.size() == 2) {
      scopes.push_back(words[1]);
      if (words[0] == "struct") types[type = scopes[0] + "/" + words[1]].clear();
    } else if (token == "}" && !scopes.empty()) {
      scopes.pop_back();
      type.clear();
    } else if (token == ";" && !words.empty() && words[0] == "typedef") {
      const MessageMember alias = member_in_idl(std::span(words).subspan(1), aliases);
      aliases[alias.name] = alias;
    } else if (token == ";" && !words.empty() && !type.empty()) {
      types[type].push_back(member_in_idl(words, aliases));
    } else if (token != ";") {
      words.push_back(token);
      continue;
    }
    words.clear();
  }
  return types;
}

/// Each type's name, and then its members.
constexpr std::pair<const char*, const char*> standard_definitions[] = {
    {"builtin_interfaces/Time", "int32 sec; uint32 nanosec"},
    {"std_msgs/Header", "time stamp; string frame_id"},
    {"std_msgs/Bool", "bool data"},
    {"std_msgs/Int32", "int32 data"},
    {"std_msgs/Float32", "float32 data"},
    {"std_msgs/Float64", "float64 data"},
    {"geometry_msgs/Vector3", "float64 x; float64 y; float64 z"},
    {"geometry_msgs/Point", "float64 x; float64 y; float64 z"},
    {"geometry_msgs/Quaternion", "float64 x; float64 y; float64 z; float64 w"},
    {"geometry_msgs/Pose", "Point position; Quaternion orientation"},
    {"geometry_msgs/Pose2D", "float64 x; float64 y; float64 theta"},
    {"geometry_msgs/Twist", "Vector3 linear; Vector3 angular"},
    {"geometry_msgs/Transform", "Vector3 translation; Quaternion rotation"},
    {"geometry_msgs/PoseWithCovariance", "Pose pose; float64[36] covariance"},
    {"geometry_msgs/TwistWithCovariance", "Twist twist; float64[36] covariance"},
    {"geometry_msgs/Vector3Stamped", "Header header; Vector3 vector"},
    {"geometry_msgs/PointStamped", "Header header; Point point"},
    {"geometry_msgs/QuaternionStamped", "Header header; Quaternion quaternion"},
    {"geometry_msgs/PoseStamped", "Header header; Pose pose"},
    {"geometry_msgs/TwistStamped", "Header header; Twist twist"},
    {"geometry_msgs/PoseWithCovarianceStamped", "Header header; PoseWithCovariance pose"},
    {"geometry_msgs/TwistWithCovarianceStamped", "Header header; TwistWithCovariance twist"},
    {"geometry_msgs/TransformStamped", "Header header; string child_frame_id; Transform transform"},
    {"tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"},
    {"nav_msgs/Odometry",
     "Header header; string child_frame_id; geometry_msgs/PoseWithCovariance pose; "
     "geometry_msgs/TwistWithCovariance twist"},
    {"sensor_msgs/Imu",
     "Header header; geometry_msgs/Quaternion orientation; float64[9] orientation_covariance; "
     "geometry_msgs/Vector3 angular_velocity; float64[9] angular_velocity_covariance; "
     "geometry_msgs/Vector3 linear_acceleration; float64[9] linear_acceleration_covariance"},
    {"sensor_msgs/MagneticField",
     "Header header; geometry_msgs/Vector3 magnetic_field; float64[9] magnetic_field_covariance"},
    {"sensor_msgs/NavSatStatus", "int8 status; uint16 service"},
    {"sensor_msgs/NavSatFix",
     "Header header; NavSatStatus status; float64 latitude; float64 longitude; float64 altitude; "
     "float64[9] position_covariance; uint8 position_covariance_type"},
    {"sensor_msgs/FluidPressure", "Header header; float64 fluid_pressure; float64 variance"},
    {"sensor_msgs/Temperature", "Header header; float64 temperature; float64 variance"},
    {"sensor_msgs/Range",
     "Header header; uint8 radiation_type; float32 field_of_view; float32 min_range; "
     "float32 max_range; float32 range"},
    {"sensor_msgs/JointState",
     "Header header; string[] name; float64[] position; float64[] velocity; float64[] effort"},
};

}  // namespace

std::string ros_type_name(std::string_view name) {
  const std::vector<std::string> parts = words_of(name, "/:");
  return parts.size() < 2 ? std::string(name) : parts.front() + "/" + parts.back();
}

MessageTypes ros_types_of(const std::string& type, std::string_view definition,
                          RosVersion version) {
  const std::size_t first = definition.find_first_not_of("=\r\n");
  const bool is_idl = first != std::string::npos && definition.substr(first).starts_with("IDL:");
  MessageTypes types = is_idl ? types_in_idl(definition) : types_in_msg(type, definition, version);
  const auto add_time = [&](const char* name, const char* members) {
    types.merge(types_in_msg(name, members, version));
  };
  const char* const of_ros2 = "int32 sec\nuint32 nanosec";
  add_time(ros_time_type, version == RosVersion::one ? "uint32 secs\nuint32 nsecs" : of_ros2);
  add_time("builtin_interfaces/Duration",
           version == RosVersion::one ? "int32 secs\nint32 nsecs" : of_ros2);
  return types;
}

const MessageTypes& standard_ros2_types() {
  static const MessageTypes all = [] {
    MessageTypes types;
    for (const auto& [name, members] : standard_definitions) {
      std::string lines = members;
      std::ranges::replace(lines, ';', '\n');
      types.merge(types_in_msg(name, lines, RosVersion::two));
    }
    return types;
  }();
  return all;
}

}  // namespace kfleet
