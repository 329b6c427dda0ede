#pragma once

#include <array>
#include <string>

#include "host/analysis/allan/deviation.hpp"
#include "host/output/results/finding.hpp"
#include "host/output/results/result_sink.hpp"

namespace kfleet {

struct AllanSensor {
  std::string name;  ///< gyro or accel
  std::string unit;
  std::array<std::vector<AllanPoint>, 3> curves;
  std::array<NoiseTerms, 3> terms;
};

struct AllanResult {
  std::string topic;
  std::size_t rows;
  double rate;
  double duration;
  std::vector<AllanSensor> sensors;
};

inline constexpr std::array<std::pair<const char*, NoiseTerm NoiseTerms::*>, 3> allan_terms = {
    {{"noise_density", &NoiseTerms::density},
     {"bias_instability", &NoiseTerms::instability},
     {"bias_walk", &NoiseTerms::walk}}};

std::vector<std::string> allan_files(const AllanResult& result);
Finding write_allan(const AllanResult& result, ResultSink& output);

}  // namespace kfleet
