#include "host/input/recordings/channels.hpp"

#include <utility>

namespace kfleet {

Channels::Channel* Channels::add(std::int64_t number, const std::string& topic,
                                 const std::string& type) {
  constexpr std::size_t most_channels = 100'000;
  if (has(number)) return nullptr;
  if (channels_.size() == most_channels) throw Damaged("it names over 100,000 topics");
  Channel& channel = channels_[number] = {{topic, type}, pass_.visitor.wants(topic, type)};
  return channel.is_wanted ? &channel : nullptr;
}

void Channels::add_ros(std::int64_t number, const std::string& topic, const std::string& type,
                       std::string_view definition, RosVersion version) {
  using enum MessageDecoder::Encoding;
  Channel* const channel = add(number, topic, type);
  if (channel == nullptr) return;
  const std::string name = ros_type_name(type);
  const bool is_standard = definition.empty() && version == RosVersion::two;
  if (is_standard && !standard_ros2_types().contains(name)) {
    channel->topic.problem = fmt::format(
        "the file has no definition of {}. A bag has them from ROS 2 Iron on, and in MCAP", type);
    return;
  }
  channel->make_decoder = [=, text = std::string(definition)](std::string_view first) {
    return MessageDecoder(is_standard ? standard_ros2_types() : ros_types_of(name, text, version),
                          name, version == RosVersion::one ? packed : cdr, first, "transforms");
  };
}

void Channels::add_packed(std::int64_t number, const std::string& topic, const std::string& type,
                          const MessageTypes& types,
                          const std::map<std::string, double>& parameters) {
  Channel* const channel = add(number, topic, type);
  if (channel == nullptr) return;
  channel->topic.parameters = &parameters;
  channel->make_decoder = [&types, type](std::string_view first) {
    return MessageDecoder(types, type, MessageDecoder::Encoding::packed, first);
  };
}

void Channels::add_unreadable(std::int64_t number, const std::string& topic,
                              const std::string& type, const std::string& problem) {
  if (Channel* const channel = add(number, topic, type)) channel->topic.problem = problem;
}

bool Channels::wants(std::int64_t number) const {
  const auto channel = channels_.find(number);
  return channel != channels_.end() && channel->second.is_wanted;
}

void Channels::begin(Channel& channel, bool is_logged, std::string_view first) {
  Topic& topic = channel.topic;
  if (is_logged) topic.fields.push_back({topic.time = Topic::log_time, "ns"});
  try {
    if (channel.make_decoder) {
      const auto& fields = channel.decoder.emplace(channel.make_decoder(first)).fields();
      topic.fields.insert(topic.fields.end(), fields.begin(), fields.end());
    }
  } catch (const Damaged& damage) {
    topic.problem = damage.what();
  }
  if (topic.place_of("header.stamp")) topic.time = "header.stamp";
  if (const auto place = topic.place_of("timestamp");
      place && (!is_logged || topic.type.starts_with("px4_msgs/")))
    topic.fields[*place] = {topic.time = "timestamp", "us"};
  channel.is_wanted = channel.taker.emplace(pass_.visitor.begin(topic)).add != nullptr;
}

void Channels::take(std::int64_t number, std::optional<Nanoseconds> logged,
                    std::string_view message) {
  Channel& channel = channels_.at(number);
  std::string whole;
  // rosbag2 may compress each message, and says so only in a file beside the bag. CDR starts with
  // 0.
  if (logged && packing_of(message) == Packing::zstd) {
    MemoryStream packed(message);
    const auto bytes = unpacked(packed, Packing::zstd);
    for (std::string_view next; !(next = bytes->peek()).empty(); bytes->skip(next.size()))
      whole.append(next);
    message = whole;
  }
  if (!channel.taker) begin(channel, logged.has_value(), message);
  if (!channel.is_wanted || !channel.taker) return;
  const auto lead = logged ? std::optional(Cell::of_whole(*logged)) : std::nullopt;
  if (!channel.decoder) return channel.taker->add(lead ? TopicRow(&*lead, 1) : TopicRow(), false);
  try {
    channel.decoder->decode(message, lead, *channel.taker);
  } catch (const Damaged& damage) {
    if (!std::exchange(channel.has_warned, true))
      pass_.warnings.add("{}: left out the messages of {} that do not fit their definition: {}",
                         pass_.file.name(), channel.topic.name, damage.what());
  }
}

void Channels::take(std::int64_t number, Nanoseconds logged, ByteStream& bytes,
                    std::uint64_t size) {
  if (!wants(number)) return bytes.skip(size);
  bytes.read(size, message_);
  take(number, logged, message_);
}

}  // namespace kfleet
