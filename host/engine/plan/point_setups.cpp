#include "host/engine/plan/point_setups.hpp"

#include <algorithm>
#include <optional>

namespace kfleet {

Switches either(Switches a, const Switches& b) {
  a.walking_sensors |= b.walking_sensors;
  a.true_biases_decay = a.true_biases_decay || b.true_biases_decay;
  a.estimated_biases_decay = a.estimated_biases_decay || b.estimated_biases_decay;
  a.has_process_noise = a.has_process_noise || b.has_process_noise;
  a.corrects_readings = a.corrects_readings || b.corrects_readings;
  a.integrates_noise = a.integrates_noise || b.integrates_noise;
  return a;
}

void PointRows::add(const FilterSetup& setup) {
  parameters.insert(parameters.end(), setup.parameters.begin(), setup.parameters.end());
  switches = either(switches, setup.switches);
}

Study at_the_middle(const Study& study, const std::vector<Varied>& keys) {
  Study middle = study;
  for (const Varied& key : keys) middle.set(key, key.at(0.5));
  middle.set(keys::analysis.runs, 0);
  middle.set(keys::analysis.samples, 0);
  return middle;
}

void require_filters_own(const Plan& plan, const std::vector<Varied>& keys, const KeyTable& table) {
  for (const Varied& key : keys) {
    if (key.id.side() != Side::filter) {
      refuse(
          "{}: {}.vary: {} is part of the truth model; expected a key under filter, since all "
          "filters get the same readings",
          key.origin, table.name(), key.name);
    }
    if (plan.timeline_keys.contains(key.id)) {
      refuse("{}: {}.vary: {} must be the same for all filters of a launch; use a sweep",
             key.origin, table.name(), key.name);
    }
  }
}

PointSetups::PointSetups(Study study, const Plan& plan, std::vector<Varied> keys,
                         std::vector<bool> fixed)
    : study_(std::move(study)),
      plan_(plan),
      keys_(std::move(keys)),
      fixed_(std::move(fixed)),
      copies_(keys_.size()) {
  fixed_.resize(keys_.size());
  for (std::size_t k = 0; k < keys_.size(); ++k) {
    if (!fixed_[k]) all_copied_ = find_copies(k) && all_copied_;
  }
}

bool PointSetups::find_copies(std::size_t k) {
  const Varied& key = keys_[k];
  if (!key.is_number) return false;
  Numbers probes = key.listed.empty() ? Numbers{key.from, key.at(0.3), key.to} : key.listed;
  // A zero in the plan's own setup may have switched something off, unless the key has a sign.
  if (key.at(0.5) == 0 && std::ranges::min(probes) >= 0) return false;
  std::erase(probes, 0.0);
  Study probed = study_;
  const Numbers& base = plan_.filter.parameters;
  std::vector<Numbers> rows;
  for (const double probe : probes) {
    probed.set(key, probe);
    rows.push_back(setup_for(probed, plan_).parameters);
  }
  for (int i = 0; i < std::ssize(base); ++i) {
    bool stays = true;
    bool follows = true;
    for (std::size_t n = 0; n < probes.size(); ++n) {
      stays = stays && rows[n][i] == base[i];
      follows = follows && rows[n][i] == probes[n];
    }
    if (!stays && !follows) return false;
    if (!stays) copies_[k].push_back(i);
  }
  return true;
}

bool PointSetups::is_copied(std::span<const double> settings) const {
  // A zero may switch a state off.
  for (std::size_t k = 0; k < keys_.size(); ++k) {
    if (!fixed_[k] && settings[k] == 0) return false;
  }
  return all_copied_;
}

PointRows PointSetups::rows(std::span<const double> settings) const {
  PointRows rows{{}, plan_.filter.switches};
  Numbers& all = rows.parameters;
  const Numbers& base = plan_.filter.parameters;
  all.reserve(settings.size() / keys_.size() * base.size());
  std::optional<Study> own;
  for (; !settings.empty(); settings = settings.subspan(keys_.size())) {
    if (is_copied(settings)) {
      const std::size_t start = all.size();
      all.insert(all.end(), base.begin(), base.end());
      for (std::size_t k = 0; k < keys_.size(); ++k) {
        for (const int place : copies_[k]) all[start + place] = settings[k];
      }
      continue;
    }
    if (!own) own = study_;
    own->set(keys_, settings);
    rows.add(setup_for(*own, plan_));
  }
  return rows;
}

}  // namespace kfleet
