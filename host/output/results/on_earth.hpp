#pragma once

// The results that only a study with a place on the Earth has.

#include "host/analysis/statistics/outages.hpp"
#include "host/output/results/result_sink.hpp"
#include "host/output/results/summary_json.hpp"

namespace kfleet {

/// Whether its positions have a latitude and a longitude.
bool has_track(const Plan& plan);

/// The trace as a GeoJSON feature, cut where it crosses the date line.
void write_track(const Plan& plan, const Numbers& trace, OutputFile& file);

Json outages_json(const std::vector<OutageDrift>& drifts);
Json drift_plots(const std::vector<OutageDrift>& drifts);
std::string outages_text(const std::vector<OutageDrift>& drifts, const std::string& title);

}  // namespace kfleet
