#pragma once

#include "host/input/recordings/message_decoder.hpp"
#include "host/input/recordings/recording.hpp"
#include "host/input/recordings/ros_definitions.hpp"
#include "host/support/time.hpp"

namespace kfleet {

/// The topics of one file by the numbers that its messages carry, each with its decoder.
class Channels {
 public:
  explicit Channels(const Pass& pass) : pass_(pass) {}
  Channels(const Channels&) = delete;
  Channels& operator=(const Channels&) = delete;

  /// A number that is already there stays as it is. With no definition, only a standard type can
  /// be decoded.
  void add_ros(std::int64_t number, const std::string& topic, const std::string& type,
               std::string_view definition, RosVersion version);
  /// `types` and `parameters` must outlive this.
  void add_packed(std::int64_t number, const std::string& topic, const std::string& type,
                  const MessageTypes& types, const std::map<std::string, double>& parameters);
  void add_unreadable(std::int64_t number, const std::string& topic, const std::string& type,
                      const std::string& problem);

  bool has(std::int64_t number) const { return channels_.contains(number); }
  bool wants(std::int64_t number) const;
  void remove(std::int64_t number) { channels_.erase(number); }

  /// Takes a message of a channel that is wanted.
  void take(std::int64_t number, std::optional<Nanoseconds> logged, std::string_view message);
  /// Takes the next bytes as its message, or skips them.
  void take(std::int64_t number, Nanoseconds logged, ByteStream& bytes, std::uint64_t size);

 private:
  struct Channel {
    Topic topic;
    bool is_wanted = false;
    std::function<MessageDecoder(std::string_view first)> make_decoder;
    std::optional<MessageDecoder> decoder;
    std::optional<RowTaker> taker;
    bool has_warned = false;
  };

  /// Null if it is there already, or not wanted.
  Channel* add(std::int64_t number, const std::string& topic, const std::string& type);
  void begin(Channel& channel, bool is_logged, std::string_view first);

  const Pass& pass_;
  std::map<std::int64_t, Channel> channels_;
  std::string message_;
};

}  // namespace kfleet
