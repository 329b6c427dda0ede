#pragma once

#include <filesystem>
#include <span>

#include "host/input/keys/keys.hpp"
#include "host/input/study/named_keys.hpp"
#include "host/input/study/numerics.hpp"
#include "host/input/study/varied.hpp"
#include "kernels/describe/registry.hpp"

namespace kfleet {

/// Numbers that take the place of a log's file, or of some of its columns.
struct NamedArray {
  std::string table;  ///< A source, or "truth"
  std::string name;   ///< A sensor, a state, a column or "time"; empty for all that the table has
  const double* numbers;
  std::vector<std::size_t> shape;
};

/// A study with all its layers applied. Its values are checked, in SI, and have their keys' types.
class Study final : private NamedKeys {
 public:
  Study(NamedKeys values, const RegisteredModel& model, VariedTables varied, bool replays);

  using NamedKeys::name;
  using NamedKeys::schema;
  const RegisteredModel& model() const { return *model_; }
  bool replays() const { return replays_; }
  /// Its hypotheses are then the modes of one filter, and no bank.
  bool has_modes() const { return has(keys::hypotheses.transition); }
  bool has_equations() const { return !model_->source.code.empty(); }

  /// The value, or the key's default. Refuses the study if it has neither.
  template <class T>
  T operator[](const TypedKey<T>& key) const {
    return decoded<T>(key, value(key));
  }
  /// Empty if the study does not give the key.
  template <class T>
  std::optional<T> get(const TypedKey<T>& key) const {
    return has(key) ? std::optional((*this)[key]) : std::nullopt;
  }
  /// The same, without counting as a use of the key.
  template <class T>
  std::optional<T> peek(const TypedKey<T>& key) const {
    return has(key) ? std::optional(decoded<T>(key, find(key)->value)) : std::nullopt;
  }
  /// Whether the key's word, such as "auto", stands in place of its numbers.
  bool is_word(const AnyKey& key) const { return !value(key).words.empty(); }
  bool lists(const TypedKey<Words>& key, const std::string& word) const {
    return NamedKeys::lists(key.name(), word);
  }
  /// Row by row. Refuses the study unless it has so many.
  Numbers matrix(const RowsKey& key, int rows) const { return NamedKeys::matrix(key.name(), rows); }

  // For work on any key, as a search does:
  bool has(const AnyKey& key) const { return NamedKeys::has(key.name()); }
  /// Null if the study does not give it. This is not a use.
  const Entry* find(const AnyKey& key) const { return NamedKeys::find(key.name()); }
  const Value& value(const AnyKey& key) const;
  /// Null if the model has no such key.
  const Field* field(const AnyKey& key) const { return field_named(schema(), key.name()); }
  /// The keys that this one replaces.
  std::vector<AnyKey> rivals_of(const AnyKey& key) const;
  /// Refuses the study, naming the key and where it was set.
  [[noreturn]] void reject(const AnyKey& key, const std::string& problem) const {
    NamedKeys::reject(key.name(), problem);
  }

  /// The model's description as this study configures it.
  Description description() const;
  /// The numbers of the model's Parameters.
  Numbers parameters(Side side) const;

  /// As if the study had said so: the key's rivals go, and a twin that follows it does so still.
  template <class T>
  void set(const TypedKey<T>& key, const std::type_identity_t<T>& value) {
    set_written(key, encoded<T>(key, value));
  }
  void set_written(const AnyKey& key, const Written& value) {
    NamedKeys::set({key.name(), value, name()});
  }
  void set(const Varied& varied, double setting);
  void set(const std::vector<Varied>& keys, std::span<const double> settings);
  /// The table is keys::sweep, keys::hypotheses or keys::tune.
  const std::vector<Varied>& varied(const KeyTable& table) const;

  bool uses(const AnyKey& key) const { return NamedKeys::uses(key.name()); }
  /// Counts the key as used if the study gives it.
  void note_use(const AnyKey& key) const {
    if (has(key)) value(key);
  }
  void note_uses_of(const Study& other, std::optional<Side> only = std::nullopt) const;
  /// A copy, whose uses are not this study's. Each thread needs its own.
  Study copy() const { return *this; }
  /// A copy that has used nothing yet.
  Study fresh_copy() const;
  /// Those in use that variants of the study must share, if they are to share a launch.
  std::set<AnyKey> timeline_keys() const;

  /// Their numbers must outlive the study and its copies.
  void set_arrays(std::vector<NamedArray> arrays) { arrays_ = std::move(arrays); }
  const std::vector<NamedArray>& arrays() const { return arrays_; }

  /// Its plans then take these, and choose none. Its model gets a state for each held input.
  void settle(const Numerics& numerics);
  const std::optional<Numerics>& numerics() const { return numerics_; }

 private:
  friend struct ByName;
  using NamedKeys::has;
  using NamedKeys::lists;
  using NamedKeys::reject;

  template <class T>
  static T decoded(const AnyKey& key, const Value& value) {
    if constexpr (std::is_enum_v<T>) {
      const Words& words = key.declaration()->key.choices;
      return static_cast<T>(std::ranges::find(words, value.words.at(0)) - words.begin());
    } else if constexpr (std::is_integral_v<T>) {
      return static_cast<T>(value.integer);
    } else if constexpr (std::is_same_v<T, double>) {
      return value.numbers.at(0);
    } else if constexpr (std::is_same_v<T, Numbers>) {
      return value.numbers;
    } else if constexpr (std::is_same_v<T, Rows>) {
      return value.rows;
    } else if constexpr (std::is_same_v<T, Words>) {
      return value.words;
    } else {
      return value.words.at(0);
    }
  }

  template <class T>
  static Written encoded(const AnyKey& key, const T& value) {
    if constexpr (std::is_enum_v<T>) {
      return Written::of_text(word_of(key, value));
    } else if constexpr (std::is_integral_v<T>) {
      return {std::is_same_v<T, bool> ? Written::Kind::flag : Written::Kind::integer, value,
              static_cast<double>(value)};
    } else {
      return Written::of_numbers(Numbers{value});
    }
  }

  std::set<std::string> keys_of_the_models_timeline() const;

  const RegisteredModel* model_;
  std::shared_ptr<const VariedTables> varied_;
  bool replays_;
  std::vector<NamedArray> arrays_;
  std::optional<Numerics> numerics_;
};

}  // namespace kfleet
