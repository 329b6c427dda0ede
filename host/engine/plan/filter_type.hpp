#pragma once

// Which filter type a study asks for, and its numbers.

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// Needs the plan's scenario. Refuses filter types that do not go together, or with the model.
void choose_filter_type(const Study& study, Plan& plan);

/// Those of one mode, after the gates are set.
void set_filter_type_parameters(const Study& study, const Plan& plan, FilterSetup& setup);

/// The numbers that the filter type needs for each instance of a launch.
std::size_t workspace_of(const Plan& plan);

/// The same study with the plain extended filter. Its scenario must have no outliers or delays.
Plan as_plain_ekf(Plan plan);

/// The plan whose results are those of this one's smoother.
Plan smoother_of(Plan plan);

/// Rows of parameters for one plan, as another filter type of it takes them.
Numbers rows_for(const Layout& wanted, const Layout& given, const Numbers& rows);

}  // namespace kfleet
