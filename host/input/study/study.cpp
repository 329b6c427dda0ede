#include "host/input/study/study.hpp"

#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {

Study::Study(NamedKeys values, const RegisteredModel& model, VariedTables varied, bool replays)
    : NamedKeys(std::move(values)),
      model_(&model),
      varied_(std::make_shared<VariedTables>(std::move(varied))),
      replays_(replays) {}

const Value& Study::value(const AnyKey& key) const {
  const std::optional<Value>& implied = key.declaration()->implied;
  return implied && !has(key) ? *implied : NamedKeys::value(key.name());
}

std::vector<AnyKey> Study::rivals_of(const AnyKey& key) const {
  std::vector<AnyKey> rivals;
  for (const std::string& name : field(key)->rivals) {
    if (const Field* const rival = field_named(schema(), name)) rivals.push_back(rival->id());
  }
  return rivals;
}

Description Study::description() const {
  Description description = model_->info.description;
  if (model_->info.configure != nullptr) model_->info.configure(*this, description);
  return description;
}

Numbers Study::parameters(Side side) const {
  if (model_->info.model_parameters == nullptr) return {};
  return model_->info.model_parameters(*this, side == Side::filter ? "filter." : "");
}

const std::vector<Varied>& Study::varied(const KeyTable& table) const {
  static const std::vector<Varied> none;
  return varied_->contains(table.name()) ? varied_->at(table.name()) : none;
}

void Study::settle(const Numerics& numerics) {
  numerics_ = numerics;
  if (model_->holding == nullptr) return;
  model_ = model_->holding(numerics.held_inputs);
  if (model_ == nullptr)
    refuse(
        "{}: the noise of {} takes states of its own here, and with those the model has too many",
        name(), listed(numerics.held_inputs));
}

void Study::set(const Varied& varied, double setting) {
  Written written = varied.written(setting);
  if (varied.axis) {
    const Entry* const entry = find(varied.id);
    Numbers numbers = entry == nullptr ? Numbers() : entry->value.numbers;
    numbers.resize(varied.key.most);
    numbers[*varied.axis] = setting;
    written = Written::of_numbers(numbers);
  }
  NamedKeys::set({varied.key.name, written, varied.origin});
}

void Study::set(const std::vector<Varied>& keys, std::span<const double> settings) {
  for (std::size_t k = 0; k < keys.size(); ++k) set(keys[k], settings[k]);
}

void Study::note_uses_of(const Study& other, std::optional<Side> only) const {
  for (const std::string& key : other.used_) {
    if (!only || key.starts_with("filter.") == (only == Side::filter)) used_.insert(key);
  }
}

Study Study::fresh_copy() const {
  Study fresh = *this;
  fresh.used_.clear();
  return fresh;
}

/// A model declares no stages. What it configures itself by shapes the timeline, and so do the
/// parameters with which its truth is simulated.
std::set<std::string> Study::keys_of_the_models_timeline() const {
  const Study probe = fresh_copy();
  if (!replays_ || !peek(keys::log.simulate).value_or(Words()).empty()) {
    probe.parameters(Side::truth);
    if (!model_->info.description.layout.propagates_truth)
      std::erase_if(probe.used_, [](const std::string& key) { return key.starts_with("filter."); });
  }
  probe.description();
  return std::move(probe.used_);
}

std::set<AnyKey> Study::timeline_keys() const {
  const std::set<std::string> of_the_model = keys_of_the_models_timeline();
  const bool fits_its_start = has(keys::filter.initial_state);
  const bool has_a_scanners_truth = peek(keys::log.format) == LogFormat::victoria_park;
  std::set<AnyKey> all;
  for (const Field& field : schema()) {
    if (!NamedKeys::uses(field.key.name)) continue;
    const AnyKey key = field.id();
    if (field.stage == Stage::row && !of_the_model.contains(key.name()) &&
        !(fits_its_start && key.is(keys::state.initial_sigma) && key.side() == Side::filter) &&
        !(has_a_scanners_truth && key == keys::model.sensor_offset))
      continue;
    all.insert(key);
    if (has(key) && find(key)->from == Entry::From::truth) all.insert(key.on(Side::truth));
  }
  return all;
}

}  // namespace kfleet
