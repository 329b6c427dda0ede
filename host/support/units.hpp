#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace kfleet {

/// What a number in `unit`, such as "deg/sqrt(h)", is multiplied by to be in `si_unit`.
/// Throws InputError for an unknown unit, or one that measures something else.
double conversion_factor(std::string_view unit, std::string_view si_unit);

/// The same for a column of a file, whose unit may hold numbers, as "g/2048" does.
double factor_of_column(std::string_view unit, std::string_view si_unit);
bool is_unit_of(std::string_view unit, std::string_view si_unit);

/// A number with an optional unit, such as "12 mg", in `si_unit`.
double parse_quantity(std::string_view text, std::string_view si_unit);

/// Such as "m/s" for "km/h". A unit from outside navigation, as "kW" or "counts", is the model's
/// own choice and stays as it is.
std::string si_unit_for_a_state(std::string_view unit);

/// The unit in which a model's equations get a quantity such as "4.7 kOhm": SI, but for the words
/// of the units that the model has chosen. Throws InputError unless all of the text is understood.
std::string si_unit_of_quantity(std::string_view text, const std::vector<std::string>& own_units,
                                bool is_an_acceleration);

}  // namespace kfleet
