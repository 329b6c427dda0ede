#include "host/engine/cache/variant.hpp"

#include <fmt/ranges.h>

#include <array>

namespace kfleet {
namespace {

std::string code_of(const FilterType& filter_type) {
  return fmt::format(
      "{{.kind = kfleet::FilterKind({}), .is_factored = {}, .is_robust = {}, .matches_jointly = "
      "{}, "
      ".smooths = {}, .modes = {}, .attitude = {}, .turning = {}U}}",
      static_cast<int>(filter_type.kind), filter_type.is_factored, filter_type.is_robust,
      filter_type.matches_jointly, filter_type.smooths, filter_type.modes, filter_type.attitude,
      filter_type.turning);
}

std::string code_of(const ReadingTraits& readings) {
  return fmt::format("{{.has_outliers = {}, .has_delays = {}, .has_per_sample_noise = {}}}",
                     readings.has_outliers, readings.has_delays, readings.has_per_sample_noise);
}

std::string code_of(const Usage& usage) {
  const Switches& on = usage.switches;
  return fmt::format(
      "{{{{{}U, {}}}, {}U, {}U, {}}}", on.walking_sensors,
      fmt::join(std::array{on.true_biases_decay, on.estimated_biases_decay, on.match_nearest,
                           on.draws_matches, on.weighs, on.steps_truth, on.has_process_noise,
                           on.corrects_readings, on.integrates_noise},
                ", "),
      usage.simulated, usage.logged,
      fmt::join(std::array{usage.gates, usage.per_block, usage.traces, usage.has_one_point,
                           usage.has_small_map, usage.has_first_estimates, usage.truth_wanders},
                ", "));
}

std::string member(const char* type, const char* name, const std::string& value) {
  return fmt::format("KFLEET_FN static constexpr kfleet::{} {}() {{ return {}; }}\n", type, name,
                     value);
}

}  // namespace

std::string code_of(const Sparsity& sparsity) {
  int rows = Sparsity::most_slots;
  while (rows > 0 && sparsity.dropped[rows - 1] == 0 && sparsity.level[rows - 1] == 0) --rows;
  return fmt::format("{{{{{:#x}}}, {{{}}}}}",
                     fmt::join(sparsity.dropped, sparsity.dropped + rows, ", "),
                     fmt::join(sparsity.level, sparsity.level + rows, ", "));
}

std::string members_of(const KernelVariant& variant) {
  std::string members;
  if (!variant.filter_type.is_plain_ekf())
    members += member("FilterType", "filter_type", code_of(variant.filter_type));
  if (!variant.readings.are_plain())
    members += member("ReadingTraits", "reading_traits", code_of(variant.readings));
  if (variant.usage) members += member("Usage", "usage", code_of(*variant.usage));
  if (!variant.sparsity.is_exact())
    members += member("Sparsity", "sparsity", code_of(variant.sparsity));
  return members;
}

std::string in_words(const KernelVariant& variant) {
  const FilterType& filter_type = variant.filter_type;
  const ReadingTraits& readings = variant.readings;
  std::vector<std::string> words;
  if (!filter_type.is(FilterKind::extended)) words.emplace_back(filter_type.traits().name);
  for (const auto& [has_it, word] :
       {std::pair{filter_type.is_factored, "factored"},
        {filter_type.is_robust, "robust"},
        {filter_type.matches_jointly, "joint"},
        {filter_type.modes > 0, "IMM"},
        {filter_type.smooths, "smoother"},
        {readings.has_outliers, "outliers"},
        {readings.has_delays, "delays"},
        {readings.has_per_sample_noise, "partial readings or their own noise"},
        {!variant.sparsity.is_exact(), "thinned Jacobian"},
        {variant.usage.has_value(), "lean"}}) {
    if (has_it) words.emplace_back(word);
  }
  return words.empty() ? "" : fmt::format(" ({})", fmt::join(words, ", "));
}

}  // namespace kfleet
