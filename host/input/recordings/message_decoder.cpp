#include "host/input/recordings/message_decoder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace kfleet {
namespace {

using MemberKind = MessageMember::Kind;

constexpr std::size_t most_fields = 20'000;

template <class Number>
Number number_in(const std::array<char, 8>& bytes) {
  return ByteCursor{{bytes.data(), bytes.size()}}.number<Number>();
}

bool is_array(const MessageMember& member) { return member.count || member.is_sequence; }

}  // namespace

Cell NumberType::cell_at(const char* bytes) const {
  std::array<char, 8> own{};
  is_swapped ? std::reverse_copy(bytes, bytes + size, own.begin())
             : std::copy_n(bytes, size, own.begin());
  if (kind == 'f') return {size == 4 ? number_in<float>(own) : number_in<double>(own)};
  if (kind == 'i' && (own[size - 1] & 0x80) != 0) std::fill(own.begin() + size, own.end(), '\xFF');
  const auto whole = number_in<std::int64_t>(own);
  if (kind == 'u' && whole < 0) return {static_cast<double>(number_in<std::uint64_t>(own))};
  return Cell::of_whole(whole);
}

MessageDecoder::MessageDecoder(const MessageTypes& types, const std::string& type,
                               Encoding encoding, std::string_view first,
                               const std::string& rows_from)
    : encoding_(encoding), root_(node_of(types, {.kind = MemberKind::nested, .nested = type}, 0)) {
  if (root_.children.size() == 1 && root_.children[0].member.name == rows_from &&
      root_.children[0].member.is_sequence && root_.children[0].member.kind == MemberKind::nested)
    root_ = Node(root_.children[0]);
  try {
    start(first);
    read_member(root_, nullptr);
  } catch (const Damaged&) {
    cursor_ = {};  // decode() will say so, and the next message may be whole.
  }
  is_first_ = false;
  count_cells(root_);
  name_fields(root_, "");
}

MessageDecoder::Node MessageDecoder::node_of(const MessageTypes& types, const MessageMember& member,
                                             int depth) {
  constexpr int deepest = 32;
  if (depth > deepest || ++nodes_ > most_fields)
    throw Damaged("its definition holds itself, or is too large");
  Node node{member, {}, member.is_sequence ? 0 : member.count.value_or(1)};
  if (member.kind != MemberKind::nested) return node;
  const auto type = types.find(member.nested);
  if (type == types.end())
    throw Damaged(fmt::format("its definition lacks the type {:.100}", member.nested));
  for (const MessageMember& inner : type->second)
    node.children.push_back(node_of(types, inner, depth + 1));
  return node;
}

void MessageDecoder::count_cells(Node& node) {
  constexpr std::size_t longest_array = 4096;
  constexpr std::size_t most_others = 64;
  const MessageMember& member = node.member;
  if (member.kind == MemberKind::nested) {
    node.cells = member.nested == ros_time_type ? 1 : 0;
    for (Node& child : node.children) {
      count_cells(child);
      node.cells += child.kept * child.cells;
    }
    if (node.cells > most_fields) throw Damaged("it has too many fields");
  }
  const bool is_number = member.kind == MemberKind::number;
  if (member.is_sequence) node.kept = std::max<std::size_t>(node.kept, is_number ? 16 : 2);
  const bool is_blob = is_number && member.number.size == 1 && node.kept > most_others;
  node.kept = std::min(node.kept, is_number ? longest_array : most_others);
  if (is_blob || member.kind == MemberKind::padding) node.kept = 0;
  if (member.kind == MemberKind::letters) node.kept = 1;
}

void MessageDecoder::name_fields(const Node& node, const std::string& name) {
  if (node.member.kind != MemberKind::nested)
    return fields_.push_back({name, "", node.member.kind != MemberKind::number});
  if (node.member.nested == ros_time_type) fields_.push_back({name, "ns"});
  for (const Node& child : node.children) {
    const std::string own = name + (name.empty() ? "" : ".") + child.member.name;
    const bool is_indexed = is_array(child.member) && child.member.kind != MemberKind::letters;
    for (std::size_t i = 0; i < child.kept && child.cells > 0; ++i)
      name_fields(child, is_indexed ? fmt::format("{}[{}]", own, i) : own);
  }
}

void MessageDecoder::start(std::string_view message) {
  cursor_ = {message};
  steps_left_ = most_fields + 16 * message.size();
  if (encoding_ == Encoding::cdr) {
    const std::string_view header = cursor_.take(4);
    const int representation = header[0] == 0 ? header[1] & ~1 : -1;
    constexpr int second_version = 6;
    if (representation != 0 && representation != second_version)
      throw Damaged("it is no plain CDR");
    is_swapped_ = (header[1] & 1) == 0;
    widest_alignment_ = representation == 0 ? 8 : 4;
  }
  size_ = cursor_.rest.size();
}

void MessageDecoder::align(std::size_t size) {
  size = std::min(size, widest_alignment_);
  cursor_.take((size - (size_ - cursor_.rest.size()) % size) % size);
}

std::size_t MessageDecoder::length_of(const Node& node) {
  if (!node.member.is_sequence) return node.member.count.value_or(1);
  align(4);
  return NumberType{'u', 4, is_swapped_}.cell_at(cursor_.take(4).data()).whole.value_or(0);
}

void MessageDecoder::read_member(Node& node, Cell* cells) {
  const MessageMember& member = node.member;
  const std::size_t count = length_of(node);
  if (is_first_ && count <= cursor_.rest.size()) node.kept = std::max(node.kept, count);
  const std::size_t kept = cells == nullptr ? 0 : std::min(node.kept, count);
  if (member.kind == MemberKind::padding) {
    cursor_.take(std::min(count, cursor_.rest.size()));  // A logger leaves out the last.
  } else if (member.kind == MemberKind::letters) {
    const std::string_view letters = cursor_.take(count);
    if (cells != nullptr) cells->text = letters.substr(0, letters.find('\0'));
  } else if (member.kind == MemberKind::number) {
    const NumberType type{member.number.kind, member.number.size, is_swapped_};
    if (count > 0) align(type.size);
    const char* const bytes = cursor_.take(count * type.size).data();
    for (std::size_t i = 0; i < kept; ++i) cells[i] = type.cell_at(bytes + i * type.size);
  } else {
    for (std::size_t i = 0; i < count; ++i)
      read_item(node, i < kept ? cells + i * node.cells : nullptr);
  }
}

void MessageDecoder::read_item(Node& node, Cell* cells) {
  if (steps_left_-- == 0) throw Damaged("it claims more items than it has bytes");
  if (node.member.kind == MemberKind::text) {
    const std::string_view text = cursor_.take(length_of({{.is_sequence = true}}));
    if (cells != nullptr) cells->text = text.substr(0, text.find('\0'));
    return;
  }
  if (node.children.empty() && encoding_ == Encoding::cdr) cursor_.take(1);
  const bool is_time = cells != nullptr && node.member.nested == ros_time_type;
  Cell* next = cells + (is_time ? 1 : 0);
  for (Node& child : node.children) {
    read_member(child, next);
    if (next != nullptr) next += child.kept * child.cells;
  }
  constexpr double most_of_32_bits = 0x1p32;
  if (is_time && node.cells == 3 && std::abs(cells[1].number) < most_of_32_bits &&
      std::abs(cells[2].number) < most_of_32_bits)
    cells[0] =
        Cell::of_whole(cells[1].whole.value_or(0) * 1'000'000'000 + cells[2].whole.value_or(0));
}

void MessageDecoder::decode(std::string_view message, const std::optional<Cell>& lead,
                            const RowTaker& taker) {
  start(message);
  const std::size_t rows = length_of(root_);
  for (std::size_t row = 0; row < rows; ++row) {
    row_.assign(1 + root_.cells, {});
    row_[0] = lead.value_or(Cell());
    read_item(root_, row_.data() + 1);
    taker.add(TopicRow(row_).subspan(lead ? 0 : 1), row > 0);
  }
}

}  // namespace kfleet
