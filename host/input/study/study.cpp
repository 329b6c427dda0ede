#include "host/input/study/study.hpp"

#include <algorithm>

#include "host/input/study/imu_grades.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {

Study::Study(std::string name, const RegisteredModel& model, std::vector<Field> schema,
             std::map<std::string, Entry> entries, VariedTables varied, bool replays)
    : name_(std::move(name)),
      model_(&model),
      schema_(std::make_shared<std::vector<Field>>(std::move(schema))),
      entries_(std::move(entries)),
      varied_(std::make_shared<VariedTables>(std::move(varied))),
      replays_(replays),
      read_{"format", "model"} {}

const std::vector<Varied>& Study::varied(const std::string& table) const {
  static const std::vector<Varied> none;
  return varied_->contains(table) ? varied_->at(table) : none;
}

void Study::settle(const Numerics& numerics) {
  numerics_ = numerics;
  if (model_->holding == nullptr) return;
  model_ = model_->holding(numerics.held_inputs);
  if (model_ == nullptr)
    refuse(
        "{}: the noise of {} takes states of its own here, and with those the model has too many",
        name_, listed(numerics.held_inputs));
}

void Study::set(const Assignment& assignment) {
  put(assignment, Entry::From::user);
  if (assignment.key != grade_key) return;
  const auto is_users = [&](const std::string& key) {
    return has(key) && find(key)->from == Entry::From::user;
  };
  for (const Assignment& each :
       keys_of_grade(find(grade_key)->value.words[0], assignment.origin, *schema_)) {
    if (!is_users(each.key) &&
        std::ranges::none_of(field_named(*schema_, each.key)->rivals, is_users))
      put(each, Entry::From::defaults);
  }
}

void Study::put(const Assignment& assignment, Entry::From from) {
  const auto replace = [&](const Field& field, const Entry& entry) {
    for (const std::string& rival : field.rivals) entries_.erase(rival);
    entries_[field.key.name] = entry;
  };
  const Field& field = *field_named(*schema_, assignment.key);
  Entry entry{read_value(field.key, assignment, ""), assignment.value, assignment.origin, from};
  replace(field, entry);
  const Field* const belief = field_named(*schema_, "filter." + assignment.key);
  if (belief == nullptr || belief->follows != assignment.key) return;
  const auto is_own = [&](const std::string& key) {
    return has(key) && find(key)->from != Entry::From::world;
  };
  if (is_own(belief->key.name) || std::any_of(belief->rivals.begin(), belief->rivals.end(), is_own))
    return;
  entry.from = Entry::From::world;
  replace(*belief, entry);
}

void Study::set(const std::string& key, const std::string& toml) {
  set(parse_override(key, toml, name_).at(0));
}

void Study::set(const Varied& varied, double setting) {
  Written written = varied.written(setting);
  if (varied.axis) {
    const Entry* const entry = find(varied.key.name);
    Numbers numbers = entry == nullptr ? Numbers() : entry->value.numbers;
    numbers.resize(varied.key.most);
    numbers[*varied.axis] = setting;
    written = Written::of_numbers(numbers);
  }
  set({varied.key.name, written, varied.origin});
}

void Study::set(const std::vector<Varied>& keys, std::span<const double> settings) {
  for (std::size_t k = 0; k < keys.size(); ++k) set(keys[k], settings[k]);
}

const Entry* Study::find(const std::string& key) const {
  const auto found = entries_.find(key);
  return found == entries_.end() ? nullptr : &found->second;
}

const Value& Study::value(const std::string& key) const {
  const Entry* const entry = find(key);
  if (entry == nullptr) {
    const Field* const field = field_named(*schema_, key);
    if (field == nullptr) throw std::logic_error("no such key: " + key);
    reject(key, "this study needs it. " + field->key.help);
  }
  read_.insert(key);
  if (entry->from == Entry::From::world) read_.insert(key.substr(key.find('.') + 1));
  return entry->value;
}

Numbers Study::matrix(const std::string& key, int count) const {
  if (std::ssize(rows(key)) != count)
    reject(key, fmt::format("found {} rows; expected {}", rows(key).size(), count));
  Numbers cells;
  for (const Numbers& row : rows(key)) cells.insert(cells.end(), row.begin(), row.end());
  return cells;
}

bool Study::lists(const std::string& key, const std::string& word) const {
  const std::vector<std::string>& words = value(key).words;
  return std::find(words.begin(), words.end(), word) != words.end();
}

void Study::reject(const std::string& key, const std::string& problem) const {
  const Entry* const entry = find(key);
  if (entry == nullptr) refuse("{}: {} is missing: {}", name_, key, problem);
  refuse("{}: {} = {:.120}: {}", entry->origin, key, entry->written.toml(), problem);
}

}  // namespace kfleet
