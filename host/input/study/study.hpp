#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "host/input/study/numerics.hpp"
#include "host/input/study/schema.hpp"
#include "host/input/study/value.hpp"
#include "host/input/study/varied.hpp"
#include "kernels/describe/registry.hpp"

namespace kfleet {

struct Entry {
  enum class From { defaults, user, world };  ///< `world`: a belief that follows the world's key

  Value value;
  Written written;
  std::string origin;
  From from;
};

/// Numbers that take the place of a log's file, or of some of its columns.
struct NamedArray {
  std::string table;  ///< A source, or "truth"
  std::string name;   ///< A sensor, a state, a column or "time"; empty for all that the table has
  const double* numbers;
  std::vector<std::size_t> shape;
};

/// A study with all its layers applied. It notes which keys are read, and so learns which of them
/// apply: those are the ones that results repeat, and the user hears of any other that they set.
class Study final : public Settings {
 public:
  Study(std::string name, const RegisteredModel& model, std::vector<Field> schema,
        std::map<std::string, Entry> entries, VariedTables varied, bool replays);

  const std::string& name() const { return name_; }
  const RegisteredModel& model() const { return *model_; }
  const std::vector<Field>& schema() const { return *schema_; }
  bool replays() const { return replays_; }
  /// Its hypotheses are then the modes of one filter, and no bank.
  bool has_modes() const { return has("hypotheses.transition"); }
  bool has_equations() const { return !model_->source.code.empty(); }

  /// Their numbers must outlive the study and its copies.
  void set_arrays(std::vector<NamedArray> arrays) { arrays_ = std::move(arrays); }
  const std::vector<NamedArray>& arrays() const { return arrays_; }

  /// Its plans then take these, and choose none. Its model gets a state for each held input.
  void settle(const Numerics& numerics);
  const std::optional<Numerics>& numerics() const { return numerics_; }

  /// Of "sweep", "hypotheses" or "tune".
  const std::vector<Varied>& varied(const std::string& table) const;

  /// As if the study had said so: the key's rivals go, and a belief that follows it does so still.
  void set(const Assignment& assignment);
  void set(const std::string& key, const std::string& toml);
  void set(const Varied& varied, double setting);
  void set(const std::vector<Varied>& keys, std::span<const double> settings);

  /// Null if the key has no value. This is not a read.
  const Entry* find(const std::string& key) const;
  bool has(const std::string& key) const override { return find(key) != nullptr; }
  bool was_read(const std::string& key) const { return read_.contains(key); }

  const std::set<std::string>& keys_read() const { return read_; }
  void note_reads_of(const Study& other) const {
    read_.insert(other.read_.begin(), other.read_.end());
  }
  /// A copy, whose reads say nothing of what applies.
  Study unnoted() const { return *this; }
  /// A copy of which nothing has been read yet.
  Study unread() const {
    Study copy = *this;
    copy.read_.clear();
    return copy;
  }

  /// Refuses the study if the key has no value.
  const Value& value(const std::string& key) const;

  bool flag(const std::string& key) const override { return integer(key) != 0; }
  std::int64_t integer(const std::string& key) const { return value(key).integer; }
  double number(const std::string& key) const override { return value(key).numbers.at(0); }
  Numbers numbers(const std::string& key) const override { return value(key).numbers; }
  const std::vector<Numbers>& rows(const std::string& key) const { return value(key).rows; }
  /// Row by row. Refuses the study unless it has so many.
  Numbers matrix(const std::string& key, int count) const;
  std::string text(const std::string& key) const override { return value(key).words.at(0); }
  bool lists(const std::string& key, const std::string& word) const override;

  [[noreturn]] void reject(const std::string& key, const std::string& problem) const override;

 private:
  void put(const Assignment& assignment, Entry::From from);

  std::string name_;
  const RegisteredModel* model_;
  std::shared_ptr<const std::vector<Field>> schema_;
  std::map<std::string, Entry> entries_;
  std::shared_ptr<const VariedTables> varied_;
  bool replays_;
  std::vector<NamedArray> arrays_;
  std::optional<Numerics> numerics_;
  mutable std::set<std::string> read_;
};

}  // namespace kfleet
