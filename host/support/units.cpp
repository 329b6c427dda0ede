#include "host/support/units.hpp"

#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <locale>
#include <map>
#include <numbers>

#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// Angle counts as a dimension, so that degrees are refused for a length or a ratio.
struct Unit {
  double factor = 1;
  std::array<double, 4> powers{};  ///< Of length, time, angle and magnetic flux density

  Unit times(const Unit& other, double power) const {
    Unit product{power == -1 ? factor / other.factor : factor * std::pow(other.factor, power),
                 powers};
    for (std::size_t i = 0; i < powers.size(); ++i) product.powers[i] += power * other.powers[i];
    return product;
  }
};

const std::map<std::string, Unit, std::less<>>& named_units() {
  constexpr double degree = std::numbers::pi / 180;
  constexpr double gravity = 9.80665;
  static const std::map<std::string, Unit, std::less<>> units = {
      {"m", {1, {1, 0, 0}}},
      {"mm", {1e-3, {1, 0, 0}}},
      {"cm", {1e-2, {1, 0, 0}}},
      {"km", {1e3, {1, 0, 0}}},
      {"ft", {0.3048, {1, 0, 0}}},
      {"s", {1, {0, 1, 0}}},
      {"sec", {1, {0, 1, 0}}},
      {"ms", {1e-3, {0, 1, 0}}},
      {"us", {1e-6, {0, 1, 0}}},
      {"ns", {1e-9, {0, 1, 0}}},
      {"min", {60, {0, 1, 0}}},
      {"h", {3600, {0, 1, 0}}},
      {"hr", {3600, {0, 1, 0}}},
      {"Hz", {1, {0, -1, 0}}},
      {"hz", {1, {0, -1, 0}}},
      {"kHz", {1e3, {0, -1, 0}}},
      {"rad", {1, {0, 0, 1}}},
      {"mrad", {1e-3, {0, 0, 1}}},
      {"urad", {1e-6, {0, 0, 1}}},
      {"deg", {degree, {0, 0, 1}}},
      {"mdeg", {degree / 1e3, {0, 0, 1}}},
      {"arcmin", {degree / 60, {0, 0, 1}}},
      {"arcsec", {degree / 3600, {0, 0, 1}}},
      {"dps", {degree, {0, -1, 1}}},
      {"g", {gravity, {1, -2, 0}}},
      {"mg", {gravity / 1e3, {1, -2, 0}}},
      {"ug", {gravity / 1e6, {1, -2, 0}}},
      {"mph", {0.44704, {1, -1, 0}}},
      {"kn", {1852.0 / 3600, {1, -1, 0}}},
      {"T", {1, {0, 0, 0, 1}}},
      {"mT", {1e-3, {0, 0, 0, 1}}},
      {"uT", {1e-6, {0, 0, 0, 1}}},
      {"nT", {1e-9, {0, 0, 0, 1}}},
      {"gauss", {1e-4, {0, 0, 0, 1}}},
      {"G", {1e-4, {0, 0, 0, 1}}},
      {"mG", {1e-7, {0, 0, 0, 1}}},
      {"mgauss", {1e-7, {0, 0, 0, 1}}},
      {"percent", {1e-2, {}}},
      {"ppm", {1e-6, {}}},
  };
  return units;
}

/// Loggers spell some units out.
std::string_view short_name(std::string_view name) {
  static const std::map<std::string_view, std::string_view> words = {
      {"degree", "deg"}, {"radian", "rad"}, {"meter", "m"}, {"metre", "m"},
      {"second", "s"},   {"knot", "kn"},    {"tesla", "T"}};
  const auto word = words.find(name.ends_with('s') ? name.substr(0, name.size() - 1) : name);
  return word == words.end() ? name : word->second;
}

std::string in_ascii(std::string_view text) {
  static const std::map<std::string_view, std::string_view> spellings = {
      {"°", "deg"}, {"º", "deg"}, {"µ", "u"}, {"μ", "u"},       {"√", "sqrt "}, {"²", "^2"},
      {"³", "^3"},  {"·", "*"},   {"−", "-"}, {"%", "percent"}, {"\u00A0", " "}};
  std::string result(text);
  for (const auto& [sign, spelling] : spellings) {
    for (auto at = result.find(sign); at != std::string::npos; at = result.find(sign, at)) {
      result.replace(at, sign.size(), spelling);
    }
  }
  return result;
}

/// product = ("1" | power) {["*" | "/"] power};  power = atom ["^" number];
/// atom = name | number, if it takes them | "sqrt" atom | "(" product ")"
class UnitParser {
 public:
  explicit UnitParser(std::string_view text, bool takes_numbers = false)
      : whole_(text), ascii_(in_ascii(text)), rest_(ascii_), takes_numbers_(takes_numbers) {}

  Unit parse() {
    if (ascii_.size() > longest) refuse("a unit of {} characters is too long", ascii_.size());
    if (at_end()) return {};
    const Unit unit = product();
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
    const Unit base = atom();
    if (!take("^")) return base;
    double exponent = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), exponent);
    if (error != std::errc() || !(std::abs(exponent) < 10)) malformed();
    rest_.remove_prefix(end - rest_.data());
    return Unit{}.times(base, exponent);
  }

  Unit atom() {
    if (take("sqrt")) return Unit{}.times(atom(), 0.5);
    if (take("(")) {
      const Unit inner = product();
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
    const std::string_view name = short_name(rest_.substr(0, length));
    rest_.remove_prefix(length);
    const auto found = named_units().find(name);
    if (found != named_units().end()) return found->second;
    std::vector<std::string> names;
    for (const auto& [known, unit] : named_units()) names.push_back(known);
    refuse("unknown unit '{}'; the known ones are {}", name, fmt::join(names, ", "));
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
  bool takes_numbers_;
};

double factor_between(std::string_view unit, std::string_view si_unit, bool takes_numbers) {
  if (unit == si_unit) return 1;  // A user's model may have units that we do not know.
  const Unit found = UnitParser(unit, takes_numbers).parse();
  if (found.powers != UnitParser(si_unit).parse().powers) {
    refuse("the unit '{}' does not convert to {}", unit,
           si_unit.empty() ? "a plain number" : si_unit);
  }
  if (!std::isnormal(found.factor)) refuse("the unit '{}' is out of range", unit);
  return found.factor;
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

std::string unit_of_quantity(std::string_view text) {
  const std::string ascii = in_ascii(text);
  std::string_view rest = trimmed(ascii);
  if (rest.starts_with('+')) rest.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), number);
  return error == std::errc() ? std::string(trimmed(rest.substr(end - rest.data()))) : "";
}

std::string si_unit_of(std::string_view unit) {
  Unit found;
  try {
    found = UnitParser(unit).parse();
  } catch (const InputError&) {
    return std::string(unit);
  }
  if (found.factor == 1) return std::string(unit);
  constexpr std::array<const char*, 4> names = {"m", "s", "rad", "T"};
  std::string above;
  std::string below;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const double power = std::abs(found.powers[i]);
    const std::string part = power == 1 ? names[i] : fmt::format("{}^{}", names[i], power);
    if (found.powers[i] > 0) above += (above.empty() ? "" : "*") + part;
    if (found.powers[i] < 0) below += "/" + part;
  }
  return (above.empty() ? "1" : above) + below;
}

double parse_quantity(std::string_view text, std::string_view si_unit) {
  const std::string ascii = in_ascii(text);
  std::string_view rest = trimmed(ascii);
  if (rest.starts_with('+')) rest.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), number);
  if (error != std::errc()) refuse("it does not start with a number");
  const std::string_view unit = trimmed(rest.substr(end - rest.data()));
  if (unit.starts_with(',')) refuse("a number takes a decimal point, not a comma");
  return unit.empty() ? number : number * conversion_factor(unit, si_unit);
}

}  // namespace kfleet
