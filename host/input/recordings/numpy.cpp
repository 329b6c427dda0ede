// NumPy's .npy, and .npz, which is a ZIP archive of those. Pickled objects are never loaded.

#include <algorithm>

#include "host/input/recordings/arrays.hpp"
#include "host/input/recordings/recording.hpp"
#include "host/support/machine.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

struct ZipMember {
  std::string name;
  std::uint64_t start = 0;
  std::uint64_t packed_size = 0;
  std::uint64_t size = 0;
  bool is_deflated = false;
  std::optional<std::uint32_t> checksum;
};

template <class Body>
void with_bytes_of(const std::string& path, const ZipMember& member, const Body& body) {
  FileStream file(path);
  file.skip(member.start);
  Stretch packed(file, member.packed_size);
  if (member.is_deflated) return body(*unpacked(packed, Packing::deflate));
  body(packed);
}

/// A field of a record array, or the whole of a plain one.
struct NpyField {
  std::string name;
  std::string type;  ///< Such as <f8
  double count = 1;

  /// The bytes of one number
  double size() const {
    const double digits = parse_number(type.substr(2, type.find('[') - 2)).value_or(0);
    return type[1] == 'U' ? 4 * digits : digits;
  }
  bool is_number() const {
    const double bytes = size();
    const bool is_whole = std::string_view("iubMm").find(type[1]) != std::string::npos;
    return (bytes == 4 || bytes == 8 || (is_whole && (bytes == 1 || bytes == 2))) &&
           (is_whole || type[1] == 'f');
  }
};

/// The header is a Python literal, such as {'descr': '<f8', 'fortran_order': False, 'shape': (9,)}.
struct NpyHeader {
  std::vector<NpyField> fields;
  std::vector<double> shape;
  bool is_by_columns = false;
  std::uint64_t size = 0;

  explicit NpyHeader(ByteStream& bytes) {
    constexpr std::uint32_t longest = 1'000'000;
    if (bytes.read(6) != "\x93NUMPY") throw Damaged("an array lacks its mark");
    const std::uint32_t length =
        bytes.read(2)[0] == 1 ? bytes.number<std::uint16_t>() : bytes.number<std::uint32_t>();
    if (length > longest) throw Damaged("an array's header claims over 1 MB");
    const std::string text = bytes.read(length);
    size = bytes.position();
    is_by_columns = after(text, "'fortran_order':").starts_with("True");
    shape = tuple_at(after(text, "'shape':"));
    std::string_view types = after(text, "'descr':");
    if (!types.starts_with('[')) fields.push_back({"", quoted(types)});
    while (types.starts_with("[(") || types.starts_with(", (")) {
      types.remove_prefix(types.find('(') + 1);
      NpyField& field = fields.emplace_back(NpyField{quoted(types)});
      field.type = quoted(types = after(types, ","));
      if (types.starts_with(',')) {
        for (const double side : tuple_at(after(types, ","))) field.count *= side;
        types = after(types, ")");
      }
      types = after(types, ")");
    }
    for (const NpyField& field : fields) {
      if (field.type.size() < 2 || !(field.size() >= 0))
        throw Damaged(fmt::format("'{:.20}' is no type of NumPy's", field.type));
    }
  }

 private:
  static std::string_view after(std::string_view text, std::string_view mark) {
    const std::size_t at = text.find(mark);
    if (at == std::string::npos) throw Damaged(fmt::format("an array's header lacks {}", mark));
    text.remove_prefix(at + mark.size());
    return text.substr(std::min(text.find_first_not_of(' '), text.size()));
  }

  static std::string quoted(std::string_view& text) {
    const std::size_t end = text.empty() ? std::string::npos : text.find(text[0], 1);
    if (end == std::string::npos || (text[0] != '\'' && text[0] != '"'))
      throw Damaged("an array has records within records; expected plain fields");
    std::string word(text.substr(1, end - 1));
    text.remove_prefix(end + 1);
    return word;
  }

  static std::vector<double> tuple_at(std::string_view text) {
    std::vector<double> sides;
    for (const std::string& word : words_of(text.substr(0, text.find(')')), "(, L")) {
      sides.push_back(parse_number(word).value_or(-1));
      if (!(sides.back() >= 0 && sides.back() < 1e15) || sides.back() != std::floor(sides.back()))
        throw Damaged("an array's shape is no list of lengths");
    }
    return sides;
  }
};

std::shared_ptr<const std::string> load_member(const std::string& path, const ZipMember& member) {
  require_memory(2 * static_cast<double>(member.size), "save a shorter stretch of " + member.name);
  auto all = std::make_shared<std::string>();
  with_bytes_of(path, member, [&](ByteStream& bytes) {
    Checksummed checked(bytes);
    checked.read(member.size, *all);
    if (member.checksum.value_or(checked.checksum()) != checked.checksum())
      throw Damaged(fmt::format("{:.100} fails its checksum", member.name));
  });
  return all;
}

/// With any field of objects, all of an array's data are one pickle.
class Pickled : public Damaged {
 public:
  Pickled(const std::string& what, bool of_a_table) : Damaged(what), is_a_table(of_a_table) {}

  bool is_a_table;  ///< Or else a note or the like, which nobody misses
};

void add_arrays_of(const std::string& path, const ZipMember& member,
                   std::vector<NumberArray>& arrays) {
  std::optional<NpyHeader> read;
  with_bytes_of(path, member, [&](ByteStream& bytes) { read.emplace(bytes); });
  if (!read || read->shape.empty() || read->fields.empty()) return;
  const NpyHeader& header = *read;
  for (const NpyField& field : header.fields) {
    if (field.type[1] != 'O') continue;
    throw Pickled(
        fmt::format("{:.100} is a pickled array, which is never loaded, since {} holds Python "
                    "objects such as "
                    "text. Save it without that, or as a table",
                    member.name,
                    field.name.empty() ? "it" : fmt::format("its field '{:.100}'", field.name)),
        !field.name.empty());
  }
  const bool has_records = header.fields.size() > 1 || !header.fields[0].name.empty();
  if (header.shape.size() > (has_records ? 1U : header.is_by_columns ? 2U : 8U)) return;
  double record = 0;
  for (const NpyField& field : header.fields) record += field.count * field.size();
  double row = record;
  for (const double side : std::span(header.shape).subspan(1)) row *= side;
  if (header.shape[0] * row == 0) return;
  if (!(static_cast<double>(header.size) + header.shape[0] * row <=
        static_cast<double>(member.size)))
    throw Damaged(fmt::format("{:.100} claims {:.0f} bytes, and has {}", member.name,
                              header.shape[0] * row, member.size));

  const auto loaded = std::make_shared<std::weak_ptr<const std::string>>();
  std::size_t offset = header.size;
  for (const NpyField& field : header.fields) {
    const auto size = static_cast<std::size_t>(field.size());
    const auto load = [=] {
      const auto all = loaded->expired() ? load_member(path, member) : loaded->lock();
      *loaded = all;
      return std::shared_ptr<const char>(all, all->data() + offset);
    };
    offset += static_cast<std::size_t>(field.count) * size;
    if (!field.is_number()) continue;
    const auto rows = static_cast<std::size_t>(header.shape[0]);
    const char kind = field.type[1] == 'b'                 ? 'u'
                      : std::tolower(field.type[1]) == 'm' ? 'i'
                                                           : field.type[1];
    const std::vector<std::string> with_unit = words_of(field.type, "[]");
    const bool is_by_columns = header.is_by_columns && !has_records;
    arrays.push_back({has_records ? member.name : "",
                      has_records ? field.name : member.name,
                      rows,
                      static_cast<std::size_t>(has_records ? field.count : row / record),
                      {kind, static_cast<int>(size), field.type[0] == '>'},
                      is_by_columns ? size : static_cast<std::size_t>(row),
                      is_by_columns ? rows * size : size,
                      with_unit.size() > 1 ? with_unit[1] : "",
                      load});
  }
}

/// From the header before each member, since a file that was cut off has no directory.
ZipMember next_member(ByteStream& bytes) {
  constexpr int deflated = 8;
  constexpr unsigned encrypted_or_streamed = 9;
  const std::string fixed = bytes.read(30);
  ByteCursor header{std::string_view(fixed).substr(6)};
  const auto flags = header.number<std::uint16_t>();
  const auto method = header.number<std::uint16_t>();
  header.take(4);
  ZipMember member{.is_deflated = method == deflated, .checksum = header.number<std::uint32_t>()};
  member.packed_size = header.number<std::uint32_t>();
  member.size = header.number<std::uint32_t>();
  member.name = bytes.read(header.number<std::uint16_t>());
  const std::string extras = bytes.read(header.number<std::uint16_t>());
  if ((flags & encrypted_or_streamed) != 0 || (method != 0 && method != deflated) ||
      !member.name.ends_with(".npy"))
    throw Damaged(
        fmt::format("{:.100} is not as numpy.savez writes it; unzip the file first", member.name));
  for (ByteCursor extra{extras}; extra.rest.size() >= 4;) {
    const bool has_large_sizes = extra.number<std::uint16_t>() == 1;
    ByteCursor sizes{extra.take(extra.number<std::uint16_t>())};
    if (!has_large_sizes) continue;
    member.size = sizes.number<std::uint64_t>();
    member.packed_size = sizes.number<std::uint64_t>();
  }
  member.name.resize(member.name.size() - 4);
  member.start = bytes.position();
  if (member.size == 0) throw CutOff();  // Its sizes are filled in when it is whole.
  check_unpacked_size(static_cast<double>(member.packed_size), static_cast<double>(member.size));
  bytes.skip(member.packed_size);
  return member;
}

}  // namespace

void read_npz(const Pass& pass) {
  const std::string& path = pass.file.plain_path();
  FileStream bytes(path);
  std::vector<NumberArray> arrays;
  std::string left_out;
  try {
    while (bytes.peek(4).starts_with("PK\x03\x04")) {
      try {
        add_arrays_of(path, next_member(bytes), arrays);
      } catch (const Pickled& pickled) {
        left_out = pickled.what();
        if (pickled.is_a_table) pass.warnings.add("{}: {}", pass.file.name(), left_out);
      }
    }
    if (arrays.empty() && !left_out.empty()) throw Damaged(left_out);
    if (!bytes.peek(4).starts_with("PK\x01\x02")) throw CutOff();
  } catch (const CutOff&) {
    visit_arrays(std::move(arrays), pass.visitor);
    throw;
  }
  visit_arrays(std::move(arrays), pass.visitor);
}

void read_npy(const Pass& pass) {
  const std::string& path = pass.file.plain_path();
  const std::uint64_t size = std::filesystem::file_size(path);
  std::vector<NumberArray> arrays;
  add_arrays_of(path, {std::filesystem::path(pass.file.name()).stem(), 0, size, size}, arrays);
  visit_arrays(std::move(arrays), pass.visitor);
}

}  // namespace kfleet
