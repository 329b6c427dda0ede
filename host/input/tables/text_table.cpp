#include "host/input/tables/text_table.hpp"

#include <algorithm>
#include <numeric>

#include "host/input/bytes/line_reader.hpp"
#include "host/input/bytes/unpack.hpp"
#include "host/input/tables/table_builder.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

class RowReader {
 public:
  explicit RowReader(TableBuilder& builder) : builder_(builder), layout_(builder.layout()) {}

  /// Adds the line's row to the table, if it has one. Returns what is wrong with it, if anything.
  std::string read(std::string_view line, int number) {
    if (is_comment(line)) return "";
    split_cells(line, layout_.delimiter, cells_);
    if (std::all_of(cells_.begin(), cells_.end(), [](auto cell) { return cell.empty(); })) {
      if (!trimmed(line).empty() && layout_.tags.empty()) builder_.pass_over();
      return "";
    }
    for (std::size_t i = 0; i < layout_.tags.size(); ++i) {
      if (layout_.tags[i] >= cells_.size() ||
          !builder_.format().where[i].passes(cells_[layout_.tags[i]]))
        return "";
    }
    while (cells_.size() > layout_.cells && cells_.back().empty()) cells_.pop_back();
    if (cells_.size() != layout_.cells) {
      return fmt::format("found {} in '{:.120}'; expected {}", counted(cells_.size(), "cell"),
                         trimmed(line), layout_.cells);
    }
    if (layout_.time && !read_time(*layout_.time))
      return fmt::format(
          "column 'time': found '{:.60}'; expected a time in ISO 8601 or as a number, under 4e9 s; "
          "a heading such as 'time [ns]' gives another unit",
          cells_[layout_.time->cell]);
    for (std::size_t i = 0; i < layout_.places.size(); ++i) {
      const std::string_view cell = cells_[layout_.places[i].cell];
      const auto value = cell.empty() ? NAN : in_any_spelling(cell, parse_number);
      if (!value)
        return fmt::format("column '{}': found '{:.60}'; expected a number", layout_.places[i].name,
                           cell);
      builder_.set(i, *value, cell.empty());
    }
    if (layout_.time) note_decimal_mark(cells_[layout_.time->cell], number);
    for (const auto& place : layout_.places) note_decimal_mark(cells_[place.cell], number);
    const auto has_other_values = [&] {
      return std::ranges::count_if(cells_, [](auto cell) { return !cell.empty(); }) >
             (layout_.rest_of_time ? 2 : 1);
    };
    if (builder_.has_values() || !builder_.format().is_shared || !has_other_values()) {
      builder_.add(number, time_, rest_);
    } else {
      builder_.pass_over();
    }
    return "";
  }

 private:
  /// Also with a decimal comma, and a typographer's minus.
  template <class Parse>
  auto in_any_spelling(std::string_view cell, const Parse& parse) -> decltype(parse(cell)) {
    if (const auto plain = parse(cell)) return plain;
    text_ = cell;
    constexpr std::string_view minus_sign = "−";
    if (text_.starts_with(minus_sign)) text_.replace(0, minus_sign.size(), "-");
    std::replace(text_.begin(), text_.end(), ',', '.');
    return parse(text_);
  }

  bool read_time(const TableLayout::Time& place) {
    const auto time_in = [&](std::string_view cell, int exponent) {
      return in_any_spelling(cell, [&](std::string_view text) {
        const auto time = parse_time(text, exponent);
        return time ? time : parse_iso_time(text);
      });
    };
    auto time = time_in(cells_[place.cell], place.exponent);
    std::optional<Nanoseconds> rest = 0;
    if (layout_.rest_of_time && time &&
        cells_[layout_.rest_of_time->cell].find(':') == std::string_view::npos) {
      rest = time_in(cells_[layout_.rest_of_time->cell], layout_.rest_of_time->exponent);
    } else if (layout_.rest_of_time) {  // A date, and then the time of day
      time =
          time_in(fmt::format("{} {}", cells_[place.cell], cells_[layout_.rest_of_time->cell]), 9);
    }
    time_ = time.value_or(0);
    rest_ = rest.value_or(0);
    return time && rest;
  }

  /// With both marks in one file, one of them groups thousands, and 1,234 could be either.
  void note_decimal_mark(std::string_view cell, int line) {
    const bool has_comma = cell.find(',') != std::string_view::npos;
    if (!has_comma && (!with_point_.empty() || cell.find('.') == std::string_view::npos)) return;
    if (cell.find(':') != std::string_view::npos) return;  // ISO 8601 takes either mark.
    if (has_comma && with_comma_.empty()) with_comma_ = cell;
    if (with_point_.empty() && cell.find('.') != std::string_view::npos) with_point_ = cell;
    if (with_point_.empty() || with_comma_.empty()) return;
    refuse("{}:{}: found both '{}' and '{}'; expected one decimal mark, and none between thousands",
           builder_.table().file, line, with_point_, with_comma_);
  }

  TableBuilder& builder_;
  const TableLayout& layout_;
  std::vector<std::string_view> cells_;
  Nanoseconds time_ = 0;
  Nanoseconds rest_ = 0;
  std::string text_;
  std::string with_point_;
  std::string with_comma_;
};

/// A row with nothing but a time is a missing reading between whole rows, and junk after the last.
class LineTaker {
 public:
  LineTaker(TableBuilder& builder, Warnings& warnings)
      : builder_(builder),
        table_(builder.table()),
        reader_(builder),
        warnings_(warnings),
        ids_are_places_(!table_.has("id") &&
                        std::ranges::count(builder.format().columns, "id", &Column::name) > 0) {}

  void take(std::string_view line, int number) {
    const std::size_t rows_before = table_.rows();
    const std::string problem = reader_.read(line, number);
    if (!problem.empty() && broken_++ == 0)
      first_problem_ = fmt::format("{}:{}: {}", table_.file, number, problem);
    if (whole_rows_ == 0 && ids_are_places_ && problem.starts_with("column") &&
        line.find_first_of("0123456789") != std::string_view::npos)
      refuse("{}:{}: {}. Without this row, the others would get wrong ids", table_.file, number,
             problem);
    if (problem.empty() && table_.rows() == rows_before) return;
    if (!problem.empty() || !builder_.has_values()) {
      if (problem.empty() && rows_before == whole_rows_) first_bare_ = trimmed(line);
      last_odd_line_ = number;
      return;
    }
    if (broken_ > 0 && whole_rows_ > 0) throw InputError(first_problem_);
    if (broken_ > 0)
      warnings_.add("{}. Skipped {} before the first whole one", first_problem_,
                    counted(broken_, "row"));
    broken_ = 0;
    whole_rows_ = table_.rows();
  }

  void finish() {
    if (broken_ > 0 && whole_rows_ == 0) throw InputError(first_problem_);
    const std::size_t bare = table_.rows() - whole_rows_;
    if (whole_rows_ == 0 || broken_ + bare == 0) return;
    if (bare > 0) {
      first_problem_ = fmt::format("{}:{}: found no reading in '{:.120}'", table_.file,
                                   table_.lines[whole_rows_], first_bare_);
      std::vector<std::size_t> kept(whole_rows_);
      std::iota(kept.begin(), kept.end(), 0);
      table_.keep_rows(kept);
    }
    warnings_.add("{}. Skipped {} after the last whole one, up to line {}", first_problem_,
                  counted(broken_ + bare, "row"), last_odd_line_);
  }

 private:
  TableBuilder& builder_;
  Table& table_;
  RowReader reader_;
  Warnings& warnings_;
  bool ids_are_places_;
  std::size_t whole_rows_ = 0;
  std::size_t broken_ = 0;  ///< Since the last whole row
  int last_odd_line_ = 0;
  std::string first_problem_;
  std::string first_bare_;
};

/// The lines that tell the layout. A tag may be rare, so the search goes on for rows that have it.
struct FirstLines {
  std::vector<std::string> texts;
  std::vector<int> numbers;

  FirstLines(LineReader& lines, const TableFormat& format) {
    constexpr std::size_t enough_tagged = 5;
    std::size_t tagged = format.where.empty() ? enough_tagged : 0;
    while (texts.size() < lines_searched || tagged < enough_tagged) {
      const auto line = lines.next();
      if (!line) return;
      const bool is_tagged = tagged < enough_tagged && has_tags(*line, format);
      tagged += is_tagged ? 1 : 0;
      if (texts.size() >= lines_searched && !is_tagged) continue;
      texts.emplace_back(*line);
      numbers.push_back(lines.number());
    }
  }

 private:
  static bool has_tags(std::string_view line, const TableFormat& format) {
    std::vector<std::string_view> cells;
    return std::ranges::any_of(delimiters, [&](char delimiter) {
      split_cells(line, delimiter, cells);
      return may_pass(cells, format);
    });
  }
};

}  // namespace

Table table_of_bytes(ByteStream& bytes, const std::string& file, const TableFormat& format,
                     Warnings& warnings) {
  LineReader lines(bytes, file);
  const FirstLines first(lines, format);
  TableBuilder builder(file, format);
  builder.use(find_layout({first.texts.begin(), first.texts.end()}, format, file, warnings));
  if (const auto size = bytes.size(); size && format.where.empty()) {
    // Each cell takes a byte at least, so empty lines reserve little.
    const std::uint64_t usual_line = bytes.position() / std::max(1, lines.number());
    builder.reserve(std::min<std::uint64_t>(
        10'000'000,
        *size * 5 / 4 / std::max({usual_line, builder.layout().cells, std::uint64_t{1}})));
  }
  LineTaker taker(builder, warnings);
  for (std::size_t i = builder.layout().first_line; i < first.texts.size(); ++i)
    taker.take(first.texts[i], first.numbers[i]);
  while (const auto line = lines.next()) taker.take(*line, lines.number());
  taker.finish();
  if (lines.was_cut_off())
    warnings.add("{}: is cut off, as after a crash. Took all that is whole", file);
  return builder.finish(warnings);
}

Table read_table(const std::filesystem::path& path, const TableFormat& format, Warnings& warnings) {
  InputFile file(path);
  return table_of_bytes(file.bytes(), file.name(), format, warnings);
}

Table table_of_text(std::string_view text, const std::string& file, const TableFormat& format,
                    Warnings& warnings) {
  MemoryStream bytes(text);
  return table_of_bytes(bytes, file, format, warnings);
}

}  // namespace kfleet
