#pragma once

#include <map>
#include <memory>
#include <set>

#include "host/input/keys/declaration.hpp"

namespace kfleet {

struct Entry {
  enum class From {
    defaults,
    user,
    truth
  };  ///< `truth`: a twin that follows the truth model's key

  Value value;
  Written written;
  std::string origin;
  From from;

  /// Whether all its numbers are, and no word stands in their place.
  bool is_zero() const;
};

/// A study's values by their names, as a model and the readers of files ask for them.
///
/// It notes which keys are used. Results repeat those, and the user hears of any other that they
/// set.
class NamedKeys : public Settings {
 public:
  NamedKeys(std::string name, std::vector<Field> schema, std::map<std::string, Entry> entries);

  /// The study's own, for messages.
  const std::string& name() const { return name_; }
  const std::vector<Field>& schema() const { return *schema_; }

  /// As if the study had said so: the key's rivals go, and a twin that follows it does so still.
  void set(const Assignment& assignment);

  /// Null if the key has no value. This is not a use.
  const Entry* find(const std::string& key) const;
  bool has(const std::string& key) const override { return find(key) != nullptr; }
  bool uses(const std::string& key) const { return used_.contains(key); }

  /// Refuses the study if the key has no value.
  const Value& value(const std::string& key) const;

  bool flag(const std::string& key) const override { return integer(key) != 0; }
  std::int64_t integer(const std::string& key) const { return value(key).integer; }
  double number(const std::string& key) const override { return value(key).numbers.at(0); }
  Numbers numbers(const std::string& key) const override { return value(key).numbers; }
  /// Row by row. Refuses the study unless it has so many.
  Numbers matrix(const std::string& key, int count) const;
  std::string text(const std::string& key) const override { return value(key).words.at(0); }
  bool lists(const std::string& key, const std::string& word) const override;

  [[noreturn]] void reject(const std::string& key, const std::string& problem) const override;

 protected:
  mutable std::set<std::string> used_;

 private:
  void put(const Assignment& assignment, Entry::From from);

  std::string name_;
  std::shared_ptr<const std::vector<Field>> schema_;
  std::map<std::string, Entry> entries_;
};

}  // namespace kfleet
