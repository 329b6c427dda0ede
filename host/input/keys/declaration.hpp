#pragma once

// A key is declared once, as a member of a table:
//
//   TypedKey<double> speed = add(number("path.speed", "m/s", non_negative, "Speed").or_else("3"));
//
// The schema, `kfleet init` and the manual's reference come from that line, and the host reads the
// key through the member: study[keys::path.speed].

#include <fmt/format.h>

#include <deque>
#include <optional>

#include "host/input/keys/value.hpp"
#include "kernels/describe/description.hpp"

namespace kfleet {

/// Where a key takes effect. Variants of a study share a launch if they differ only in rows.
enum class Stage {
  timeline,  ///< The events, the kernel or the nominal trajectory
  row,       ///< An instance's row of parameters
  host,      ///< The whole study, so it cannot be varied
};

/// Many keys of the truth model have a twin under [filter], for what the filter assumes.
enum class Side { truth, filter };

/// The sensor, block of states or table that a key is repeated for.
struct KeyOwner {
  const Description& model;
  std::string name;
  std::string unit;
  int axes = 0;
  int size = 0;  ///< Its stored numbers, of which a rotation has one more than axes
  const Sensor* sensor = nullptr;
  const StateBlock* block = nullptr;
  bool is_measured = false;
  bool sights_landmarks = false;
};

class KeyTable;
struct Field;

struct KeyDeclaration {
  /// These stand for the owner's counts in `key.least` and `key.most`.
  static constexpr int per_axis = -1;
  static constexpr int per_number = -2;
  using Condition = bool (*)(const KeyOwner&);

  /// The key's twin under [filter].
  struct Twin {
    Condition applies = nullptr;
    const char* help = nullptr;  ///< Without one, the twin follows the truth model's key.
    Stage stage = Stage::row;
    void (*fit)(const KeyOwner&, Field&) = nullptr;
  };

  Key key;  ///< A {} in its name or unit stands for the owner's.
  Stage stage = Stage::timeline;
  std::optional<Setting> setting;
  std::string fallback;             ///< In TOML, for where the model's default study is silent too
  std::optional<Value> implied;     ///< A default that no study.toml repeats
  std::vector<std::string> rivals;  ///< Keys of the same table that this one replaces
  bool shapes_simulation = false;   ///< A log does not inherit it from the default study.
  bool is_essential = false;        ///< `kfleet init` shows it.
  std::string noun;                 ///< How a diagnosis calls it, with {} for the owner
  Condition applies = nullptr;
  void (*fit)(const KeyOwner&, Field&) = nullptr;  ///< What else depends on the owner
  std::optional<Twin> twin;
  const KeyTable* table = nullptr;
};

/// One key of a study, whatever its type.
class AnyKey {
 public:
  AnyKey() = default;

  const std::string& name() const { return name_; }
  const KeyDeclaration* declaration() const { return declaration_; }
  template <class Declared>
  bool is(const Declared& key_or_family) const {
    return declaration_ == key_or_family.declaration();
  }
  bool is_in(const KeyTable& table) const {
    return declaration_ != nullptr && declaration_->table == &table;
  }
  Side side() const { return name_.starts_with("filter.") ? Side::filter : Side::truth; }
  /// The key or its twin.
  AnyKey on(Side wanted) const;
  /// The name of its sensor, block or table.
  std::string owner() const;
  /// In words, such as "the scale error of wheels".
  std::string meaning() const;

  explicit operator bool() const { return !name_.empty(); }
  bool operator==(const AnyKey& other) const { return name_ == other.name_; }
  bool operator<(const AnyKey& other) const { return name_ < other.name_; }

 protected:
  friend struct Field;
  AnyKey(const KeyDeclaration* declaration, std::string name)
      : declaration_(declaration), name_(std::move(name)) {}

 private:
  const KeyDeclaration* declaration_ = nullptr;
  std::string name_;
};

/// The word of a choice.
template <class Enum>
const std::string& word_of(const AnyKey& key, Enum value) {
  return key.declaration()->key.choices.at(static_cast<std::size_t>(value));
}

/// A declaration in its table, which keeps the type of its value.
template <class T>
struct Added {
  const KeyDeclaration* declaration;
};

std::string with_owner(std::string pattern, const std::string& owner);

template <class T>
class TypedKey : public AnyKey {
 public:
  TypedKey(Added<T> added) : AnyKey(added.declaration, added.declaration->key.name) {}
  TypedKey(Added<T> added, const std::string& owner, Side side)
      : AnyKey(added.declaration, (side == Side::filter ? "filter." : "") +
                                      with_owner(added.declaration->key.name, owner)) {}
};

/// A key that each sensor, block or table has.
template <class T>
class KeyFamily {
 public:
  KeyFamily(Added<T> added) : added_(added) {}

  const KeyDeclaration* declaration() const { return added_.declaration; }
  TypedKey<T> of(const std::string& owner) const { return {added_, owner, Side::truth}; }
  template <class Owner>
  TypedKey<T> of(const Owner& owner, Side side = Side::truth) const requires requires {
    owner.name;
  }
  { return {added_, owner.name, side}; }
  template <class Owner>
  TypedKey<T> assumed(const Owner& owner) const {
    return of(owner, Side::filter);
  }

 private:
  Added<T> added_;
};

/// A key as one model has it.
struct Field {
  Key key;
  const KeyDeclaration* declaration = nullptr;
  Stage stage = Stage::timeline;
  std::string fallback;
  std::string follows;              ///< The truth model's key, if this is a twin that follows it
  std::vector<std::string> rivals;  ///< Their whole names
  bool shapes_simulation = false;
  SensorQuantity quantity = SensorQuantity::other;  ///< That of its sensor

  AnyKey id() const { return {declaration, key.name}; }
};

/// Null if there is none.
const Field* field_named(const std::vector<Field>& schema, const std::string& key);

/// Adds the key, or its twin, if it applies to this owner.
void add_field(const KeyDeclaration& declared, const KeyOwner& owner, Side side,
               std::vector<Field>& fields);
/// Makes a field of the truth model its twin, which follows it.
Field following(Field field);

}  // namespace kfleet

template <class Key>
requires std::is_base_of_v<kfleet::AnyKey, Key>
struct fmt::formatter<Key> : fmt::formatter<std::string_view> {
  auto format(const Key& key, format_context& context) const {
    return formatter<std::string_view>::format(key.name(), context);
  }
};
