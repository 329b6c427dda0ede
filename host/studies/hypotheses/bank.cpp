#include "host/studies/hypotheses/bank.hpp"

#include <algorithm>
#include <numeric>

#include "host/studies/design.hpp"
#include "host/studies/hypotheses/mixture.hpp"
#include "kernels/random/normals.hpp"

namespace kfleet {
namespace {

constexpr int default_count = 1024;

bool draws_matches(const Study& study) {
  return study.has("hypotheses.matches") &&
         study.find("hypotheses.matches")->value.words[0] == "drawn";
}

/// The hypotheses as they stand between two launches.
struct Population {
  PointRows rows;
  Weights weights;
  std::vector<std::uint32_t> origins;
  Paused paused;

  void descend_from(const std::vector<std::uint32_t>& ancestors, bool equal) {
    const std::size_t size = rows.parameters.size() / origins.size();
    const Numbers parameters = rows.parameters;
    const std::vector<std::uint32_t> before = origins;
    for (std::size_t h = 0; h < ancestors.size(); ++h) {
      std::copy_n(&parameters[ancestors[h] * size], size, &rows.parameters[h * size]);
      origins[h] = before[ancestors[h]];
    }
    weights.descend_from(ancestors, equal);
    paused.descend_from(ancestors);
  }

  /// A launch gives the map of its first instance alone.
  void put_best_first() {
    std::vector<std::uint32_t> order(origins.size());
    std::iota(order.begin(), order.end(), 0);
    std::swap(order[0], order[weights.best()]);
    descend_from(order, false);
  }
};

}  // namespace

bool Bank::is_asked_for(const Study& study) {
  return !study.varied("hypotheses").empty() || study.has("hypotheses.count") ||
         draws_matches(study);
}

Bank::Bank(const Study& study, Warnings& warnings) : keys_(study.varied("hypotheses")) {
  const bool draws = draws_matches(study);
  if (keys_.empty() && !draws) {
    study.reject(
        "hypotheses.count",
        R"(they would all be alike; expected [hypotheses.vary], or hypotheses.matches = "drawn")");
  }
  const Study middle = at_the_middle(study, keys_);
  plan_ = make_plan(middle, warnings);
  sample_in_depth(plan_, study.integer("analysis.samples"));
  // No single filter makes the matches that were drawn.
  follows_best_ = study.integer("analysis.runs") > 0 && !draws;
  study.note_reads_of(middle);
  require_filters_own(plan_, keys_, "hypotheses");
  warn_of_idle_variations(study, keys_, warnings);
  if (study.has("hypotheses.matches") && study.text("hypotheses.matches") == "drawn" &&
      !plan_.filter.switches.match_nearest)
    study.reject("hypotheses.matches", R"(it takes filter.association = "nearest")");
  if (plan_.world.truth != nullptr && plan_.timeline.record_size == 0)
    study.reject("duration", "too long for a bank of hypotheses; lower it, or rates.score");
  resample_below_ = study.has("hypotheses.resample_below")
                        ? study.number("hypotheses.resample_below")
                        : (draws ? 0.5 : 0);

  const bool is_counted = study.has("hypotheses.count");
  const bool is_grid =
      !is_counted && !draws &&
      std::all_of(keys_.begin(), keys_.end(), [](const Varied& key) { return key.levels() > 0; });
  const Design design =
      is_grid
          ? Design::grid(keys_)
          : Design::filling(keys_, is_counted ? study.integer("hypotheses.count") : default_count,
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
    const bool wraps =
        keys_[k].key.unit == "rad" && keys_[k].name.starts_with("filter.initial_state.");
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

BankRun Bank::run(const Launcher& launcher, std::uint32_t run, const Resources& resources) const {
  const Layout& layout = plan_.layout();
  const std::vector<Score>& scores = plan_.timeline.scores;
  const DeviceTools tools =
      launcher.backend().kernels ? launcher.backend().kernels->tools : DeviceTools{};
  Population all{rows_, Weights(count_), std::vector<std::uint32_t>(count_)};
  std::iota(all.origins.begin(), all.origins.end(), 0);
  MixtureScorer scorer(launcher, run, resources);
  BatchRequest request{.first_run = run,
                       .runs = count_,
                       .sums_steps = false,
                       .points = &all.rows,
                       .paused = &all.paused};
  BankRun result;
  Batch stage;
  for (std::size_t score = 0; score < scores.size(); ++score) {
    if (all.weights.effective() < resample_below_ * count_) {
      const double offset = RunNormals(plan_.seed, run).ticket(score, UINT32_MAX);
      all.descend_from(all.weights.draw_ancestors(offset, tools), true);
    }
    request.traced = plan_.description.maps() && score + 1 == scores.size();
    if (request.traced) all.put_best_first();
    request.events = scores[score].event + 1;
    stage = launcher.run(request, resources);
    request.first_event = request.events;

    Numbers costs(count_);
    for (std::uint32_t h = 0; h < count_; ++h)
      costs[h] = stage.status(layout, h) == Status::ok ? stage.at(layout.cost(), h) : NAN;
    result.failed =
        std::count_if(costs.begin(), costs.end(), [](double cost) { return !std::isfinite(cost); });
    const Numbers before = all.weights.shares();
    result.shares.assign(count_, 0);
    if (!all.weights.weigh(costs)) {
      scorer.fail(score);
      break;
    }
    scorer.score(score, stage, all.paused, before, all.weights);
    for (std::uint32_t h = 0; h < count_; ++h)
      result.shares[all.origins[h]] += all.weights.shares()[h];
    result.history.push_back(all.weights.effective());
    result.history.push_back(all.weights.shares()[all.weights.best()]);
    describe_keys(result.shares, result.history);
  }
  result.history.resize(scores.size() * history_columns(), NAN);
  result.position_error = scorer.position_error();
  result.mixture = scorer.finish(stage);
  return result;
}

}  // namespace kfleet
