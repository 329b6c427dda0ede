#pragma once

// Turns a message into a row by its definition, for ROS 1, ROS 2 and ULog alike.

#include <map>

#include "host/input/bytes/byte_stream.hpp"
#include "host/input/recordings/topic.hpp"

namespace kfleet {

/// How a number lies in memory, in NumPy's letters: 'f', 'i' or 'u'.
struct NumberType {
  char kind = 'u';
  int size = 1;
  bool is_swapped = false;

  Cell cell_at(const char* bytes) const;
};

struct MessageMember {
  enum class Kind { number, text, letters, padding, nested };

  std::string name;
  Kind kind = Kind::number;
  NumberType number;
  std::string nested;                  ///< The name of its type
  std::optional<std::uint32_t> count;  ///< The length of an array of a fixed length
  bool is_sequence = false;            ///< Its length comes first.
};

using MessageTypes = std::map<std::string, std::vector<MessageMember>>;

/// The type whose two members make one timestamp.
inline constexpr const char* ros_time_type = "builtin_interfaces/Time";

class MessageDecoder {
 public:
  enum class Encoding { packed, cdr };

  /// Sequences get fields for as many items as `first` has, or for a few. With `rows_from`, the
  /// message is one sequence of that name, and each item a row. Throws Damaged.
  MessageDecoder(const MessageTypes& types, const std::string& type, Encoding encoding,
                 std::string_view first, const std::string& rows_from = "");

  const std::vector<TopicField>& fields() const { return fields_; }

  /// Each row starts with `lead`, if that is given. Throws Damaged.
  void decode(std::string_view message, const std::optional<Cell>& lead, const RowTaker& taker);

 private:
  struct Node {
    MessageMember member;
    std::vector<Node> children;
    std::size_t kept = 1;   ///< Items that have fields
    std::size_t cells = 1;  ///< The cells of one item
  };

  Node node_of(const MessageTypes& types, const MessageMember& member, int depth);
  static void count_cells(Node& node);
  void name_fields(const Node& node, const std::string& name);

  void start(std::string_view message);
  void align(std::size_t size);
  std::size_t length_of(const Node& node);
  /// With null for `cells`, they only step over.
  void read_member(Node& node, Cell* cells);
  void read_item(Node& node, Cell* cells);

  Encoding encoding_;
  std::size_t nodes_ = 0;
  Node root_;
  std::vector<TopicField> fields_;
  std::vector<Cell> row_;

  // The state of the message at hand:
  ByteCursor cursor_;
  std::size_t size_ = 0;
  std::size_t widest_alignment_ = 1;
  std::size_t steps_left_ = 0;
  bool is_swapped_ = false;
  bool is_first_ = true;
};

}  // namespace kfleet
