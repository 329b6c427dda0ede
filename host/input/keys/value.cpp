#include "host/input/keys/value.hpp"

#include <algorithm>
#include <cmath>

#include "host/support/errors.hpp"
#include "host/support/text.hpp"
#include "host/support/units.hpp"

namespace kfleet {
namespace {

using Kind = Written::Kind;

std::string one_number(const Key& key) {
  const std::string unit = key.unit.empty() ? "" : " in " + key.unit;
  switch (key.bound) {
    case Bound::non_negative:
      return "zero or more" + unit;
    case Bound::positive:
      return "more than zero" + unit;
    case Bound::probability:
      return "from 0 to 1";
    default:
      return key.may_be_infinite ? "any" + unit : "finite" + unit;
  }
}

std::string how_many(const Key& key) {
  if (key.most == 0) return fmt::format("{} or more numbers", key.least);
  if (key.least == key.most) return counted(key.most, "number");
  return fmt::format("{} to {} numbers", key.least, key.most);
}

std::string expectation(const Key& key) {
  const std::string words = fmt::format("\"{}\"", fmt::join(key.choices, "\", \""));
  const std::string or_word = key.choices.empty() ? "" : ", or " + words;
  switch (key.type) {
    case KeyType::flag:
      return "true or false";
    case KeyType::integer:
      return fmt::format("a whole number from {}{}", key.least,
                         key.most == 0 ? " up" : fmt::format(" to {}", key.most)) +
             or_word;
    case KeyType::number:
      return "a number, " + one_number(key);
    case KeyType::numbers:
      if (key.most == 1) return "a number, " + one_number(key) + or_word;
      return fmt::format("{}a list of {}, each {}{}", key.one_for_all ? "a number or " : "",
                         how_many(key), one_number(key), or_word);
    case KeyType::rows:
      return fmt::format("a list of lists of {}, each {}", how_many(key), one_number(key));
    case KeyType::choice:
      return "one of " + words;
    case KeyType::choices:
      return "a list of any of " + words;
    case KeyType::columns:
      return fmt::format("a column's heading or its number from 1{}",
                         key.most == 1 ? "" : fmt::format(", or a list of up to {}", key.most));
    case KeyType::pairs:
      return R"(a table of columns and their values, such as { sensor = "GYR" })";
    default:
      return key.most > 1 ? fmt::format("text in quotes, or a list of {}", key.most)
                          : "text in quotes";
  }
}

/// An InputError from here has only the reason, if there is more to say than the expectation.
void require(bool condition) {
  if (!condition) throw InputError("");
}

double read_number(const Key& key, const Written& written) {
  require(written.kind == Kind::integer || written.kind == Kind::number ||
          written.kind == Kind::text);
  const double number =
      written.kind == Kind::text ? parse_quantity(written.text, key.unit) : written.number;
  require(std::isfinite(number) || (key.may_be_infinite && number > 0));
  require(key.bound == Bound::any || number >= 0);
  require(key.bound != Bound::positive || number > 0);
  require(key.bound != Bound::probability || number <= 1);
  return number;
}

std::int64_t read_integer(const Key& key, const Written& written) {
  std::int64_t integer = written.integer;
  if (written.kind != Kind::integer) {
    require(written.kind == Kind::number && std::abs(written.number) < 0x1p53 &&
            written.number == std::floor(written.number));
    integer = static_cast<std::int64_t>(written.number);
  }
  require(integer >= key.least && (key.most == 0 || integer <= key.most));
  return integer;
}

Numbers read_numbers(const Key& key, const Written& written) {
  if (written.kind != Kind::list) {
    require(key.one_for_all);
    Numbers copies(key.least, read_number(key, written));
    return copies;
  }
  const auto count = static_cast<int>(written.items.size());
  require(count >= key.least && (key.most == 0 || count <= key.most));
  Numbers numbers;
  for (const Written& item : written.items) numbers.push_back(read_number(key, item));
  return numbers;
}

/// As the key spells it, whatever the letter case.
std::optional<std::string> choice_of(const Key& key, const Written& written) {
  if (written.kind != Kind::text) return std::nullopt;
  auto found = std::ranges::find(key.choices, written.text);
  if (found == key.choices.end())
    found = std::ranges::find(key.choices, lower_case(written.text), lower_case);
  return found == key.choices.end() ? std::nullopt : std::optional(*found);
}

std::string read_choice(const Key& key, const Written& written) {
  const auto choice = choice_of(key, written);
  if (!choice) throw InputError("");
  return *choice;
}

std::vector<Written> one_or_many(const Written& written) {
  return written.kind == Kind::list ? written.items : std::vector{written};
}

/// A name and a value in turn, with the name again for each further value.
Value read_pairs(const Written& written) {
  require(written.kind == Kind::pairs || written.kind == Kind::empty_table);
  Value value;
  for (std::size_t i = 0; i + 1 < written.items.size(); i += 2) {
    require(!one_or_many(written.items[i + 1]).empty());
    for (const Written& item : one_or_many(written.items[i + 1])) {
      require(item.kind <= Kind::text);
      value.words.insert(value.words.end(), {written.items[i].text,
                                             item.kind == Kind::text ? item.text : item.toml()});
    }
  }
  return value;
}

Value read(const Key& key, const Written& written, const std::filesystem::path& folder) {
  Value value;
  switch (key.type) {
    case KeyType::flag:
      require(written.kind == Kind::flag);
      return {.integer = written.integer};
    case KeyType::integer:
      if (const auto choice = choice_of(key, written)) return {.words = {*choice}};
      return {.integer = read_integer(key, written)};
    case KeyType::number:
      return {.numbers = {read_number(key, written)}};
    case KeyType::numbers:
      if (const auto choice = choice_of(key, written)) return {.words = {*choice}};
      return {.numbers = read_numbers(key, written)};
    case KeyType::rows:
      if (key.most == 0 && written.kind != Kind::list)
        return {.numbers = {read_number(key, written)}};
      require(written.kind == Kind::list);
      for (const Written& row : written.items) value.rows.push_back(read_numbers(key, row));
      return value;
    case KeyType::choices:
      require(written.kind == Kind::list);
      for (const Written& item : written.items) value.words.push_back(read_choice(key, item));
      return value;
    case KeyType::choice:
      return {.words = {read_choice(key, written)}};
    case KeyType::pairs:
      return read_pairs(written);
    case KeyType::columns:
      for (const Written& item : one_or_many(written)) {
        require(item.kind == Kind::integer ? item.integer != 0 && std::abs(item.number) < 1e6
                                           : item.kind == Kind::text && !item.text.empty());
        value.words.push_back(item.kind == Kind::text ? item.text : std::to_string(item.integer));
      }
      require(!value.words.empty() && std::ssize(value.words) <= key.most);
      return value;
    case KeyType::path:
      require(written.kind == Kind::text && !written.text.empty());
      return {.words = {(folder / written.text).string()}};
    default:
      if (written.kind == Kind::tables) return {.words = {written.text}};
      require(written.kind == Kind::text || (key.most > 1 && written.kind == Kind::list &&
                                             std::ssize(written.items) == key.most));
      for (const Written& item : one_or_many(written)) {
        require(item.kind == Kind::text);
        value.words.push_back(item.text);
      }
      return value;
  }
}

}  // namespace

Value read_value(const Key& key, const Assignment& assignment,
                 const std::filesystem::path& folder) {
  try {
    return read(key, assignment.value, folder);
  } catch (const InputError& error) {
    const std::string reason = error.what();
    refuse("{}: {}: found {:.120}{}; expected {}", assignment.origin, key.name,
           assignment.value.toml(), reason.empty() ? "" : " (" + reason + ")", expectation(key));
  }
}

}  // namespace kfleet
