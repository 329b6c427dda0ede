#include "host/input/study/named_keys.hpp"

#include <algorithm>

#include "host/input/keys/keys.hpp"
#include "host/input/study/imu_grades.hpp"
#include "host/support/errors.hpp"

namespace kfleet {

bool Entry::is_zero() const {
  return value.words.empty() && std::ranges::all_of(value.numbers, [](double x) { return x == 0; });
}

NamedKeys::NamedKeys(std::string name, std::vector<Field> schema,
                     std::map<std::string, Entry> entries)
    : used_{keys::study.format.name(), keys::study.model.name()},
      name_(std::move(name)),
      schema_(std::make_shared<std::vector<Field>>(std::move(schema))),
      entries_(std::move(entries)) {}

void NamedKeys::set(const Assignment& assignment) {
  put(assignment, Entry::From::user);
  if (assignment.key != keys::imu.grade.name()) return;
  const auto is_users = [&](const std::string& key) {
    return has(key) && find(key)->from == Entry::From::user;
  };
  for (const Assignment& each :
       keys_of_grade(find(assignment.key)->value.words[0], assignment.origin, *schema_)) {
    if (!is_users(each.key) &&
        std::ranges::none_of(field_named(*schema_, each.key)->rivals, is_users))
      put(each, Entry::From::defaults);
  }
}

void NamedKeys::put(const Assignment& assignment, Entry::From from) {
  const auto replace = [&](const Field& field, const Entry& entry) {
    for (const std::string& rival : field.rivals) entries_.erase(rival);
    entries_[field.key.name] = entry;
  };
  const Field& field = *field_named(*schema_, assignment.key);
  Entry entry{read_value(field.key, assignment, ""), assignment.value, assignment.origin, from};
  replace(field, entry);
  const Field* const twin = field_named(*schema_, "filter." + assignment.key);
  if (twin == nullptr || twin->follows != assignment.key) return;
  const auto is_own = [&](const std::string& key) {
    return has(key) && find(key)->from != Entry::From::truth;
  };
  if (is_own(twin->key.name) || std::any_of(twin->rivals.begin(), twin->rivals.end(), is_own))
    return;
  entry.from = Entry::From::truth;
  replace(*twin, entry);
}

const Entry* NamedKeys::find(const std::string& key) const {
  const auto found = entries_.find(key);
  return found == entries_.end() ? nullptr : &found->second;
}

const Value& NamedKeys::value(const std::string& key) const {
  const Entry* const entry = find(key);
  if (entry == nullptr) {
    const Field* const field = field_named(*schema_, key);
    if (field == nullptr) throw std::logic_error("no such key: " + key);
    reject(key, "this study needs it. " + field->key.help);
  }
  used_.insert(key);
  if (entry->from == Entry::From::truth) used_.insert(key.substr(key.find('.') + 1));
  return entry->value;
}

Numbers NamedKeys::matrix(const std::string& key, int count) const {
  if (std::ssize(value(key).rows) != count)
    reject(key, fmt::format("found {} rows; expected {}", value(key).rows.size(), count));
  Numbers cells;
  for (const Numbers& row : value(key).rows) cells.insert(cells.end(), row.begin(), row.end());
  return cells;
}

bool NamedKeys::lists(const std::string& key, const std::string& word) const {
  const std::vector<std::string>& words = value(key).words;
  return std::find(words.begin(), words.end(), word) != words.end();
}

void NamedKeys::reject(const std::string& key, const std::string& problem) const {
  const Entry* const entry = find(key);
  if (entry == nullptr) refuse("{}: {} is missing: {}", name_, key, problem);
  refuse("{}: {} = {:.120}: {}", entry->origin, key, entry->written.toml(), problem);
}

}  // namespace kfleet
