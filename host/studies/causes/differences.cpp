#include "host/studies/causes/differences.hpp"

#include <algorithm>

#include "host/analysis/statistics/check_words.hpp"
#include "host/input/study/schema.hpp"
#include "host/studies/causes/trials.hpp"

namespace kfleet {
namespace {

class DifferenceList {
 public:
  DifferenceList(const Study& study, const Plan& plan) : study_(study) {
    for (const Field& field : study.schema()) {
      if (!field.follows.empty()) of_twin(field);
    }
    for (const Source& source : plan.description.sources) {
      for (const Sensor& sensor : source.sensors) {
        if (source.use != SourceUse::off) of_sensor(sensor);
      }
    }
    of_truth_alone();
    for (const Field& field : study.schema()) {
      if (field.id().side() == Side::filter && field.follows.empty() && applies(field.id()))
        of_filter_alone(field, plan);
    }
  }

  std::vector<Difference> all;

 private:
  bool applies(const AnyKey& key) const { return study_.has(key) && study_.uses(key); }
  bool is_zero(const AnyKey& key) const { return !study_.has(key) || study_.find(key)->is_zero(); }
  bool is_at_work(const AnyKey& key) const { return applies(key) && !is_zero(key); }

  std::string shown(const AnyKey& key) const {
    const Entry* const entry = study_.find(key);
    if (entry == nullptr) return "0";
    if (entry->value.numbers.empty()) return fmt::format("{:.60}", entry->written.toml());
    return with_unit(entry->value.numbers, study_.field(key)->key.unit);
  }

  void add(const AnyKey& key, const std::string& toml, const std::string& fault, bool is_mismatch) {
    all.push_back({key, Written::of_toml(toml), fault, is_mismatch});
  }

  /// The filter has `assumed` where the truth model has `real`, and `key` is the latter's twin.
  void add_mismatch(const AnyKey& key, const AnyKey& real, const AnyKey& assumed) {
    const Entry* const entry = study_.find(real);
    all.push_back({key, entry == nullptr ? Written::of_numbers({0}) : entry->written,
                   fmt::format("{} is {} and assumed to be {}", real.meaning(), shown(real),
                               shown(assumed))});
  }

  void of_twin(const Field& field) {
    const AnyKey key = field.id();
    const AnyKey real = key.on(Side::truth);
    if (applies(key) && (study_.has(real) ? study_.find(real)->value != study_.find(key)->value
                                          : field.rivals.empty() && !is_zero(key)))
      add_mismatch(key, real, key);
    for (const AnyKey& rival : study_.rivals_of(key)) {
      if (applies(rival) && study_.has(real)) add_mismatch(key, real, rival);
    }
  }

  /// For a key whose twin does not follow it. Absent is zero.
  bool of_unfollowed(const AnyKey& real) {
    const AnyKey key = real.on(Side::filter);
    if (is_zero(real) && is_zero(key)) return false;
    if (study_.has(real) && study_.has(key) && study_.find(real)->value == study_.find(key)->value)
      return false;
    add_mismatch(key, real, key);
    return true;
  }

  void of_sensor(const Sensor& sensor) {
    of_unfollowed(keys::sensor.scale.of(sensor));
    of_unfollowed(keys::sensor.misalignment.of(sensor));
    if (const AnyKey delay = keys::sensor.delay.of(sensor);
        applies(delay) || applies(delay.on(Side::filter)))
      of_unfollowed(delay);
    if (const AnyKey share = keys::sensor.outlier_share.of(sensor); is_at_work(share)) {
      const bool is_guarded =
          study_[keys::filter.robust] != Weighting::none || study_[keys::filter.gate] < 1;
      add(share, "0",
          fmt::format(
              "outliers of {} mislead the filter{}", sensor.name,
              is_guarded ? "" : R"(, which filter.robust = "huber" or a filter.gate curbs)"),
          true);
    }
    of_bias(sensor);
  }

  void of_bias(const Sensor& sensor) {
    const NumbersKey bias = keys::sensor.bias.of(sensor);
    const NumbersKey assumed_bias = keys::sensor.bias.assumed(sensor);
    const NumbersKey sigma = keys::sensor.bias_sigma.of(sensor);
    const bool has_prior = applies(sigma.on(Side::filter));
    const Numbers spread = study_[sigma];
    const std::string unmodelled = "the filter does not estimate the bias of " + sensor.name;
    if (study_.is_word(bias)) {
      if (!is_zero(assumed_bias))
        add(assumed_bias, "0",
            bias.meaning() + " is 0 on average and assumed to be " + shown(assumed_bias), true);
      if (!has_prior && std::ranges::max(spread) > 0)
        add(bias, "0", unmodelled + ", whose σ is " + shown(sigma), !sensor.has_bias_state());
    } else if (of_unfollowed(bias) && has_prior) {
      constexpr double likely_sigmas = 2;
      const Numbers real = study_[bias];
      const Numbers assumed = study_[assumed_bias];
      bool is_likely = true;
      for (std::size_t axis = 0; axis < real.size(); ++axis)
        is_likely =
            is_likely && std::abs(real[axis] - assumed[axis]) <= likely_sigmas * spread[axis];
      all.back().is_mismatch = !is_likely;
    }
    if (const AnyKey walk = keys::sensor.bias_walk.of(sensor); !has_prior && !is_zero(walk))
      add(walk, "0", unmodelled + ", which drifts by " + shown(walk), !sensor.has_bias_state());
  }

  void of_truth_alone() {
    if (is_at_work(keys::path.slip))
      add(keys::path.slip, "0",
          "the vehicle slips sideways, for which the filter needs filter.process_noise", true);
    if (is_at_work(keys::landmarks.clutter))
      add(keys::landmarks.clutter, "0", "false observations mislead the filter", false);
    if (applies(keys::landmarks.noise_factors) &&
        study_[keys::landmarks.noise_factors] != Numbers{1})
      add(keys::landmarks.noise_factors, "1", "the landmarks differ in their noise", false);
  }

  void of_filter_alone(const Field& field, const Plan& plan) {
    const AnyKey key = field.id();
    const Value& value = study_.find(key)->value;
    const std::string choice = fmt::format("{} is {}", key, shown(key));
    if (const AnyKey real = truth_under_path(key);
        is_at_work(real) && study_.find(real)->value != value) {
      add_mismatch(key, real, key);
    } else if (key.is(keys::state.process_noise) && !is_zero(key)) {
      add_mismatch(key, key.on(Side::truth), key);
    } else if (key.is(keys::state.initial_estimate)) {
      const StateBlock& block =
          *std::ranges::find(plan.description.core, key.owner(), &StateBlock::name);
      const double* const truth = &plan.timeline.values[Layout::initial_truth + block.first_stored];
      if (const Numbers start(truth, truth + block.size); start != value.numbers) {
        all.push_back({key, Written::of_numbers(start),
                       fmt::format("the initial {} is {} and assumed to be {}", block.name,
                                   with_unit(start, field.key.unit), shown(key))});
      }
    } else if (key == keys::filter.kind || key == keys::filter.covariance ||
               key == keys::filter.robust || key == keys::filter.smooth) {
      return;  // Each would take a kernel of its own.
    } else if (key == keys::filter.estimate_biases) {
      if (value.integer == 0) add(key, "true", "the filter does not estimate its biases", true);
    } else if (key == keys::filter.gate) {
      constexpr double wide = 0.9999;
      if (value.numbers[0] < wide) add(key, fmt::format("{}", wide), choice, false);
    } else if (field.key.type == KeyType::flag && key != keys::filter.known_initial_biases) {
      add(key, value.integer == 0 ? "true" : "false", choice, false);
    } else if (field.key.type == KeyType::choice) {
      for (const std::string& other : field.key.choices) {
        if (other != value.words[0] &&
            other != word_of(keys::filter.association, Association::joint))
          all.push_back({key, Written::of_text(other), choice, false});
      }
    }
  }

  const Study& study_;
};

}  // namespace

std::vector<Difference> differences_in(const Study& study, const Plan& plan) {
  const Study unnoted = study.copy();
  return DifferenceList(unnoted, plan).all;
}

}  // namespace kfleet
