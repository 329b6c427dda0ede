#pragma once

// What a table declares its keys with.

#include <cstdint>

#include "host/input/keys/declaration.hpp"

namespace kfleet {

using Words = std::vector<std::string>;
using Rows = std::vector<Numbers>;

/// A declaration in the making. Its key's value is read as a T.
template <class T>
class Declared {
 public:
  using Condition = KeyDeclaration::Condition;

  explicit Declared(Key key) : it_{std::move(key)} {}

  Declared&& at(Stage stage) && { return with(it_.stage, stage); }
  /// Its flag or number goes to this place in each instance's row, as it is.
  Declared&& into(Setting setting) && {
    it_.stage = Stage::row;
    return with(it_.setting, setting);
  }
  /// The default, in TOML.
  Declared&& or_else(const char* toml) && { return with(it_.fallback, toml); }
  /// A default that no study.toml repeats. `shown` is for the help.
  Declared&& unless_given(Value value, const std::string& shown) && {
    it_.key.help += "; " + shown + " unless given";
    return with(it_.implied, std::move(value));
  }
  /// A word that may stand in place of the numbers.
  Declared&& or_word(const char* word) && { return with(it_.key.choices, Words{word}); }
  Declared&& or_infinite() && { return with(it_.key.may_be_infinite, true); }
  Declared&& instead_of(Words rivals) && { return with(it_.rivals, std::move(rivals)); }
  Declared&& simulated() && { return with(it_.shapes_simulation, true); }
  Declared&& essential() && { return with(it_.is_essential, true); }
  Declared&& called(const char* noun) && { return with(it_.noun, noun); }
  Declared&& only_if(Condition applies) && { return with(it_.applies, applies); }
  Declared&& fitted(void (*fit)(const KeyOwner&, Field&)) && { return with(it_.fit, fit); }
  /// It has a twin under [filter], which follows it unless the study sets that too.
  Declared&& followed(Condition applies = nullptr) && {
    return with(it_.twin, KeyDeclaration::Twin{applies != nullptr ? applies : it_.applies});
  }
  /// It has a twin that does not follow it.
  Declared&& with_twin(Stage stage, const char* help, Condition applies = nullptr) && {
    return with(it_.twin, KeyDeclaration::Twin{applies, help, stage});
  }
  Declared&& fitted_twin(void (*fit)(const KeyOwner&, Field&)) && {
    return with(it_.twin->fit, fit);
  }

  KeyDeclaration take() && { return std::move(it_); }

 private:
  template <class Member, class Given>
  Declared&& with(Member& member, Given&& given) {
    member = std::forward<Given>(given);
    return std::move(*this);
  }

  KeyDeclaration it_;
};

class KeyTable {
 public:
  /// `title` heads the table in the reference. `owners` is what a {} in its keys stands for.
  KeyTable(std::string name, std::string title, std::string owners = "")
      : name_(std::move(name)), title_(std::move(title)), owners_(std::move(owners)) {}
  KeyTable(const KeyTable&) = delete;
  KeyTable& operator=(const KeyTable&) = delete;

  const std::string& name() const { return name_; }
  const std::string& title() const { return title_; }
  const std::string& owners() const { return owners_; }
  const std::deque<KeyDeclaration>& declarations() const { return declarations_; }

 protected:
  using enum Bound;
  using enum Stage;
  static constexpr int per_axis = KeyDeclaration::per_axis;
  static constexpr int per_number = KeyDeclaration::per_number;

  template <class T>
  Added<T> add(Declared<T>&& declared) {
    KeyDeclaration& added = declarations_.emplace_back(std::move(declared).take());
    added.table = this;
    return {&added};
  }

  using Text = const char*;
  static Declared<bool> flag(Text name, Text help) { return Declared<bool>(flag_key(name, help)); }
  /// A `most` of 0 is no limit.
  static Declared<std::int64_t> integer(Text name, int least, int most, Text help) {
    return Declared<std::int64_t>({name, KeyType::integer, help, "", any, least, most});
  }
  static Declared<double> number(Text name, Text unit, Bound bound, Text help) {
    return Declared<double>(number_key(name, unit, bound, help));
  }
  static Declared<Numbers> numbers(Text name, int count, Text unit, Bound bound, Text help) {
    return Declared<Numbers>(numbers_key(name, count, unit, bound, help));
  }
  /// One number may stand for all of them.
  static Declared<Numbers> axes(Text name, int count, Text unit, Bound bound, Text help) {
    return Declared<Numbers>({name, KeyType::numbers, help, unit, bound, count, count, true});
  }
  /// One number or more.
  static Declared<Numbers> list(Text name, Text unit, Bound bound, Text help) {
    return Declared<Numbers>({name, KeyType::numbers, help, unit, bound, 1, 0, true});
  }
  /// `least` and `most` count the numbers of a row.
  static Declared<Rows> rows(Text name, int least, int most, Text unit, Text help,
                             Bound bound = any) {
    return Declared<Rows>({name, KeyType::rows, help, unit, bound, least, most, least == 1});
  }
  static Declared<std::string> text(Text name, Text help) {
    return Declared<std::string>({name, KeyType::text, help});
  }
  static Declared<std::string> file_name(Text name, Text help) {
    return Declared<std::string>({name, KeyType::path, help});
  }
  /// The words are in the order of the enumeration.
  template <class Enum>
  static Declared<Enum> choice(Text name, const Words& words, Text help) {
    return Declared<Enum>(choice_key(name, words, help));
  }
  static Declared<Words> choices(Text name, Text help) {
    return Declared<Words>(choices_key(name, {}, help));
  }

  static bool maps(const KeyOwner& owner) { return owner.model.maps(); }
  static bool uses_landmarks(const KeyOwner& owner) { return owner.model.uses_landmarks(); }

 private:
  std::string name_;
  std::string title_;
  std::string owners_;
  std::deque<KeyDeclaration> declarations_;
};

using FlagKey = TypedKey<bool>;
using IntegerKey = TypedKey<std::int64_t>;
using NumberKey = TypedKey<double>;
using NumbersKey = TypedKey<Numbers>;
using RowsKey = TypedKey<Rows>;
using TextKey = TypedKey<std::string>;

}  // namespace kfleet
