#include "host/studies/causes/candidate_causes.hpp"

#include <algorithm>

#include "host/input/study/schema.hpp"

namespace kfleet {
namespace {

class CandidateList {
 public:
  CandidateList(const Study& study, const Plan& plan, const Summary& summary)
      : study_(study), plan_(plan) {
    for (std::size_t s = 0; s < plan.description.sources.size(); ++s) {
      const Source& source = plan.description.sources[s];
      for (const Sensor& sensor : source.sensors) {
        if (source.use != SourceUse::off) of_sensor(static_cast<int>(s), sensor);
      }
    }
    for (const Key& key : plan.model->info.keys) of_parameter(key_of_a_model(key).on(Side::filter));
    for (const StateBlock& block : plan.description.core) of_block(block, summary);
  }

  std::vector<CandidateCause> all;

 private:
  Numbers values_of(const AnyKey& key) const {
    const Field* const field = study_.field(key);
    if (field == nullptr || plan_.timeline_keys.contains(key)) return {};
    return study_.has(key) ? study_.find(key)->value.numbers
                           : Numbers(std::max(1, field->key.most));
  }

  void add_noise(const AnyKey& key, double if_zero) {
    const Numbers values = values_of(key);
    if (values.empty()) return;
    if (std::ranges::max(values) > 0) {
      all.push_back({key, values});
    } else if (if_zero > 0) {
      all.push_back({.key = key, .values = Numbers(values.size(), if_zero), .is_new = true});
    }
  }

  void add_axes(const AnyKey& key, double step) {
    const Numbers values = values_of(key);
    for (int axis = 0; axis < std::ssize(values) && step > 0; ++axis)
      all.push_back({key, values, axis, step});
  }

  void of_sensor(int source, const Sensor& sensor) {
    constexpr double small_error = 0.01;
    const NumbersKey scale = keys::sensor.scale.assumed(sensor);
    const NumbersKey walk = keys::sensor.bias_walk.assumed(sensor);
    const AssumedNoise noise = assumed_noise_of(study_, sensor);
    const double sigma =
        noise.sigma(static_cast<int>(std::ranges::max_element(noise.sizes) - noise.sizes.begin()),
                    plan_.scenario.readings[source].rate);
    add_noise(noise.key, small_error);
    if (has_slack(plan_, source, sensor.first_channel)) all.back().has_slack = true;
    if (sensor.assumed) return;
    add_axes(keys::sensor.bias.assumed(sensor), sigma);
    if (study_.uses(walk)) add_noise(walk, sigma / 10);
    add_axes(scale, small_error);
    // As of two wheels with one radius, where neither alone fits.
    if (const Numbers values = values_of(scale); values.size() > 1)
      all.push_back({scale, values, std::nullopt, small_error});
    add_axes(keys::sensor.misalignment.assumed(sensor), small_error);
  }

  void of_parameter(const AnyKey& key) {
    constexpr double small_share = 0.02;

    const Numbers values = study_.has(key) && study_.uses(key) ? values_of(key) : Numbers();
    if (values.empty() || !std::isfinite(values[0])) return;
    double largest = 0;
    for (const double value : values) largest = std::max(largest, std::abs(value));
    if (is_a_density(*study_.field(key))) return add_noise(key, 0);
    add_axes(key, small_share * (largest > 0 ? largest : 1));
  }

  void of_block(const StateBlock& block, const Summary& summary) {
    double sigma = 0;
    for (const StateSummary& state : summary.states) {
      if (state.index >= block.first_state && state.index < block.first_state + block.dof)
        sigma = std::max(sigma, state.final_sigma);
    }
    add_noise(keys::state.process_noise.assumed(block), sigma / 3);
    add_noise(keys::state.initial_sigma.assumed(block), sigma);
  }

  const Study& study_;
  const Plan& plan_;
};

}  // namespace

Numbers CandidateCause::values_at(double place) const {
  Numbers at = values;
  if (has_slack) place = std::max(0.0, place);
  for (int i = 0; i < std::ssize(at); ++i) {
    if (axis.value_or(i) == i) at[i] = is_noise() ? at[i] * std::exp(place) : at[i] + place * step;
  }
  return at;
}

Numbers CandidateCause::first_places() const {
  if (!is_noise()) return {-20, -2, 2, 20};
  return is_new ? Numbers{-3, -1.5, 0, 1.5, 3} : Numbers{-2, -0.7, 0.7, 1.8, 3.2};
}

std::vector<CandidateCause> candidate_causes(const Study& study, const Plan& plan,
                                             const Summary& summary) {
  return CandidateList(study, plan, summary).all;
}

}  // namespace kfleet
