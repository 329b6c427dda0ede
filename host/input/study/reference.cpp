#include "host/input/study/reference.hpp"

#include <fmt/ranges.h>

#include <boost/algorithm/string/replace.hpp>

#include "host/input/study/schema.hpp"

namespace kfleet {
namespace {

std::string cell(std::string text) {
  for (const char* special : {"|", "*", "[", "<"})
    boost::replace_all(text, special, std::string("\\") + special);
  return text;
}

std::string code(const std::string& text) { return text.empty() ? "" : "`" + text + "`"; }

const char* name_of(Stage stage) {
  return std::array{"timeline", "row", "host"}[static_cast<int>(stage)];
}

std::string meaning_of(const Key& key) {
  if (key.type != KeyType::choice && key.type != KeyType::choices) return cell(key.help);
  return cell(key.help) +
         (key.choices.empty() ? "" : fmt::format(": `{}`", fmt::join(key.choices, "`, `")));
}

std::string row_of(const KeyDeclaration& declared, const std::string& owners) {
  const Key& key = declared.key;
  std::string name = with_owner(key.name, owners);
  if (&declared == keys::file.columns.declaration()) name += ".columns.SENSOR";
  if (&declared == keys::file.units.declaration()) name += ".units.SENSOR";

  std::string row =
      fmt::format("| {} | {} | {} | {} | {}{} |\n", code(name), with_owner(key.unit, "its unit"),
                  code(declared.fallback), name_of(declared.stage), meaning_of(key),
                  declared.twin && declared.twin->help == nullptr ? ". Its twin follows it" : "");
  if (!declared.twin || declared.twin->help == nullptr) return row;
  return row + fmt::format("| {} | {} | | {} | {} |\n", code("filter." + name),
                           with_owner(key.unit, "its unit"), name_of(declared.twin->stage),
                           cell(declared.twin->help));
}

}  // namespace

std::string keys_reference() {
  std::string text;
  for (const KeyTable* table : keys::all_tables()) {
    text += fmt::format(
        "{}## {}\n\n| Key | Unit | Default | Stage | Meaning |\n|---|---|---|---|---|\n",
        text.empty() ? "" : "\n", table->title());
    for (const KeyDeclaration& declared : table->declarations())
      text += row_of(declared, table->owners());
  }
  return text;
}

std::string keys_reference(const Study& study) {
  std::string text;
  for (const Key& key : study.model().info.keys) {
    const Entry* const entry = study.find(key_of_a_model(key));
    text += fmt::format("| {} | {} | {} | {} |\n", code(key.name), cell(key.unit),
                        entry == nullptr ? "" : code(entry->written.toml()), meaning_of(key));
  }
  if (text.empty()) return "This model adds no keys.\n";
  return "| Key | Unit | Default | Meaning |\n|---|---|---|---|\n" + text;
}

}  // namespace kfleet
