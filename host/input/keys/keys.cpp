#include "host/input/keys/keys.hpp"

namespace kfleet {

Words filter_kind_names() {
  Words names;
  for (int kind = 0; kind < static_cast<int>(FilterKind::count); ++kind)
    names.emplace_back(traits_of(static_cast<FilterKind>(kind)).name);
  return names;
}

namespace keys {

const StudyKeys study;
const StateKeys state;
const RateKeys rates;
const InputKeys inputs;
const PathKeys path;
const LandmarkKeys landmarks;
const SensorKeys sensor;
const ImuKeys imu;
const FilterKeys filter;
const UnscentedKeys unscented;
const MapKeys map;
const StatisticsKeys statistics;
const AnalysisKeys analysis;
const BudgetKeys budget;
const SweepKeys sweep;
const HypothesisKeys hypotheses;
const TuneKeys tune;
const LogKeys log;
const FileKeys file;
const ModelKeys model;

const std::vector<AnyKey>& settings() {
  static const std::vector<AnyKey> all = [] {
    std::vector<AnyKey> found;
    for (const KeyTable* table : all_tables()) {
      for (const KeyDeclaration& declared : table->declarations()) {
        if (declared.setting) found.push_back(Field{declared.key, &declared}.id());
      }
    }
    return found;
  }();
  return all;
}

std::vector<const KeyTable*> all_tables() {
  return {&study, &state,      &rates,     &inputs, &path,       &landmarks, &sensor,
          &imu,   &filter,     &unscented, &map,    &statistics, &analysis,  &budget,
          &sweep, &hypotheses, &tune,      &log,    &file};
}

}  // namespace keys
}  // namespace kfleet
