// ROS 1 bags of version 2.0. They are read from the front, since one that crashed has no index.

#include "host/input/recordings/channels.hpp"

namespace kfleet {
namespace {

/// The value of `name` among fields of the form name=value.
std::string_view bag_field(std::string_view fields, std::string_view name) {
  for (ByteCursor cursor{fields}; !cursor.rest.empty();) {
    const std::string_view field = cursor.counted();
    if (field.starts_with(name) && field.substr(name.size()).starts_with('='))
      return field.substr(name.size() + 1);
  }
  throw Damaged(fmt::format("a record lacks its field '{}'", name));
}

class Ros1Bag {
 public:
  explicit Ros1Bag(const Pass& pass) : pass_(pass), channels_(pass) {}

  void read() {
    constexpr std::string_view first_line = "#ROSBAG V2.0\n";
    ByteStream& bytes = pass_.file.bytes();
    if (bytes.read(first_line.size()) != first_line)
      throw Damaged("it is not of version 2.0, to which `rosbag fix` converts it");
    try {
      read_records(bytes, false);
    } catch (const CutOff&) {
      if (index_ > 0 && index_ <= bytes.size().value_or(0) && !has_met_index_)
        throw Damaged("a record claims more bytes than the file has");
      throw;
    }
    if (index_ == 0 || bytes.position() < index_) throw CutOff();
  }

 private:
  enum Op : std::uint8_t { message = 2, bag_header = 3, chunk = 5, connection = 7 };

  void read_records(ByteStream& bytes, bool is_in_chunk) {
    constexpr std::uint32_t largest_text = 16'000'000;
    std::string header;
    while (!bytes.at_end()) {
      has_met_index_ = has_met_index_ || (!is_in_chunk && index_ > 0 && bytes.position() >= index_);
      const auto header_size = bytes.number<std::uint32_t>();
      if (header_size == 0) throw CutOff();  // A crash leaves zeros.
      if (header_size > largest_text) throw Damaged("a record's header claims over 16 MB");
      bytes.read(header_size, header);
      const auto size = bytes.number<std::uint32_t>();
      Pass::check_claim(size);
      const auto field = [&](const char* name) { return ByteCursor{bag_field(header, name)}; };
      const auto op = field("op").number<std::uint8_t>();
      if (op == message) {
        ByteCursor time = field("time");
        const Nanoseconds seconds = time.number<std::uint32_t>();
        channels_.take(field("conn").number<std::uint32_t>(),
                       seconds * 1'000'000'000 + time.number<std::uint32_t>(), bytes, size);
      } else if (op == connection && size < largest_text) {
        const std::string about = bytes.read(size);
        channels_.add_ros(field("conn").number<std::uint32_t>(), std::string(field("topic").rest),
                          std::string(bag_field(about, "type")),
                          bag_field(about, "message_definition"), RosVersion::one);
      } else if (op == chunk && !is_in_chunk) {
        if (size > 0) check_unpacked_size(size, field("size").number<std::uint32_t>());
        read_chunk(bytes, size, field("compression").rest);
      } else {
        if (op == bag_header) index_ = field("index_pos").number<std::uint64_t>();
        bytes.skip(size);
      }
    }
  }

  void read_chunk(ByteStream& bytes, std::uint64_t size, std::string_view compression) {
    // The chunk that was open at a crash never got its size, and goes on to the end of the file.
    Stretch packed(bytes, size == 0 && index_ == 0 ? UINT64_MAX : size);
    if (compression == "none") return read_records(packed, true);
    if (compression != "bz2" && compression != "lz4")
      throw Damaged(fmt::format("its compression is '{:.20}'; expected bz2 or lz4", compression));
    read_records(*unpacked(packed, compression == "bz2" ? Packing::bzip2 : Packing::lz4), true);
    packed.skip_the_rest();
  }

  const Pass& pass_;
  Channels channels_;
  std::uint64_t index_ = 0;  ///< Where it starts; 0 in a bag that was never closed
  bool has_met_index_ = false;
};

}  // namespace

void read_ros1_bag(const Pass& pass) { Ros1Bag(pass).read(); }

}  // namespace kfleet
