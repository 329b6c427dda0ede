#include "host/study/study.hpp"

#include <algorithm>

#include "host/support/errors.hpp"

namespace kfleet {

Study::Study(std::string name, const RegisteredModel& model, std::vector<Field> schema,
             std::map<std::string, Entry> entries, bool replays)
    : name_(std::move(name)),
      model_(&model),
      schema_(std::make_shared<std::vector<Field>>(std::move(schema))),
      entries_(std::move(entries)),
      replays_(replays),
      read_{"format", "model"} {}

const Entry* Study::find(const std::string& key) const {
  const auto found = entries_.find(key);
  return found == entries_.end() ? nullptr : &found->second;
}

const Value& Study::value(const std::string& key) const {
  const Entry* const entry = find(key);
  if (entry == nullptr) {
    const auto field = std::find_if(schema_->begin(), schema_->end(),
                                    [&](const Field& other) { return other.key.name == key; });
    if (field == schema_->end()) throw std::logic_error("no such key: " + key);
    reject(key, "this study needs it. " + field->key.help);
  }
  read_.insert(key);
  if (entry->from == Entry::From::world) read_.insert(key.substr(key.find('.') + 1));
  return entry->value;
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
