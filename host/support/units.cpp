#include "host/support/units.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <locale>
#include <map>
#include <numbers>
#include <set>

#include "host/support/errors.hpp"
#include "host/support/text.hpp"
#include "host/support/unit_names.hpp"

namespace kfleet {
namespace {

std::string in_ascii(std::string_view text) {
  static const std::map<std::string_view, std::string_view> spellings = {
      {"°", "deg"},    {"º", "deg"},      {"µ", "u"},       {"μ", "u"}, {"√", "sqrt "},
      {"²", "^2"},     {"³", "^3"},       {"·", "*"},       {"−", "-"}, {"%", "percent"},
      {"\u00A0", " "}, {"\u03A9", "Ohm"}, {"\u2126", "Ohm"}};
  std::string result(text);
  for (const auto& [sign, spelling] : spellings) {
    for (auto at = result.find(sign); at != std::string::npos; at = result.find(sign, at)) {
      result.replace(at, sign.size(), spelling);
    }
  }
  return result;
}

/// product = ("1" | power) {["*" | "/"] power};  power = atom [["^"] number];
/// atom = name | number, if it takes them | "sqrt" atom | "(" product ")"
class UnitParser {
 public:
  /// A word that is no unit, or that is among `labels`, is a base of its own.
  explicit UnitParser(std::string_view text, LetterG g = LetterG::gravity,
                      bool takes_numbers = false, std::set<std::string> labels = {})
      : whole_(text),
        ascii_(in_ascii(text)),
        rest_(ascii_),
        g_(g),
        takes_numbers_(takes_numbers),
        labels_(std::move(labels)) {}

  const std::vector<std::string>& words() const { return words_; }

  Unit parse() {
    if (ascii_.size() > longest) refuse("a unit of {} characters is too long", ascii_.size());
    if (at_end()) return {};
    Unit unit = product();
    if (!at_end()) malformed();
    return unit;
  }

 private:
  static constexpr std::size_t longest = 100;  // It bounds the recursion.

  Unit product() {
    Unit unit = !takes_numbers_ && take_one() ? Unit{} : power();
    while (!at_end() && !rest_.starts_with(')')) {
      const bool divides = take("/");
      if (!divides) take("*");
      unit = unit.times(power(), divides ? -1 : 1);
    }
    return unit;
  }

  Unit power() {
    Unit base = atom();
    const bool is_attached = !takes_numbers_ && rest_.find_first_of("-23456789") == 0;  // As in m2
    if (!is_attached && !take("^")) return base;
    double exponent = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), exponent);
    if (error != std::errc() || !(std::abs(exponent) < 10)) malformed();
    rest_.remove_prefix(end - rest_.data());
    return Unit{}.times(base, exponent);
  }

  Unit atom() {
    if (take("sqrt")) return Unit{}.times(atom(), 0.5);
    if (take("(")) {
      Unit inner = product();
      if (!take(")")) malformed();
      return inner;
    }
    if (takes_numbers_ && !at_end() && rest_.find_first_of("0123456789.") == 0) {
      Unit number;
      rest_.remove_prefix(
          std::from_chars(rest_.data(), rest_.data() + rest_.size(), number.factor).ptr -
          rest_.data());
      if (rest_.find_first_of("0123456789.") == 0) malformed();
      return number;
    }
    std::size_t length = 0;
    while (length < rest_.size() && std::isalpha(rest_[length], std::locale::classic())) {
      ++length;
    }
    if (length == 0) malformed();
    const std::string& name = words_.emplace_back(rest_.substr(0, length));
    rest_.remove_prefix(length);
    const auto known = labels_.contains(name) ? std::nullopt : unit_named(name, g_);
    return known.value_or(Unit{1, {{name, 1}}});
  }

  bool at_end() {
    rest_ = trimmed(rest_);
    return rest_.empty();
  }

  /// A 1 that a name follows is more likely the end of a mistyped number.
  bool take_one() {
    if (!take("1")) return false;
    if (!at_end() && rest_.find_first_of("*/)") != 0) malformed();
    return true;
  }

  bool take(std::string_view token) {
    if (at_end() || !rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  [[noreturn]] void malformed() const {
    refuse("'{}' is not a unit; expected one such as m/s^2 or deg/sqrt(h)", whole_);
  }

  std::string_view whole_;
  std::string ascii_;
  std::string_view rest_;
  LetterG g_;
  bool takes_numbers_;
  std::set<std::string> labels_;
  std::vector<std::string> words_;
};

/// Empty for a text that is no product of words.
std::vector<std::string> words_in_unit(std::string_view unit) {
  try {
    UnitParser parser(unit);
    parser.parse();
    return parser.words();
  } catch (const InputError&) {
    return {};
  }
}

void refuse_unknown_words(const std::vector<std::string>& words,
                          const std::vector<std::string>& labels) {
  for (const std::string& word : words) {
    if (!unit_named(word, LetterG::gravity) && std::ranges::count(labels, word) == 0)
      refuse("unknown unit '{}'; give the number in SI, or in a unit of docs/studies.md", word);
  }
}

std::string text_of(const Unit& unit) {
  if (unit.powers == unit_named("T", LetterG::gravity).value_or(Unit()).powers) return "T";
  std::string above;
  std::string below;
  for (const auto& [base, power] : unit.powers) {
    const std::string part =
        std::abs(power) == 1 ? base : fmt::format("{}^{}", base, std::abs(power));
    if (power > 0) above += (above.empty() ? "" : "*") + part;
    if (power < 0) below += "/" + part;
  }
  return (above.empty() ? "1" : above) + below;
}

struct SplitQuantity {
  std::optional<double> number;
  std::string unit;

  explicit SplitQuantity(std::string_view text) {
    const std::string ascii = in_ascii(text);
    std::string_view rest = trimmed(ascii);
    if (rest.starts_with('+')) rest.remove_prefix(1);
    double read = 0;
    const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), read);
    if (error != std::errc()) return;
    number = read;
    unit = trimmed(rest.substr(end - rest.data()));
    if (unit.starts_with(',')) refuse("a number takes a decimal point, not a comma");
    if (unit.starts_with('/')) unit.insert(0, "1");
    if (!unit.empty() && unit != "1" &&
        std::ranges::none_of(unit, [](char c) { return std::isalpha(c, std::locale::classic()); }))
      refuse("that is more than one number; write out what it comes to");
  }
};

double factor_between(std::string_view unit, std::string_view si_unit, bool takes_numbers) {
  if (unit == si_unit) return 1;  // A user's model may have units that we do not know.
  UnitParser of_wanted(si_unit);
  const Unit wanted = of_wanted.parse();
  for (const LetterG g : {LetterG::gravity, LetterG::gram}) {
    UnitParser parser(unit, g, takes_numbers);
    const Unit found = parser.parse();
    refuse_unknown_words(parser.words(), of_wanted.words());
    if (found.powers != wanted.powers) continue;
    if (!std::isnormal(found.factor)) refuse("the unit '{}' is out of range", unit);
    return found.factor / wanted.factor;
  }
  refuse("the unit '{}' does not convert to {}", unit,
         si_unit.empty() ? "a plain number" : si_unit);
}

}  // namespace

double conversion_factor(std::string_view unit, std::string_view si_unit) {
  return factor_between(unit, si_unit, false);
}

double factor_of_column(std::string_view unit, std::string_view si_unit) {
  return factor_between(unit, si_unit, true);
}

bool is_unit_of(std::string_view unit, std::string_view si_unit) {
  try {
    return factor_of_column(unit, si_unit) > 0;
  } catch (const InputError&) {
    return false;
  }
}

std::string si_unit_for_a_state(std::string_view unit) {
  const std::vector<std::string> words = words_in_unit(unit);
  if (words.empty() || !std::ranges::all_of(words, is_of_navigation)) return std::string(unit);
  const Unit found = UnitParser(unit).parse();
  return found.factor == 1 ? std::string(unit) : text_of(found);
}

std::string si_unit_of_quantity(std::string_view text, const std::vector<std::string>& own_units,
                                bool is_an_acceleration) {
  std::string unit = SplitQuantity(text).unit;
  if (unit.empty() || std::ranges::count(own_units, unit) > 0) return unit;
  std::vector<std::string> own_words;
  for (const std::string& own : own_units)
    std::ranges::copy(words_in_unit(own), std::back_inserter(own_words));
  // A model that counts in kW or in rpm has its parameters in those too.
  std::set<std::string> labels;
  for (const std::string& word : own_words) {
    if (!is_of_navigation(word) && unit_named(word, LetterG::gram).value_or(Unit()).factor != 1)
      labels.insert(word);
  }
  UnitParser parser(unit, LetterG::gravity, false, labels);
  const Unit found = parser.parse();
  refuse_unknown_words(parser.words(), own_words);
  if (!is_an_acceleration &&
      UnitParser(unit, LetterG::gram, false, labels).parse().powers != found.powers)
    refuse(
        "g may be a gram or gravity; write 'gram' or 'kg' for a mass, and 'gn' for 9.80665 m/s^2");
  return found.factor == 1 ? unit : text_of(found);
}

double parse_quantity(std::string_view text, std::string_view si_unit) {
  const SplitQuantity quantity(text);
  if (!quantity.number) refuse("it does not start with a number");
  return *quantity.number * (quantity.unit.empty() ? 1 : conversion_factor(quantity.unit, si_unit));
}

}  // namespace kfleet
