#include "host/engine/scenario/map_observations.hpp"

#include <algorithm>

#include "host/engine/scenario/sensing.hpp"
#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr double always = 1e30;
constexpr double most_clutter = 1000;

double threshold_of(double probability) {
  if (probability <= 0 || probability >= 1) return probability <= 0 ? -always : always;
  return normal_quantile(probability);
}

/// `entry_of(row)` describes a row of `rows`. Each scan ends with `extra`, or is never empty.
template <class EntryOf>
Readings by_scan(const Source& source, const Readings& rows,
                 const std::vector<Nanoseconds>& scan_times, const EntryOf& entry_of,
                 const std::vector<MapRow>& extra) {
  Readings scans{.rate = rows.rate, .simulated = rows.simulated};
  const Numbers nothing(source.size);
  std::size_t row = 0;
  for (const Nanoseconds time : scan_times) {
    const auto add = [&](const MapRow& entry, const double* reading) {
      scans.times.push_back(time);
      scans.map_rows.push_back(entry);
      scans.values.insert(scans.values.end(), reading, reading + source.size);
    };
    const std::size_t before = scans.times.size();
    for (; row < rows.times.size() && rows.times[row] == time; ++row)
      add(entry_of(row), &rows.values[row * source.size]);
    for (const MapRow& entry : extra) add(entry, nothing.data());
    if (scans.times.size() == before) add({-1, -always, 1}, nothing.data());
  }
  return scans;
}

}  // namespace

Readings with_detection(const Study& study, const Source& source, const Readings& ideal,
                        const std::vector<Nanoseconds>& scan_times) {
  const double detected = threshold_of(study[keys::landmarks.detection]);
  const Numbers factors = study[keys::landmarks.noise_factors];
  const double clutter = study[keys::landmarks.clutter];
  if (clutter > most_clutter)
    study.reject(keys::landmarks.clutter, fmt::format("expected at most {}", most_clutter));
  // Runs walk in lock-step, so each scan has room for three times the mean, filled at random.
  const double places = clutter == 0 ? 0 : std::ceil(3 * clutter) + 1;
  const auto scans = static_cast<double>(scan_times.size());
  require_room(study, keys::rates.source.of(source), scans, scans * places * (source.size + 3));
  const std::vector<MapRow> extra(static_cast<std::size_t>(places),
                                  {-1, threshold_of(clutter / std::max(1.0, places)), 1});
  const auto entry_of = [&](std::size_t row) {
    const std::uint32_t landmark = ideal.landmarks[row];
    return MapRow{static_cast<double>(landmark), detected, factors[landmark % factors.size()]};
  };
  return by_scan(source, ideal, scan_times, entry_of, extra);
}

Readings with_identities(const Source& source, const Readings& recorded, const Numbers& identities,
                         std::vector<Nanoseconds> scan_times) {
  scan_times.insert(scan_times.end(), recorded.times.begin(), recorded.times.end());
  std::sort(scan_times.begin(), scan_times.end());
  scan_times.erase(std::unique(scan_times.begin(), scan_times.end()), scan_times.end());
  return by_scan(source, recorded, scan_times,
                 [&](std::size_t row) {
                   return MapRow{identities[row], always, 1};
                 },
                 {});
}

}  // namespace kfleet
