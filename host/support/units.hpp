#pragma once

#include <string>
#include <string_view>

namespace kfleet {

/// What a number in `unit`, such as "deg/sqrt(h)", is multiplied by to be in `si_unit`.
/// Throws InputError for an unknown unit, or one that measures something else.
double conversion_factor(std::string_view unit, std::string_view si_unit);

/// The same for a column of a file, whose unit may hold numbers, as "g/2048" does.
double factor_of_column(std::string_view unit, std::string_view si_unit);
bool is_unit_of(std::string_view unit, std::string_view si_unit);

/// A number with an optional unit, such as "12 mg", in `si_unit`.
double parse_quantity(std::string_view text, std::string_view si_unit);

/// What follows the number of such a text.
std::string unit_of_quantity(std::string_view text);

/// Such as "m/s" for "km/h". A unit that we do not know is a label, and stays as it is.
std::string si_unit_of(std::string_view unit);

}  // namespace kfleet
