#include "host/analysis/causes/differences.hpp"

#include <algorithm>

#include "host/analysis/causes/trials.hpp"
#include "host/analysis/statistics/check_words.hpp"

namespace kfleet {
namespace {

bool is_zero(const Entry* entry) {
  return entry == nullptr ||
         (entry->value.words.empty() &&
          std::ranges::all_of(entry->value.numbers, [](double x) { return x == 0; }));
}

class DifferenceList {
 public:
  DifferenceList(const Study& study, const Plan& plan) : study_(study) {
    for (const Field& field : study.schema()) {
      if (!field.follows.empty()) of_belief(field);
    }
    for (const Source& source : plan.description.sources) {
      for (const Sensor& sensor : source.sensors) {
        if (source.use != SourceUse::off) of_sensor(sensor);
      }
    }
    of_world_alone();
    for (const Field& field : study.schema()) {
      if (field.key.name.starts_with("filter.") && field.follows.empty() && applies(field.key.name))
        of_filter_alone(field.key, plan);
    }
  }

  std::vector<Difference> all;

 private:
  bool applies(const std::string& key) const { return study_.has(key) && study_.was_read(key); }

  std::string shown(const std::string& key) const {
    const Entry* const entry = study_.find(key);
    if (entry == nullptr) return "0";
    if (entry->value.numbers.empty()) return fmt::format("{:.60}", entry->written.toml());
    return with_unit(entry->value.numbers, field_named(study_.schema(), key)->key.unit);
  }

  void add(const std::string& key, const std::string& toml, const std::string& fault,
           bool is_mismatch) {
    all.push_back({key, parse_override(key, toml, "").at(0).value, fault, is_mismatch});
  }

  /// The filter has `believed` where the world has `real`, and `key` is the latter's twin.
  void add_mismatch(const std::string& key, const std::string& real, const std::string& believed) {
    const Entry* const entry = study_.find(real);
    all.push_back({key, entry == nullptr ? Written::of_numbers({0}) : entry->written,
                   fmt::format("{} is {} and believed to be {}", meaning_of_key(real), shown(real),
                               shown(believed))});
  }

  void of_belief(const Field& field) {
    const std::string& key = field.key.name;
    const Entry* const real = study_.find(field.follows);
    if (applies(key) && real != nullptr && real->value != study_.find(key)->value)
      add_mismatch(key, field.follows, key);
    if (applies(key) && real == nullptr && field.rivals.empty() && !is_zero(study_.find(key)))
      add_mismatch(key, field.follows, key);
    for (const std::string& rival : field.rivals) {
      if (applies(rival) && real != nullptr) add_mismatch(key, field.follows, rival);
    }
  }

  /// Of a key that the filter has too, but without following the world's. Absent is zero.
  bool of_unfollowed(const std::string& real) {
    const std::string key = "filter." + real;
    const Entry* const of_world = study_.find(real);
    const Entry* const of_filter = study_.find(key);
    if (is_zero(of_world) && is_zero(of_filter)) return false;
    if (of_world != nullptr && of_filter != nullptr && of_world->value == of_filter->value)
      return false;
    add_mismatch(key, real, key);
    return true;
  }

  void of_sensor(const Sensor& sensor) {
    const std::string table = "sensors." + sensor.name + ".";
    of_unfollowed(table + "scale");
    of_unfollowed(table + "misalignment");
    if (applies(table + "delay") || applies("filter." + table + "delay"))
      of_unfollowed(table + "delay");
    if (const std::string key = table + "outliers.share";
        applies(key) && !is_zero(study_.find(key))) {
      const bool is_guarded =
          study_.text("filter.robust") != "none" || study_.number("filter.gate") < 1;
      add(key, "0",
          fmt::format(
              "outliers of {} mislead the filter{}", sensor.name,
              is_guarded ? "" : R"(, which filter.robust = "huber" or a filter.gate curbs)"),
          true);
    }
    const bool is_random = study_.lists(table + "bias", "random");
    const bool has_prior = applies("filter." + table + "bias_sigma");
    const Numbers spread = study_.numbers(table + "bias_sigma");
    const std::string unmodelled = "the filter does not estimate the bias of " + sensor.name;
    if (is_random) {
      if (!is_zero(study_.find("filter." + table + "bias")))
        add("filter." + table + "bias", "0",
            meaning_of_key(table + "bias") + " is 0 on average and believed to be " +
                shown("filter." + table + "bias"),
            true);
      if (!has_prior && std::ranges::max(spread) > 0)
        add(table + "bias", "0", unmodelled + ", whose σ is " + shown(table + "bias_sigma"),
            !sensor.has_bias_state());
    } else if (of_unfollowed(table + "bias") && has_prior) {
      constexpr double likely_sigmas = 2;
      const Numbers real = study_.numbers(table + "bias");
      const Numbers believed = study_.numbers("filter." + table + "bias");
      bool is_likely = true;
      for (std::size_t axis = 0; axis < real.size(); ++axis)
        is_likely =
            is_likely && std::abs(real[axis] - believed[axis]) <= likely_sigmas * spread[axis];
      all.back().is_mismatch = !is_likely;
    }
    if (!has_prior && !is_zero(study_.find(table + "bias_walk")))
      add(table + "bias_walk", "0", unmodelled + ", which drifts by " + shown(table + "bias_walk"),
          !sensor.has_bias_state());
  }

  void of_world_alone() {
    if (applies("path.slip") && !is_zero(study_.find("path.slip")))
      add("path.slip", "0",
          "the vehicle slips sideways, for which the filter needs filter.process_noise", true);
    if (applies("landmarks.clutter") && !is_zero(study_.find("landmarks.clutter")))
      add("landmarks.clutter", "0", "false sightings mislead the filter", false);
    if (applies("landmarks.noise_factors") &&
        study_.numbers("landmarks.noise_factors") != Numbers{1})
      add("landmarks.noise_factors", "1", "the landmarks differ in their noise", false);
  }

  void of_filter_alone(const Key& key, const Plan& plan) {
    const std::string& name = key.name;
    const Value& value = study_.find(name)->value;
    const std::string choice = fmt::format("{} is {}", name, shown(name));
    // A model's own key, such as filter.jerk_density, may have its truth under path.
    const std::string of_path = "path" + name.substr(name.find('.'));
    if (applies(of_path) && !is_zero(study_.find(of_path)) &&
        study_.find(of_path)->value != value) {
      add_mismatch(name, of_path, name);
    } else if (name.starts_with("filter.process_noise.") && !is_zero(study_.find(name))) {
      add_mismatch(name, name.substr(name.find('.') + 1), name);
    } else if (name.starts_with("filter.initial_state.")) {
      const StateBlock& block = *std::ranges::find(
          plan.description.motion, name.substr(name.rfind('.') + 1), &StateBlock::name);
      const double* const truth = &plan.timeline.values[Layout::initial_truth + block.first_stored];
      if (const Numbers real(truth, truth + block.size); real != value.numbers) {
        all.push_back({name, Written::of_numbers(real),
                       fmt::format("the initial {} is {} and believed to be {}", block.name,
                                   with_unit(real, key.unit), shown(name))});
      }
    } else if (name == "filter.kind" || name == "filter.covariance" || name == "filter.robust" ||
               name == "filter.smooth") {
      return;  // Each would take a kernel of its own.
    } else if (name == "filter.estimate_biases") {
      if (value.integer == 0) add(name, "true", "the filter does not estimate its biases", true);
    } else if (name == "filter.gate") {
      constexpr double wide = 0.9999;
      if (value.numbers[0] < wide) add(name, fmt::format("{}", wide), choice, false);
    } else if (key.type == KeyType::flag && name != "filter.known_initial_biases") {
      add(name, value.integer == 0 ? "true" : "false", choice, false);
    } else if (key.type == KeyType::choice) {
      for (const std::string& other : key.choices) {
        if (other != value.words[0] && other != "joint")
          all.push_back({name, Written::of_text(other), choice, false});
      }
    }
  }

  const Study& study_;
};

}  // namespace

std::vector<Difference> differences_in(const Study& study, const Plan& plan) {
  const Study unnoted = study.unnoted();
  return DifferenceList(unnoted, plan).all;
}

}  // namespace kfleet
