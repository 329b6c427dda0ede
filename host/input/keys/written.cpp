#include "host/input/keys/written.hpp"

#include <cmath>
#include <sstream>

#include "host/input/keys/toml.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

using Kind = Written::Kind;

Written written(const toml::node& node) {
  if (const auto* flag = node.as_boolean()) return {Kind::flag, flag->get() ? 1 : 0};
  if (const auto* whole = node.as_integer()) {
    return {Kind::integer, whole->get(), static_cast<double>(whole->get())};
  }
  if (const auto* real = node.as_floating_point()) return {Kind::number, 0, real->get()};
  if (const auto* text = node.as_string()) return Written::of_text(text->get());
  if (const auto* array = node.as_array()) {
    Written list{Kind::list};
    for (const toml::node& item : *array) list.items.push_back(written(item));
    return list;
  }
  if (node.is_table() && node.as_table()->empty()) return {Kind::empty_table};
  return {.kind = Kind::other, .text = node.is_table() ? "a table" : "a date or time"};
}

/// `origin` is a file, whose lines then count, or an option.
void flatten(const toml::node& node, const std::string& key, const std::string& origin,
             bool is_file, std::vector<Assignment>& assignments) {
  const toml::table* const table = node.as_table();
  if (table == nullptr || (table->empty() && !key.empty())) {
    const toml::source_region& place = node.source();
    assignments.push_back({key, written(node),
                           is_file ? fmt::format("{}:{}", origin, place.begin.line) : origin,
                           static_cast<int>(place.begin.line), static_cast<int>(place.begin.column),
                           is_file ? static_cast<int>(place.end.line) : 0});
    return;
  }
  for (const auto& [name, inner] : *table) {
    flatten(inner, (key.empty() ? "" : key + ".") + std::string(name.str()), origin, is_file,
            assignments);
  }
}

}  // namespace

Written Written::of_numbers(const std::vector<double>& numbers) {
  Written list{Kind::list};
  for (const double value : numbers) list.items.push_back({Kind::number, 0, value});
  return numbers.size() == 1 ? list.items[0] : list;
}

Written Written::of_toml(std::string_view toml) {
  return parse_override("value", toml, "").at(0).value;
}

std::string Written::toml() const {
  switch (kind) {
    case Kind::flag:
      return integer != 0 ? "true" : "false";
    case Kind::integer:
      return std::to_string(integer);
    case Kind::number:
      return fmt::format("{}", number);
    case Kind::text: {
      std::ostringstream quoted;
      quoted << toml::toml_formatter(toml::value<std::string>(text),
                                     toml::format_flags::allow_unicode_strings);
      return quoted.str();
    }
    case Kind::list: {
      std::vector<std::string> parts;
      parts.reserve(items.size());
      for (const Written& item : items) parts.push_back(item.toml());
      return fmt::format("[{}]", fmt::join(parts, ", "));
    }
    case Kind::pairs: {
      std::vector<std::string> parts;
      for (std::size_t i = 0; i + 1 < items.size(); i += 2)
        parts.push_back(items[i].toml() + " = " + items[i + 1].toml());
      return fmt::format("{{ {} }}", fmt::join(parts, ", "));
    }
    case Kind::empty_table:
      return "{}";
    default:
      return text;
  }
}

std::vector<Assignment> parse_toml(std::string_view text, const std::string& file) {
  std::vector<Assignment> assignments;
  try {
    flatten(toml::parse(text), "", file, true, assignments);
  } catch (const toml::parse_error& error) {
    std::istringstream lines{std::string(text)};
    std::string line;
    for (unsigned number = 0; number < error.source().begin.line; ++number)
      std::getline(lines, line);
    refuse("{}:{}: not valid TOML at '{:.80}': {}", file, error.source().begin.line, trimmed(line),
           error.description());
  }
  return assignments;
}

std::vector<Assignment> parse_override(const std::string& key, std::string_view value,
                                       const std::string& origin) {
  try {
    const toml::table parsed = toml::parse(fmt::format("value = {}", value));
    std::vector<Assignment> assignments;
    flatten(*parsed.get("value"), key, origin, false, assignments);
    if (parsed.size() == 1 && assignments.at(0).value.kind != Kind::other) return assignments;
  } catch (const toml::parse_error& /*error*/) {
    // A shell takes the quotes off the words of ["a", "b"].
    if (value.starts_with('[') && value.ends_with(']') && value.rfind('[') == 0) {
      Written list{Kind::list};
      std::istringstream words{std::string(value.substr(1, value.size() - 2))};
      for (std::string word; std::getline(words, word, ',');) {
        list.items.push_back(Written::of_text(std::string(trimmed(word))));
      }
      return {{key, list, origin}};
    }
  }
  return {{key, Written::of_text(std::string(value)), origin}};
}

}  // namespace kfleet
