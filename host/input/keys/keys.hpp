#pragma once

// Every table of keys.

#include "host/input/keys/filter_keys.hpp"
#include "host/input/keys/log_keys.hpp"
#include "host/input/keys/method_keys.hpp"
#include "host/input/keys/scene_keys.hpp"
#include "host/input/keys/sensor_keys.hpp"
#include "host/input/keys/study_keys.hpp"

namespace kfleet::keys {

extern const StudyKeys study;
extern const StateKeys state;
extern const RateKeys rates;
extern const InputKeys inputs;
extern const PathKeys path;
extern const LandmarkKeys landmarks;
extern const SensorKeys sensor;
extern const ImuKeys imu;
extern const FilterKeys filter;
extern const UnscentedKeys unscented;
extern const MapKeys map;
extern const StatisticsKeys statistics;
extern const AnalysisKeys analysis;
extern const BudgetKeys budget;
extern const SweepKeys sweep;
extern const HypothesisKeys hypotheses;
extern const TuneKeys tune;
extern const LogKeys log;
extern const FileKeys file;
extern const ModelKeys model;

/// Those that the reference lists, in its order.
std::vector<const KeyTable*> all_tables();

/// Those that go `into` a setting.
const std::vector<AnyKey>& settings();

}  // namespace kfleet::keys

namespace kfleet {

/// Whether it is one of the keys that may give the size of a sensor's noise.
inline bool is_a_sensors_noise(const AnyKey& key) {
  return key.is(keys::sensor.noise) || key.is(keys::sensor.noise_density) ||
         key.is(keys::sensor.noise_factor);
}

}  // namespace kfleet
