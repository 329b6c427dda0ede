#include "host/studies/hypotheses/bank.hpp"

#include <algorithm>

#include "host/studies/design.hpp"
#include "host/studies/hypotheses/mixture.hpp"
#include "host/studies/hypotheses/weighing.hpp"
#include "host/studies/sweep/corners.hpp"

namespace kfleet {
namespace {

constexpr int default_count = 1024;

bool draws_matches(const Study& study) {
  return study.peek(keys::hypotheses.matches) == Matches::drawn;
}

}  // namespace

bool Bank::is_asked_for(const Study& study) {
  return !study.has_modes() && (!study.varied(keys::hypotheses).empty() ||
                                study.has(keys::hypotheses.count) || draws_matches(study));
}

Bank::Bank(const Study& study, Warnings& warnings) : keys_(study.varied(keys::hypotheses)) {
  const bool draws = draws_matches(study);
  if (keys_.empty() && !draws) {
    study.reject(
        keys::hypotheses.count,
        R"(they would all be alike; expected [hypotheses.vary], or hypotheses.matches = "drawn")");
  }
  Study middle = at_the_middle(study, keys_);
  plan_ = plan_for_all_corners(middle, keys_, warnings);
  sample_per_block(plan_, study[keys::analysis.samples]);
  // No single filter makes the matches that were drawn.
  follows_best_ = study[keys::analysis.runs] > 0 && !draws;
  study.note_uses_of(middle);
  require_filters_own(plan_, keys_, keys::hypotheses);
  warn_of_idle_variations(study, keys_, warnings);
  if (study.get(keys::hypotheses.matches) == Matches::drawn &&
      study[keys::filter.association] != Association::nearest)
    study.reject(keys::hypotheses.matches, R"(it takes filter.association = "nearest")");
  if (plan_.smooths)
    study.reject(keys::filter.smooth,
                 "a bank of hypotheses has no smoother; smooth the best one alone");
  if (plan_.scenario.truth != nullptr && plan_.timeline.record_size == 0)
    study.reject(keys::study.duration,
                 "too long for a bank of hypotheses; lower it, or rates.score");
  resample_below_ = study.get(keys::hypotheses.resample_below).value_or(draws ? 0.5 : 0);

  const bool is_counted = study.has(keys::hypotheses.count);
  const bool is_grid =
      !is_counted && !draws &&
      std::all_of(keys_.begin(), keys_.end(), [](const Varied& key) { return key.levels() > 0; });
  const Design design =
      is_grid ? Design::grid(keys_)
              : Design::filling(keys_, is_counted ? study[keys::hypotheses.count] : default_count,
                                plan_.seed);
  if (design.points() > most_hypotheses)
    refuse("{}: found {} hypotheses; expected at most {}", keys_[0].origin, design.points(),
           most_hypotheses);
  count_ = design.points();
  for (std::uint32_t h = 0; h < count_; ++h) design.append_settings(h, settings_);
  if (keys_.empty()) {
    rows_.switches = plan_.filter.switches;
    for (std::uint32_t h = 0; h < count_; ++h)
      rows_.parameters.insert(rows_.parameters.end(), plan_.filter.parameters.begin(),
                              plan_.filter.parameters.end());
  } else {
    rows_ = PointSetups(middle, plan_, keys_).rows(settings_);
  }
  rows_.switches.weighs = true;
  rows_.switches.draws_matches = draws;
}

std::vector<Whiteness> Bank::whiteness(const Launcher& launcher, std::size_t best,
                                       const Resources& resources) const {
  if (!follows_best_) return {};
  const std::size_t size = plan_.layout().parameters();
  const double* const row = &rows_.parameters[best * size];
  return whiteness_of(launcher, {{row, row + size}, rows_.switches}, plan_.first_run, resources)[0];
}

void Bank::describe_keys(const Numbers& shares, Numbers& history) const {
  const std::size_t best = std::max_element(shares.begin(), shares.end()) - shares.begin();
  for (std::size_t k = 0; k < keys_.size(); ++k) {
    const bool wraps = keys_[k].key.unit == "rad" && keys_[k].id.is(keys::state.initial_estimate);
    double mean = 0;
    double square = 0;
    for (std::size_t h = 0; h < count_; ++h) {
      if (shares[h] == 0) continue;
      const double away = setting(h, k) - setting(best, k);
      const double step = wraps ? std::remainder(away, 2 * pi) : away;
      mean += shares[h] * step;
      square += shares[h] * step * step;
    }
    history.push_back(keys_[k].is_number ? setting(best, k) + mean : NAN);
    history.push_back(keys_[k].is_number ? std::sqrt(std::max(0.0, square - mean * mean)) : NAN);
  }
}

void Bank::note(const BankEpoch& found, BankRun& result) const {
  const BankRow places{plan_.layout()};
  result.failed = static_cast<std::uint32_t>(found.row[places.failed()]);
  if (found.row[BankRow::best_share] == 0) {
    result.shares.assign(count_, 0);
    return;
  }
  result.history.push_back(1 / found.row[places.squared_share()]);
  result.history.push_back(found.row[BankRow::best_share]);
  if (found.shares != nullptr) {
    result.shares.assign(count_, 0);
    for (std::uint32_t h = 0; h < count_; ++h) result.shares[found.origins[h]] += found.shares[h];
    describe_keys(result.shares, result.history);
  }
  result.history.resize((found.epoch + 1) * history_columns(), NAN);
}

std::vector<BankRun> Bank::run(const Launcher& launcher, std::span<const std::uint32_t> runs,
                               const Resources& resources) const {
  std::vector<MixtureScorer> scorers = MixtureScorer::of_runs(launcher, runs, resources);
  std::vector<BankRun> results(runs.size());
  const auto take = [&](const BankEpoch& found) {
    if (scorers[found.bank].has_failed()) return;
    scorers[found.bank].score(found.epoch, found.row);
    note(found, results[found.bank]);
  };
  const bool tells_every_share = runs[0] == plan_.first_run && !keys_.empty();
  const Numbers trace =
      weigh_banks(launcher, {rows_, runs, resample_below_, tells_every_share, take}, resources);
  for (std::size_t i = 0; i < runs.size(); ++i) {
    results[i].history.resize(plan_.timeline.epochs.size() * history_columns(), NAN);
    results[i].position_error = scorers[i].position_error();
    results[i].mixture = scorers[i].finish(i == 0 && !scorers[i].has_failed() ? trace : Numbers());
  }
  return results;
}

}  // namespace kfleet
