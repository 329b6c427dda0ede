// MCAP files with ROS 1 or ROS 2 messages. They are read from the front, since one that crashed has
// no summary.

#include "host/input/recordings/channels.hpp"

namespace kfleet {
namespace {

class McapFile {
 public:
  explicit McapFile(const Pass& pass) : pass_(pass), channels_(pass) {}

  void read() {
    constexpr std::string_view mark = "\x89MCAP0\r\n";
    ByteStream& bytes = pass_.file.bytes();
    if (bytes.read(mark.size()) != mark) throw Damaged("it is not of version 0");
    try {
      if (!read_records(bytes, false)) throw CutOff();
    } catch (const CutOff&) {
      if (pass_.file.end(mark.size()) == mark && bytes.position() > mark.size())
        throw Damaged("a record claims more bytes than the file has");
      throw;
    }
  }

 private:
  enum Op : std::uint8_t { zeros = 0, footer = 2, schema = 3, channel = 4, message = 5, chunk = 6 };

  struct Schema {
    std::string name;
    std::string encoding;
    std::string definition;
  };

  /// Returns whether it came to the footer.
  bool read_records(ByteStream& bytes, bool is_in_chunk) {
    constexpr std::uint64_t largest_text = 16'000'000;
    constexpr std::uint64_t message_header = 22;
    while (!bytes.at_end()) {
      const auto op = bytes.number<std::uint8_t>();
      const auto size = bytes.number<std::uint64_t>();
      if (op == zeros) throw CutOff();
      if (op == footer) return true;
      if (size != UINT64_MAX || op != chunk) Pass::check_claim(size);
      if (op == message && size >= message_header) {
        const auto number = bytes.number<std::uint16_t>();
        bytes.skip(4);
        const auto logged = bytes.number<std::int64_t>();
        bytes.skip(8);
        channels_.take(number, logged, bytes, size - message_header);
      } else if ((op == schema || op == channel) && size < largest_text) {
        const std::string record = bytes.read(size);
        op == schema ? add_schema({record}) : add_channel({record});
      } else if (op == chunk && !is_in_chunk) {
        Stretch record(bytes, size);
        read_chunk(record);
        record.skip_the_rest();
      } else {
        bytes.skip(size);
      }
    }
    return false;
  }

  void add_schema(ByteCursor record) {
    Schema& added = schemas_[record.number<std::uint16_t>()];
    for (std::string* part : {&added.name, &added.encoding, &added.definition})
      *part = record.counted();
  }

  void add_channel(ByteCursor record) {
    const auto number = record.number<std::uint16_t>();
    const Schema& its = schemas_[record.number<std::uint16_t>()];
    const std::string topic(record.counted());
    const std::string_view encoding = record.counted();
    if (encoding != "cdr" && encoding != "ros1")
      return channels_.add_unreadable(
          number, topic, its.name,
          fmt::format("its messages are in {:.40}; expected those of ROS 1 or 2", encoding));
    channels_.add_ros(number, topic, its.name, its.definition,
                      encoding == "cdr" ? RosVersion::two : RosVersion::one);
  }

  void read_chunk(ByteStream& record) {
    constexpr std::uint32_t longest_name = 100;
    record.skip(16);
    const auto unpacked_size = record.number<std::uint64_t>();
    const auto checksum = record.number<std::uint32_t>();
    const std::string compression =
        record.read(std::min(record.number<std::uint32_t>(), longest_name));
    const auto size = record.number<std::uint64_t>();
    if (!compression.empty() && compression != "zstd" && compression != "lz4")
      throw Damaged(fmt::format("its compression is '{:.20}'; expected zstd or lz4", compression));
    // Some writers give a chunk the largest sizes until they close it.
    if (size != UINT64_MAX)
      check_unpacked_size(static_cast<double>(size), static_cast<double>(unpacked_size));
    Stretch packed(record, size);
    std::unique_ptr<ByteStream> plain;
    if (!compression.empty())
      plain = unpacked(packed, compression == "zstd" ? Packing::zstd : Packing::lz4);
    Checksummed checked(plain ? *plain : packed);
    read_records(checksum != 0 ? checked : plain ? *plain : packed, true);
    if (checksum != checked.checksum()) throw Damaged("a chunk fails its checksum");
  }

  const Pass& pass_;
  Channels channels_;
  std::map<std::uint16_t, Schema> schemas_;
};

}  // namespace

void read_mcap(const Pass& pass) { McapFile(pass).read(); }

}  // namespace kfleet
