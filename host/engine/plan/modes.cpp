#include "host/engine/plan/modes.hpp"

#include <algorithm>
#include <numeric>

#include "host/engine/plan/point_setups.hpp"

namespace kfleet {
namespace {

/// The last key changes fastest.
std::vector<Numbers> settings_of_modes(const Study& study) {
  constexpr std::size_t most_modes = 16;
  std::vector<Numbers> all = {{}};
  for (const Varied& key : study.varied(keys::hypotheses)) {
    if (key.levels() == 0)
      refuse("{}: {}: points is missing; an IMM needs it", key.origin, key.name);
    if (all.size() * key.levels() > most_modes)
      study.reject(keys::hypotheses.transition,
                   fmt::format("expected at most {} modes in [hypotheses.vary]", most_modes));
    std::vector<Numbers> more;
    for (const Numbers& before : all) {
      for (int level = 0; level < key.levels(); ++level)
        more.emplace_back(before).push_back(key.level(level));
    }
    all = more;
  }
  if (all.size() < 2)
    study.reject(keys::hypotheses.transition, "expected two modes or more in [hypotheses.vary]");
  return all;
}

std::vector<Numbers> transitions_of(const Study& study, std::size_t modes) {
  const Value& value = study.value(keys::hypotheses.transition);
  std::vector<Numbers> rows = value.rows;
  for (std::size_t from = 0; from < modes && !value.numbers.empty(); ++from)
    rows.emplace_back(modes, (1 - value.numbers[0]) / static_cast<double>(modes - 1))[from] =
        value.numbers[0];
  if (rows.size() != modes ||
      std::ranges::any_of(rows, [&](const Numbers& row) { return row.size() != modes; }))
    study.reject(keys::hypotheses.transition,
                 fmt::format("expected {0} rows of {0}, one for each mode", modes));
  for (Numbers& row : rows) {
    const double sum = std::accumulate(row.begin(), row.end(), 0.0);
    if (std::abs(sum - 1) > 1e-3)
      study.reject(keys::hypotheses.transition,
                   fmt::format("a row adds up to {:.6g}; expected 1, since it has "
                               "the probabilities of leaving one mode for each",
                               sum));
    for (double& probability : row) probability /= sum;
  }
  return rows;
}

/// The readings are corrected and gated once, for all modes, and one list of states is scored.
bool share_their_readings(const Layout& layout, const FilterSetup& a, const FilterSetup& b) {
  const auto agree = [&](int first, int end) {
    return std::equal(a.parameters.begin() + first, a.parameters.begin() + end,
                      b.parameters.begin() + first);
  };
  return agree(layout.correction(0, CorrectionField{}), layout.state(0, StateField{})) &&
         agree(layout.source(0, SourceField{}), layout.source(layout.sources, SourceField{})) &&
         std::ranges::equal(a.states, b.states, {}, &StateInfo::estimated, &StateInfo::estimated);
}

}  // namespace

std::vector<std::string> mode_names(const Study& study) {
  if (!study.has_modes()) return {};
  for (const AnyKey& key :
       std::initializer_list<AnyKey>{keys::hypotheses.count, keys::hypotheses.resample_below}) {
    if (study.has(key))
      study.reject(key, "that is for a bank, and hypotheses.transition makes an IMM");
  }
  const std::vector<Varied>& keys = study.varied(keys::hypotheses);
  std::vector<std::string> names;
  for (const Numbers& settings : settings_of_modes(study)) {
    std::string& name = names.emplace_back();
    for (std::size_t k = 0; k < keys.size(); ++k)
      name += fmt::format("{}{} = {}", k == 0 ? "" : ", ", keys[k].name,
                          keys[k].written(settings[k]).toml());
  }
  return names;
}

FilterSetup setup_of_modes(const Study& study, const Plan& plan,
                           const std::function<FilterSetup(const Study&)>& setup_of) {
  const std::vector<Varied>& keys = study.varied(keys::hypotheses);
  require_filters_own(plan, keys, keys::hypotheses);
  PointRows rows;
  std::optional<FilterSetup> first;
  const std::vector<Numbers> modes = settings_of_modes(study);
  for (const Numbers& settings : modes) {
    Study own = study;
    own.set(keys, settings);
    const FilterSetup setup = setup_of(own);
    study.note_uses_of(own);
    if (!first) rows.switches = first.emplace(setup).switches;
    if (!share_their_readings(plan.layout(), *first, setup))
      study.reject(keys::hypotheses.transition,
                   "the modes of an IMM must estimate the same states, and correct and "
                   "gate the readings alike; expected other keys in [hypotheses.vary]");
    rows.add(setup);
  }
  for (const Numbers& row : transitions_of(study, modes.size()))
    rows.parameters.insert(rows.parameters.end(), row.begin(), row.end());
  return {rows.parameters, rows.switches, first->states};
}

}  // namespace kfleet
