#pragma once

#include <string_view>

namespace kfleet {

/// What a number in `unit`, such as "deg/sqrt(h)", is multiplied by to be in `si_unit`.
/// Throws InputError for an unknown unit, or one that measures something else.
double conversion_factor(std::string_view unit, std::string_view si_unit);

/// A number with an optional unit, such as "12 mg", in `si_unit`.
double parse_quantity(std::string_view text, std::string_view si_unit);

}  // namespace kfleet
