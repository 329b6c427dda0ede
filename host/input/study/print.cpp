#include "host/input/study/print.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/input/study/load.hpp"

namespace kfleet {
namespace {

/// Lines gathered by table, with the tables in the order of their first line.
class Tables {
 public:
  static std::string leaf(const std::string& key) { return key.substr(key.rfind('.') + 1); }

  void add(const std::string& key, const std::string& line, bool active) {
    const std::size_t dot = key.rfind('.');
    const std::string name = dot == std::string::npos ? "" : key.substr(0, dot);
    auto table = std::find_if(tables_.begin(), tables_.end(),
                              [&](const Table& other) { return other.name == name; });
    if (table == tables_.end()) table = tables_.insert(table, {name});
    table->lines += line + "\n";
    table->active = table->active || active;
  }

  /// False unless the value is the tables of a model in equations, which go last.
  bool add_whole(const Written& value) {
    if (value.kind == Written::Kind::tables) whole_ = value.text;
    return value.kind == Written::Kind::tables;
  }

  std::string text() const {
    std::string all;
    for (const Table& table : tables_) {
      // An empty [log] would ask for a replay.
      const bool hidden =
          !table.active && (table.name.starts_with("log") || table.name.ends_with(".columns") ||
                            table.name.ends_with(".units") || table.name == "filter.initial_state");
      if (!table.name.empty()) all += fmt::format("\n{}[{}]\n", hidden ? "# " : "", table.name);
      all += table.lines;
    }
    return all + whole_;
  }

 private:
  struct Table {
    std::string name;
    std::string lines;
    bool active = false;
  };
  std::vector<Table> tables_;
  std::string whole_;
};

std::string comment(const Key& key) {
  std::string text = key.unit.empty() ? key.help : fmt::format("[{}] {}", key.unit, key.help);
  if (key.type == KeyType::choice || key.type == KeyType::choices) {
    text += fmt::format(" ({})", fmt::join(key.choices, ", "));
  }
  return text;
}

template <class Shown>
std::string commented(const Study& study, const std::string& preface, const Shown& is_shown) {
  Tables tables;
  for (const Field& field : study.schema()) {
    const std::string& name = field.key.name;
    const Entry* const entry = study.find(field.id());
    if (entry != nullptr && tables.add_whole(entry->written)) continue;
    const bool active = entry != nullptr && entry->from != Entry::From::truth &&
                        (study.replays() || !name.starts_with("log."));
    if (!is_shown(field, active)) continue;
    const std::string assignment = fmt::format("{}{} = {}", active ? "" : "# ", Tables::leaf(name),
                                               entry == nullptr ? "" : entry->written.toml());
    tables.add(name, fmt::format("{:<31} # {}", assignment, comment(field.key)), active);
  }
  return fmt::format(
             "# {}.\n# A bare number is in the unit shown. A string may carry another, as in \"2 "
             "deg\".\n{}\n{}",
             study.model().info.summary, preface, tables.text()) +
         varied_text(study, keys::sweep) + varied_text(study, keys::hypotheses) +
         varied_text(study, keys::tune);
}

/// The names of the inputs, measurements and sensors that the filter reads.
std::set<std::string> names_in_use(const Description& description) {
  std::set<std::string> names = {""};
  for (const Source& source : description.sources) {
    if (source.use != SourceUse::measured) continue;
    names.insert(source.name);
    for (const Sensor& sensor : source.sensors) names.insert(sensor.name);
  }
  return names;
}

}  // namespace

std::string starting_study(const Study& study) {
  if (study.has_equations()) return commented_study(study);
  const std::string& model = study.model().info.name;
  const Study usual = load_study(model);
  const std::set<std::string> in_use = names_in_use(study.description());
  const auto is_shown = [&](const Field& field, bool active) {
    const AnyKey key = field.id();
    if (!active) return false;
    if (study.replays() || !usual.has(key) || usual.find(key)->value != study.find(key)->value)
      return true;
    // An IMU's grade stands for its noises.
    const bool is_graded = study.has(keys::imu.grade) &&
                           study.find(key)->origin == study.find(keys::imu.grade)->origin &&
                           key != keys::imu.grade;
    return field.declaration->is_essential && in_use.contains(key.owner()) && !is_graded;
  };
  return commented(
      study,
      fmt::format("# Other keys have their defaults, which `kfleet init {} --all` shows.\n", model),
      is_shown);
}

std::string commented_study(const Study& study) {
  return commented(
      study,
      "# Keys under [filter] that have a twin outside it follow that twin unless set.\n"
      "# [sweep.vary] takes any key, as in \"sensors.NAME.noise\" = { from = 1, to = 9, points = 5 "
      "}.\n",
      [](const Field& /*field*/, bool /*active*/) { return true; });
}

WrittenKeys applied_keys(const Study& study) {
  WrittenKeys keys;
  for (const Field& field : study.schema()) {
    const Entry* const entry = study.find(field.id());
    if (entry == nullptr || !study.uses(field.id())) continue;
    keys[field.id()] = field.key.type == KeyType::path
                           ? Written::of_text(std::filesystem::weakly_canonical(
                                                  std::filesystem::absolute(entry->value.words[0]))
                                                  .string())
                           : entry->written;
  }
  return keys;
}

std::string study_text(const std::vector<Field>& schema, const WrittenKeys& keys) {
  Tables tables;
  for (const Field& field : schema) {
    const std::string& name = field.key.name;
    if (const auto found = keys.find(field.id());
        found != keys.end() && !tables.add_whole(found->second)) {
      tables.add(name, fmt::format("{} = {}", Tables::leaf(name), found->second.toml()), true);
    }
  }
  return tables.text();
}

std::string varied_text(const Study& study, const KeyTable& table) {
  std::string text;
  for (const Varied& varied : study.varied(table))
    text += fmt::format("\"{}\" = {}\n", varied.name, varied.toml());
  return text.empty() ? "" : fmt::format("\n[{}.vary]\n{}", table.name(), text);
}

std::string modes_text(const Study& study) {
  return study.has_modes() ? varied_text(study, keys::hypotheses) : "";
}

std::string applied_text(const Study& study, const KeyTable& table) {
  WrittenKeys applied = applied_keys(study);
  // Written out, a twin would no longer follow a truth model that is varied.
  if (!study.varied(table).empty() || &table == &keys::budget)
    std::erase_if(applied, [&](const auto& key) {
      return study.find(key.first)->from == Entry::From::truth;
    });
  return study_text(study.schema(), applied) + varied_text(study, table) + modes_text(study);
}

}  // namespace kfleet
