#include "host/input/study/varied.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/input/study/schema.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

bool holds_numbers(const Key& key) {
  return key.type == KeyType::number || key.type == KeyType::numbers ||
         key.type == KeyType::integer;
}

/// One number of the key, with its unit and bounds.
double one_number_of(const Key& key, const Assignment& assignment, const Written& written) {
  Key single = key;
  single.name = assignment.key;
  if (single.type == KeyType::numbers) single.type = KeyType::number;
  const Value value = read_value(single, {assignment.key, written, assignment.origin}, "");
  return key.type == KeyType::integer ? static_cast<double>(value.integer) : value.numbers[0];
}

void read_list(const Assignment& list, const std::filesystem::path& folder, Varied& varied) {
  const std::vector<Written>& items = list.value.items;
  if (items.empty()) {
    refuse(
        "{}: {}: found {:.120}; expected a list of values, or {{ from = …, to = …, points = … }}",
        list.origin, list.key, list.value.toml());
  }
  const Key& key = varied.key;
  const auto is_plain = [&](const Written& item) {
    return item.kind != Written::Kind::list &&
           std::ranges::count(key.choices, lower_case(item.text), lower_case) == 0;
  };
  varied.is_number =
      varied.axis || (holds_numbers(key) && std::all_of(items.begin(), items.end(), is_plain));
  for (const Written& item : items) {
    varied.values.push_back(item);
    if (!varied.axis) {
      const Value value = read_value(key, {list.key, item, list.origin}, folder);
      if (key.type == KeyType::path)
        varied.values.back().text = std::filesystem::absolute(value.words[0]).string();
    }
    varied.listed.push_back(varied.is_number ? one_number_of(key, list, item)
                                             : static_cast<double>(varied.listed.size()));
  }
}

}  // namespace

double Varied::at(double share) const {
  if (!listed.empty()) return listed[std::min(levels() - 1, static_cast<int>(share * levels()))];
  if (share >= 1) return to;
  const double number =
      logarithmic ? from * std::pow(to / from, share) : from + (to - from) * share;
  return key.type == KeyType::integer ? std::round(number) : number;
}

double Varied::share_of(double number) const {
  const double inside = std::clamp(number, std::min(from, to), std::max(from, to));
  if (from == to) return 0;
  return logarithmic ? std::log(inside / from) / std::log(to / from)
                     : (inside - from) / (to - from);
}

double Varied::level(int index) const {
  if (!listed.empty()) return listed[index];
  return at(points == 1 ? 0 : static_cast<double>(index) / (points - 1));
}

Written Varied::written(double setting) const {
  return is_number ? Written::of_numbers({setting}) : values[static_cast<std::size_t>(setting)];
}

std::string Varied::toml() const {
  if (!listed.empty()) return Written{.kind = Written::Kind::list, .items = values}.toml();
  return fmt::format("{{ from = {}, to = {}{}{} }}", from, to,
                     points > 0 ? fmt::format(", points = {}", points) : "",
                     logarithmic ? R"(, scale = "log")" : "");
}

VariedReader::Draft VariedReader::draft_for(const std::string& name,
                                            const std::string& origin) const {
  const std::size_t bracket = name.ends_with(']') ? name.rfind('[') : std::string::npos;
  Draft draft{field_named(schema_, todays_name(schema_, name.substr(0, bracket)))};
  if (draft.field == nullptr || bracket == std::string::npos) return draft;
  const Key& key = draft.field->key;
  const int axes = key.type == KeyType::numbers && key.least == key.most ? key.most : 0;
  for (int axis = 0; axis < axes; ++axis) {
    if (name.substr(bracket) == fmt::format("[{}]", axis)) draft.axis = axis;
  }
  if (!draft.axis) {
    refuse("{}: {}: {} has {}", origin, name, key.name,
           axes == 0 ? "no axes" : fmt::format("the axes 0 to {}", axes - 1));
  }
  return draft;
}

bool VariedReader::take(const Assignment& assignment, const std::filesystem::path& folder) {
  const std::string table = assignment.key.substr(0, assignment.key.find('.'));
  if (table != "sweep" && table != "hypotheses" && table != "tune") return false;
  if (assignment.key == table + ".vary") {
    if (assignment.value.kind != Written::Kind::empty_table) {
      refuse("{}: {}: found {:.120}; expected a table of keys and their values", assignment.origin,
             assignment.key, assignment.value.toml());
    }
    drafts_.erase(table);
    return true;
  }
  if (!assignment.key.starts_with(table + ".vary.")) return false;
  std::string name = assignment.key.substr(table.size() + std::string_view(".vary.").size());
  std::erase(name, '"');
  std::string part = "values";
  Draft draft = draft_for(name, assignment.origin);
  static const std::set<std::string> parts = {"from", "to", "points", "scale", "values"};
  if (const std::size_t dot = name.rfind('.'); draft.field == nullptr && dot != std::string::npos) {
    draft = draft_for(name.substr(0, dot), assignment.origin);
    part = name.substr(dot + 1);
    if (draft.field != nullptr || parts.contains(part)) name.resize(dot);
  }
  if (draft.field == nullptr) {
    std::vector<std::string> keys;
    keys.reserve(schema_.size());
    for (const Field& field : schema_) keys.push_back(field.key.name);
    refuse("{}: {}.vary: unknown key '{}'; did you mean '{}'?", assignment.origin, table, name,
           nearest_match(name, keys));
  }
  if (!parts.contains(part)) {
    refuse("{}: {}.vary: {}: unknown key '{}'; did you mean '{}'?", assignment.origin, table, name,
           part, nearest_match(part, {parts.begin(), parts.end()}));
  }
  if (draft.field->stage == Stage::host)
    refuse("{}: {} holds for the whole study, and cannot be varied", assignment.origin, name);
  Draft& kept = drafts_[table].try_emplace(name, draft).first->second;
  kept.folder = folder;
  if (part == "values") kept.parts.clear();
  kept.parts.erase("values");
  kept.parts[part] = assignment;
  return true;
}

void VariedReader::add_range(Varied varied, const Draft& draft, std::vector<Varied>& table) {
  const Key key = varied.key;
  const std::string name = varied.name;
  if (!holds_numbers(key))
    refuse("{}: {} is no number; expected a list of its values", varied.origin, varied.name);
  if (!draft.parts.contains("from") || !draft.parts.contains("to"))
    refuse("{}: {}: expected both from and to, or a list of values", varied.origin, varied.name);
  if (const auto found = draft.parts.find("points"); found != draft.parts.end()) {
    const Key count{found->second.key, KeyType::integer, "", "", Bound::any, 1, most_points};
    varied.points = static_cast<int>(read_value(count, found->second, "").integer);
  }
  if (const auto found = draft.parts.find("scale"); found != draft.parts.end()) {
    const Key scale = choice_key(found->second.key, {"linear", "log"}, "");
    varied.logarithmic = read_value(scale, found->second, "").words[0] == "log";
  }
  const Assignment& from = draft.parts.at("from");
  const Assignment& to = draft.parts.at("to");
  const bool by_axis = !varied.axis && key.type == KeyType::numbers && key.least == key.most &&
                       key.most > 1 && (from.value.kind == Written::Kind::list || !key.one_for_all);
  for (int axis = 0; axis < (by_axis ? key.most : 1); ++axis) {
    const auto end = [&](const Assignment& given) {
      return by_axis && given.value.kind == Written::Kind::list
                 ? read_value(key, given, "").numbers[axis]
                 : one_number_of(key, given, given.value);
    };
    if (by_axis) {
      varied.axis = axis;
      varied.name = fmt::format("{}[{}]", name, axis);
    }
    varied.from = end(from);
    varied.to = end(to);
    if (!std::isfinite(varied.to - varied.from))
      refuse("{}: {}: expected a finite range", varied.origin, varied.name);
    if (varied.logarithmic && !(varied.from > 0 && varied.to > 0))
      refuse("{}: {}: a log scale takes from and to above zero", varied.origin, varied.name);
    table.push_back(varied);
  }
}

VariedTables VariedReader::finish() const {
  VariedTables tables;
  for (const auto& [name_of_table, drafts] : drafts_) {
    std::vector<Varied>& table = tables[name_of_table];
    for (const auto& [name, draft] : drafts) {
      Varied varied{name, draft.field->key, draft.field->id(), draft.axis,
                    draft.parts.begin()->second.origin};
      if (draft.parts.contains("values")) {
        read_list(draft.parts.at("values"), draft.folder, varied);
        table.push_back(varied);
      } else {
        add_range(varied, draft, table);
      }
    }
    std::sort(table.begin(), table.end(), [](auto& a, auto& b) { return a.name < b.name; });
    for (const Varied& a : table) {
      const std::vector<std::string>& rivals = field_named(schema_, a.key.name)->rivals;
      for (const Varied& b : table) {
        const bool overlaps = &a != &b && a.key.name == b.key.name && (!a.axis || a.axis == b.axis);
        if (overlaps || std::find(rivals.begin(), rivals.end(), b.key.name) != rivals.end())
          refuse("{}: both {} and {} are varied; expected one of them", b.origin, a.name, b.name);
      }
    }
  }
  return tables;
}

}  // namespace kfleet
