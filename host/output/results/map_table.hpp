#pragma once

#include "host/engine/plan/plan.hpp"
#include "host/output/results/result_sink.hpp"

namespace kfleet {

/// map.csv: the first run's landmarks at its end, from the rows that follow its trace.
void write_map(const Plan& plan, const Numbers& trace, OutputFile& file);

}  // namespace kfleet
