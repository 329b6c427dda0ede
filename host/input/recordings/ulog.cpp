// PX4's ULog. A message's further instances are the topics NAME/1, NAME/2 and so on.

#include <algorithm>

#include "host/input/recordings/channels.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// Such as "float[3] gyro_rad".
MessageMember ulog_member(const std::string& field) {
  static const std::map<std::string, NumberType> numbers = {
      {"int8_t", {'i', 1}},  {"uint8_t", {'u', 1}},  {"int16_t", {'i', 2}}, {"uint16_t", {'u', 2}},
      {"int32_t", {'i', 4}}, {"uint32_t", {'u', 4}}, {"int64_t", {'i', 8}}, {"uint64_t", {'u', 8}},
      {"float", {'f', 4}},   {"double", {'f', 8}},   {"bool", {'u', 1}}};
  const std::vector<std::string> words = words_of(field, "[] ");
  const double count = words.size() == 3 ? parse_number(words[1]).value_or(-1) : 0;
  if (words.size() < 2 || words.size() > 3 || !(count >= 0 && count <= UINT16_MAX))
    throw Damaged(fmt::format("'{:.60}' is no field", field));
  MessageMember member{words.back(), MessageMember::Kind::nested, {}, words[0]};
  if (words.size() == 3) member.count = static_cast<std::uint32_t>(count);
  if (member.name.starts_with("_padding")) {
    member.kind = MessageMember::Kind::padding;
  } else if (words[0] == "char") {
    member.kind = MessageMember::Kind::letters;
  } else if (numbers.contains(words[0])) {
    member.kind = MessageMember::Kind::number;
    member.number = numbers.at(words[0]);
  }
  return member;
}

class UlogFile {
 public:
  explicit UlogFile(const Pass& pass) : pass_(pass), bytes_(pass.file.bytes()), channels_(pass) {}

  void read() {
    constexpr int header_size = 16;
    bytes_.skip(header_size);
    std::string message;
    while (!bytes_.at_end()) {
      if (skips_to_appended_data()) continue;
      const auto size = bytes_.number<std::uint16_t>();
      const auto kind = bytes_.number<char>();
      if (size == 0 || kind < 'A' || kind > 'Z') {
        skip_damage();
        continue;
      }
      bytes_.read(size, message);
      take(kind, {message});
    }
  }

 private:
  struct Subscription {
    std::string topic;
    std::string type;
  };

  /// After a crash PX4 appends to the log, whose last message before that may be unfinished.
  bool skips_to_appended_data() {
    std::erase_if(appended_, [&](std::uint64_t offset) { return offset <= bytes_.position(); });
    if (appended_.empty()) return false;
    const std::uint64_t room = appended_[0] - bytes_.position();
    const std::string_view next = bytes_.peek(2);
    if (room >= 3 && next.size() >= 2 && ByteCursor{next}.number<std::uint16_t>() <= room - 3)
      return false;
    bytes_.skip(room);
    return true;
  }

  void skip_damage() {
    constexpr std::string_view sync = "\x2F\x73\x13\x20\x25\x0C\xBB\x12";
    const std::uint64_t from = bytes_.position();
    for (std::string_view next; (next = bytes_.peek(sync.size())).size() >= sync.size();) {
      const std::size_t found = next.find(sync);
      bytes_.skip(found == std::string::npos ? next.size() - sync.size() + 1 : found + sync.size());
      if (found == std::string::npos) continue;
      if (++damaged_stretches_ == 1)
        pass_.warnings.add("{}: is damaged, first at byte {}. Skipped what could not be read",
                           pass_.file.name(), from);
      return;
    }
    throw CutOff();
  }

  void take_parameter(ByteCursor message) {
    const std::size_t length = message.number<std::uint8_t>();
    if (message.rest.size() != length + 4) return;
    const std::vector<std::string> words = words_of(message.take(length), " ");
    if (words.size() == 2)
      parameters_[words[1]] =
          NumberType{words[0] == "float" ? 'f' : 'i', 4}.cell_at(message.rest.data()).number;
  }

  void take(char kind, ByteCursor message) {
    if (kind == 'B') {
      message.take(8);
      const auto incompatible = message.number<std::uint64_t>();
      if (incompatible > 1) throw Damaged("it has flags of a later version");
      for (int i = 0; i < 3 && incompatible == 1; ++i)
        appended_.push_back(message.number<std::uint64_t>());
    } else if (kind == 'F' && subscriptions_.empty()) {
      const std::size_t colon = std::min(message.rest.find(':'), message.rest.size() - 1);
      std::vector<MessageMember>& members = types_[std::string(message.take(colon))] = {};
      for (const std::string& field : words_of(message.rest.substr(1), ";"))
        members.push_back(ulog_member(field));
    } else if (kind == 'P' && !message.rest.empty()) {
      take_parameter(message);
    } else if (kind == 'A') {
      const int instance = message.number<std::uint8_t>();
      const auto number = message.number<std::uint16_t>();
      const std::string type(message.rest);
      subscriptions_[number] = {instance == 0 ? type : fmt::format("{}/{}", type, instance), type};
      channels_.remove(number);
    } else if (kind == 'D' && message.rest.size() >= 2) {
      const auto number = message.number<std::uint16_t>();
      // A logger subscribes to much that never comes.
      if (const auto its = subscriptions_.find(number);
          its != subscriptions_.end() && !channels_.has(number))
        channels_.add_packed(number, its->second.topic, its->second.type, types_, parameters_);
      if (channels_.wants(number)) channels_.take(number, std::nullopt, message.rest);
    }
  }

  const Pass& pass_;
  ByteStream& bytes_;
  MessageTypes types_;
  std::map<std::string, double> parameters_;
  Channels channels_;
  std::map<std::uint16_t, Subscription> subscriptions_;
  std::vector<std::uint64_t> appended_;
  int damaged_stretches_ = 0;
};

}  // namespace

void read_ulog(const Pass& pass) { UlogFile(pass).read(); }

}  // namespace kfleet
