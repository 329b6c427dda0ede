#include "host/support/unit_names.hpp"

#include <cmath>
#include <numbers>

namespace kfleet {
namespace {

using UnitNames = std::map<std::string, Unit, std::less<>>;

/// The powers are of m, s, rad, kg and A.
Unit unit_of(double factor, double m, double s = 0, double rad = 0, double kg = 0, double a = 0) {
  return Unit{factor}.times({1, {{"m", m}, {"s", s}, {"rad", rad}, {"kg", kg}, {"A", a}}}, 1);
}

Unit teslas(double factor) { return unit_of(factor, 0, -2, 0, 1, -1); }

constexpr double one_degree = std::numbers::pi / 180;
constexpr double standard_gravity = 9.80665;

const UnitNames& navigation_units() {
  static const UnitNames units = {{"m", unit_of(1, 1)},
                                  {"mm", unit_of(1e-3, 1)},
                                  {"cm", unit_of(1e-2, 1)},
                                  {"km", unit_of(1e3, 1)},
                                  {"ft", unit_of(0.3048, 1)},
                                  {"s", unit_of(1, 0, 1)},
                                  {"sec", unit_of(1, 0, 1)},
                                  {"ms", unit_of(1e-3, 0, 1)},
                                  {"us", unit_of(1e-6, 0, 1)},
                                  {"ns", unit_of(1e-9, 0, 1)},
                                  {"min", unit_of(60, 0, 1)},
                                  {"h", unit_of(3600, 0, 1)},
                                  {"hr", unit_of(3600, 0, 1)},
                                  {"Hz", unit_of(1, 0, -1)},
                                  {"hz", unit_of(1, 0, -1)},
                                  {"kHz", unit_of(1e3, 0, -1)},
                                  {"rad", unit_of(1, 0, 0, 1)},
                                  {"mrad", unit_of(1e-3, 0, 0, 1)},
                                  {"urad", unit_of(1e-6, 0, 0, 1)},
                                  {"deg", unit_of(one_degree, 0, 0, 1)},
                                  {"mdeg", unit_of(one_degree / 1e3, 0, 0, 1)},
                                  {"arcmin", unit_of(one_degree / 60, 0, 0, 1)},
                                  {"arcsec", unit_of(one_degree / 3600, 0, 0, 1)},
                                  {"dps", unit_of(one_degree, 0, -1, 1)},
                                  {"g", unit_of(standard_gravity, 1, -2)},
                                  {"mg", unit_of(standard_gravity / 1e3, 1, -2)},
                                  {"ug", unit_of(standard_gravity / 1e6, 1, -2)},
                                  {"mph", unit_of(0.44704, 1, -1)},
                                  {"kn", unit_of(1852.0 / 3600, 1, -1)},
                                  {"T", teslas(1)},
                                  {"mT", teslas(1e-3)},
                                  {"uT", teslas(1e-6)},
                                  {"nT", teslas(1e-9)},
                                  {"gauss", teslas(1e-4)},
                                  {"G", teslas(1e-4)},
                                  {"mG", teslas(1e-7)},
                                  {"mgauss", teslas(1e-7)},
                                  {"percent", {1e-2}},
                                  {"ppm", {1e-6}}};
  return units;
}

const UnitNames& units_with_prefixes() {
  static const UnitNames units = {{"m", unit_of(1, 1)},
                                  {"s", unit_of(1, 0, 1)},
                                  {"Hz", unit_of(1, 0, -1)},
                                  {"rad", unit_of(1, 0, 0, 1)},
                                  {"T", teslas(1)},
                                  {"gram", unit_of(1e-3, 0, 0, 0, 1)},
                                  {"gn", unit_of(standard_gravity, 1, -2)},
                                  {"Gal", unit_of(1e-2, 1, -2)},
                                  {"L", unit_of(1e-3, 3)},
                                  {"l", unit_of(1e-3, 3)},
                                  {"K", {1, {{"K", 1}}}},
                                  {"mol", {1, {{"mol", 1}}}},
                                  {"N", unit_of(1, 1, -2, 0, 1)},
                                  {"Nm", unit_of(1, 2, -2, 0, 1)},
                                  {"Ns", unit_of(1, 1, -1, 0, 1)},
                                  {"Nms", unit_of(1, 2, -1, 0, 1)},
                                  {"Pa", unit_of(1, -1, -2, 0, 1)},
                                  {"bar", unit_of(1e5, -1, -2, 0, 1)},
                                  {"J", unit_of(1, 2, -2, 0, 1)},
                                  {"cal", unit_of(4.184, 2, -2, 0, 1)},
                                  {"W", unit_of(1, 2, -3, 0, 1)},
                                  {"Wh", unit_of(3600, 2, -2, 0, 1)},
                                  {"A", unit_of(1, 0, 0, 0, 0, 1)},
                                  {"C", unit_of(1, 0, 1, 0, 0, 1)},
                                  {"As", unit_of(1, 0, 1, 0, 0, 1)},
                                  {"Ah", unit_of(3600, 0, 1, 0, 0, 1)},
                                  {"V", unit_of(1, 2, -3, 0, 1, -1)},
                                  {"Vs", unit_of(1, 2, -2, 0, 1, -1)},
                                  {"Wb", unit_of(1, 2, -2, 0, 1, -1)},
                                  {"Ohm", unit_of(1, 2, -3, 0, 1, -2)},
                                  {"ohm", unit_of(1, 2, -3, 0, 1, -2)},
                                  {"S", unit_of(1, -2, 3, 0, -1, 2)},
                                  {"F", unit_of(1, -2, 4, 0, -1, 2)},
                                  {"H", unit_of(1, 2, -2, 0, 1, -2)}};
  return units;
}

const UnitNames& other_units() {
  constexpr double pound = 0.45359237;
  static const UnitNames units = {{"kg", unit_of(1, 0, 0, 0, 1)},
                                  {"t", unit_of(1e3, 0, 0, 0, 1)},
                                  {"lb", unit_of(pound, 0, 0, 0, 1)},
                                  {"lbf", unit_of(pound * standard_gravity, 1, -2, 0, 1)},
                                  {"psi", unit_of(6894.757293168, -1, -2, 0, 1)},
                                  {"atm", unit_of(101325, -1, -2, 0, 1)},
                                  {"in", unit_of(0.0254, 1)},
                                  {"yd", unit_of(0.9144, 1)},
                                  {"mi", unit_of(1609.344, 1)},
                                  {"nmi", unit_of(1852, 1)},
                                  {"kph", unit_of(1 / 3.6, 1, -1)},
                                  {"d", unit_of(86400, 0, 1)},
                                  {"day", unit_of(86400, 0, 1)},
                                  {"week", unit_of(7 * 86400, 0, 1)},
                                  {"year", unit_of(365.25 * 86400, 0, 1)},
                                  {"rev", unit_of(360 * one_degree, 0, 0, 1)},
                                  {"rpm", unit_of(6 * one_degree, 0, -1, 1)},
                                  {"ppb", {1e-9}}};
  return units;
}

std::string_view without_plural(std::string_view name) {
  return name.ends_with('s') ? name.substr(0, name.size() - 1) : name;
}

/// Loggers spell some units out.
std::string_view short_name(std::string_view name) {
  static const std::map<std::string_view, std::string_view> words = {
      {"degree", "deg"}, {"radian", "rad"}, {"meter", "m"}, {"metre", "m"},
      {"second", "s"},   {"knot", "kn"},    {"tesla", "T"}};
  const auto word = words.find(without_plural(name));
  return word == words.end() ? name : word->second;
}

std::string_view other_short_name(std::string_view name) {
  static const std::map<std::string_view, std::string_view> words = {
      {"minute", "min"}, {"hour", "h"}, {"day", "day"},   {"week", "week"}, {"year", "year"},
      {"inch", "in"},    {"lb", "lb"},  {"gram", "gram"}, {"volt", "V"},    {"ohm", "Ohm"},
      {"Ohm", "Ohm"},    {"watt", "W"}, {"newton", "N"},  {"kelvin", "K"}};
  const auto word = words.find(without_plural(name));
  return word == words.end() ? name : word->second;
}

}  // namespace

Unit Unit::times(const Unit& other, double power) const {
  Unit product{power == -1 ? factor / other.factor : factor * std::pow(other.factor, power),
               powers};
  for (const auto& [base, own] : other.powers) product.powers[base] += power * own;
  std::erase_if(product.powers, [](const auto& base) { return base.second == 0; });
  return product;
}

std::optional<Unit> unit_named(std::string_view name, LetterG g) {
  static const std::map<char, double> prefixes = {
      {'T', 1e12}, {'G', 1e9},  {'M', 1e6},  {'k', 1e3},  {'h', 1e2},   {'d', 1e-1},
      {'c', 1e-2}, {'m', 1e-3}, {'u', 1e-6}, {'n', 1e-9}, {'p', 1e-12}, {'f', 1e-15}};
  if (g == LetterG::gram && (name == "g" || name == "mg" || name == "ug"))
    return unit_named(std::string(name) + "ram", g);
  name = other_short_name(short_name(name));
  for (const UnitNames* const units :
       {&navigation_units(), &other_units(), &units_with_prefixes()}) {
    if (const auto found = units->find(name); found != units->end()) return found->second;
  }
  if (name.empty() || !prefixes.contains(name[0])) return std::nullopt;
  const auto found = units_with_prefixes().find(name.substr(1));
  if (found == units_with_prefixes().end()) return std::nullopt;
  return Unit{prefixes.at(name[0])}.times(found->second, 1);
}

bool is_of_navigation(std::string_view name) {
  return navigation_units().contains(short_name(name));
}

}  // namespace kfleet
