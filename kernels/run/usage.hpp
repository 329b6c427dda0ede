#pragma once

// A general kernel serves any study of its model, and asks at each event what the launch wants. A
// lean one is compiled for one Usage, and has no code for anything else. The filter's code asks
// through `Uses`, and so is the same for both.

#include <cstdint>

#include "kernels/model/shape.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

/// What a study's runs need. None leaves a record, pauses, or brings a log of its own.
struct Usage {
  Switches switches{};
  std::uint64_t simulated = 0;  ///< A bit for each source that has such readings
  std::uint64_t logged = 0;
  bool gates = false;
  bool per_block = false;
  bool traces = false;
  bool has_one_point = false;  ///< All runs have the same parameters.
  bool has_small_map = false;
  bool has_first_estimates = false;
  bool truth_wanders = false;

  bool operator==(const Usage&) const = default;
};

template <class Model>
concept Lean = requires {
  Model::usage();
};

/// All false for a general kernel.
template <class Model>
KFLEET_FN constexpr Usage usage_of() {
  if constexpr (Lean<Model>) {
    return Model::usage();
  } else {
    return {};
  }
}

template <class Model>
class Uses {
  static constexpr bool is_general = !Lean<Model>;

 public:
  KFLEET_FN static constexpr bool source(int index) {
    return is_general || has(usage_of<Model>().simulated | usage_of<Model>().logged, index);
  }
  static constexpr bool gates = is_general || usage_of<Model>().gates;
  static constexpr bool pauses = is_general;

  KFLEET_FN static Switches switches([[maybe_unused]] const auto& context) {
    if constexpr (is_general) {
      return context.launch().switches;
    } else {
      constexpr Switches fixed = usage_of<Model>().switches;
      return fixed;
    }
  }

  /// The noise times of a predict with these values.
  template <class Real>
  KFLEET_FN static NoiseTimes<Real> noise_times(const auto& context, const Real* values) {
    return {values, SensorsOf<Model, 0>::size,
            Shape<Model>::propagates_truth && switches(context).integrates_noise};
  }

  template <int Source>
  KFLEET_FN static bool simulates(const Event& event) {
    constexpr bool simulated = has(usage_of<Model>().simulated, Source);
    constexpr bool varies = is_general || simulated == has(usage_of<Model>().logged, Source);
    return varies ? (event.flags & Event::simulated) != 0 : simulated;
  }

  KFLEET_FN static bool sampled(const Event& event) {
    constexpr bool may = is_general || usage_of<Model>().per_block;
    return may && (event.flags & Event::per_block) != 0;
  }
  KFLEET_FN static bool trace(const auto& context) {
    constexpr bool may = is_general || usage_of<Model>().traces;
    return may && context.launch().trace != nullptr;
  }
  KFLEET_FN static bool record(const auto& context) {
    return is_general && context.launch().record.numbers != nullptr;
  }
  KFLEET_FN static bool whole_record(const auto& context) {
    return is_general && context.launch().records_everything();
  }
  KFLEET_FN static bool own_readings(const auto& context) {
    return is_general && context.launch().readings.numbers != nullptr;
  }
  KFLEET_FN static bool first_estimates(const MapPlan& map) {
    constexpr bool fixed = usage_of<Model>().has_first_estimates;
    return is_general ? map.first_estimates != 0 : fixed;
  }
  KFLEET_FN static bool wandering(const MapPlan& map) {
    constexpr bool fixed = usage_of<Model>().truth_wanders;
    return is_general ? map.truth_wanders != 0 : fixed;
  }

 private:
  KFLEET_FN static constexpr bool has(std::uint64_t sources, int index) {
    return ((sources >> index) & 1U) != 0;
  }
};

}  // namespace kfleet
