#include "host/studies/sweep/comparison.hpp"

#include <algorithm>

#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr std::uint64_t most_points_compared = 24;

bool is_of_the_filter_type(const Varied& key) {
  return key.id == keys::filter.kind || key.id == keys::filter.covariance ||
         key.id == keys::filter.robust || key.id == keys::filter.association;
}

/// Runs on one log are no samples of the noise.
std::uint32_t paired_runs_of(const Plan& plan) {
  return plan.replays ? 0 : std::min<std::uint32_t>(plan.runs, 1U << 16U);
}

/// Their mean with its 95 % interval, each put through `shown`.
template <class Shown>
Json mean_of(const Numbers& terms, const Shown& shown) {
  if (terms.size() < 2) return {};
  const auto count = static_cast<double>(terms.size());
  double mean = 0;
  for (const double term : terms) mean += term / count;
  double squares = 0;
  for (const double term : terms) squares += (term - mean) * (term - mean);
  const double reach =
      student_quantile(count - 1, 0.975) * std::sqrt(squares / (count - 1) / count);
  return {{"mean", shown(mean)}, {"low", shown(mean - reach)}, {"high", shown(mean + reach)}};
}

Json difference_of(const std::vector<std::pair<double, double>>& pairs) {
  Numbers terms;
  for (const auto& [own, other] : pairs) terms.push_back(own - other);
  return mean_of(terms, [](double x) { return x; });
}

/// The ratio of the roots of the two means, by the delta method on its logarithm.
Json ratio_of_roots(const std::vector<std::pair<double, double>>& pairs) {
  double own_mean = 0;
  double other_mean = 0;
  for (const auto& [own, other] : pairs) {
    own_mean += own / static_cast<double>(pairs.size());
    other_mean += other / static_cast<double>(pairs.size());
  }
  Numbers terms;
  for (const auto& [own, other] : pairs) terms.push_back(own / own_mean - other / other_mean);
  return mean_of(terms, [&](double x) { return std::sqrt(own_mean / other_mean * std::exp(x)); });
}

std::string shown(const Json& number, double factor = 1) {
  return number.is_number() && std::isfinite(number.get<double>())
             ? fmt::format("{:.4g}", factor * number.get<double>())
             : "-";
}

std::string with_interval(const Json& figure, const Json& paired, const char* sign,
                          double factor = 1) {
  if (paired.is_null()) return shown(figure, factor);
  return fmt::format("{} ({}{:.3g} to {:.3g})", shown(figure, factor), sign,
                     factor * paired["low"].get<double>(), factor * paired["high"].get<double>());
}

std::string aligned(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], row[c].size());
  }
  std::string text;
  for (const auto& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c)
      text += fmt::format("  {:{}}", row[c], c + 1 < row.size() ? widths[c] : 1);
    text += "\n";
  }
  return text;
}

}  // namespace

bool Comparison::suits(const Sweep& sweep) {
  return sweep.design().points() <= most_points_compared &&
         std::ranges::any_of(sweep.keys(), is_of_the_filter_type);
}

Comparison::Comparison(const Sweep& sweep)
    : sweep_(sweep), paired_runs_(paired_runs_of(sweep.plan())) {}

Numbers Comparison::runs_of(const SweptUnit& unit) {
  const MetricsLayout& layout = *unit.shared->layout;
  const Plan& plan = layout.plan();
  const bool counts_matches = plan.description.maps() && plan.scenario.has_identities;
  Numbers runs;
  for (std::uint32_t i = 0; i < unit.instances; ++i) {
    if ((std::uint64_t{unit.points.skipped} + i) % unit.points.runs_per_point >=
        paired_runs_of(plan))
      continue;
    const RunFigures& run = unit.batch.figures[i];
    if (run.status() != Status::ok) {
      runs.insert(runs.end(), {NAN, NAN, 1, NAN});
      continue;
    }
    runs.insert(runs.end(),
                {run.nees / layout.nees_epochs(), run.main_error / layout.truth_epochs(),
                 run.diverged_at >= 0 ? 1.0 : 0.0,
                 counts_matches ? 1.0 * unit.batch.map_figures[i].wrong_matches : NAN});
  }
  return runs;
}

void Comparison::add_point(const double* kept) {
  for (const int figure : std::initializer_list<int>{
           KeptPoint::verdict, KeptPoint::nees, KeptPoint::nees_dof, KeptPoint::main_rmse,
           KeptPoint::share_diverged, KeptPoint::wrong_matches})
    points_.push_back(kept[figure]);
}

void Comparison::serialize(Archive& archive) {
  archive("comparison.runs", runs_);
  archive("comparison.points", points_);
}

std::uint64_t Comparison::baseline_of(std::uint64_t place) const {
  const auto differs = [&](std::uint64_t other) {
    for (std::size_t k = 0; k < sweep_.keys().size(); ++k) {
      if (!is_of_the_filter_type(sweep_.keys()[k]) &&
          sweep_.design().setting(sweep_.point_at(other), k) !=
              sweep_.design().setting(sweep_.point_at(place), k))
        return true;
    }
    return false;
  };
  std::uint64_t first = 0;
  while (differs(first)) ++first;
  return first;
}

std::vector<std::pair<double, double>> Comparison::pairs_of(std::uint64_t place, int figure) const {
  const std::uint64_t baseline = baseline_of(place);
  std::vector<std::pair<double, double>> pairs;
  for (std::uint32_t run = 0; run < paired_runs_ && baseline != place; ++run) {
    const auto of = [&](std::uint64_t point) {
      return runs_[(point * paired_runs_ + run) * figures + figure];
    };
    if (std::isfinite(of(place) + of(baseline))) pairs.emplace_back(of(place), of(baseline));
  }
  return pairs;
}

Json Comparison::json_of(std::uint64_t place, double seconds_a_step) const {
  const double* const own = &points_[place * point_figures];
  std::string name;
  for (std::size_t k = 0; k < sweep_.keys().size(); ++k) {
    const Varied& key = sweep_.keys()[k];
    const Written written = key.written(sweep_.design().setting(sweep_.point_at(place), k));
    name += (k == 0 ? "" : ", ") +
            (is_of_the_filter_type(key) ? written.text : key.name + " = " + written.toml());
  }
  return {{"point", sweep_.point_at(place)},
          {"name", name},
          {"verdict", name_of(static_cast<Verdict>(static_cast<int>(own[verdict])))},
          {"nees", own[mean_nees]},
          {"nees_dof", own[nees_dof]},
          {"rmse", own[rmse]},
          {"diverged", own[share_diverged]},
          {"wrong_matches", own[mean_wrong]},
          {"seconds_a_step", seconds_a_step},
          {"against", sweep_.point_at(baseline_of(place))},
          {"nees_difference", difference_of(pairs_of(place, nees))},
          {"rmse_ratio", ratio_of_roots(pairs_of(place, squared_error))},
          {"diverged_difference", difference_of(pairs_of(place, diverged))},
          {"wrong_matches_difference", difference_of(pairs_of(place, wrong))}};
}

void Comparison::finish(const Execution& execution, Finding& finding) const {
  const Sweep::Unit first = sweep_.whole_point(0);
  const StateBlock& block = first.shared->layout->main_block();
  const bool counts_matches = std::isfinite(points_[mean_wrong]);
  Json& json = finding.summary["comparison"] = {
      {"rmse_of", block.name}, {"unit", block.unit}, {"paired_runs", paired_runs_}};
  std::vector<std::vector<std::string>> rows = {
      {"", "verdict", "NEES", fmt::format("RMSE of {} [{}]", block.name, block.unit),
       "diverged or failed [%]"}};
  if (counts_matches) rows[0].emplace_back("wrong matches a run");
  rows[0].emplace_back("ns a step");
  for (std::uint64_t place = 0; place < sweep_.design().points(); ++place) {
    const Json point = json_of(place, sweep_.seconds_a_step(place, execution.resources()));
    json["points"].push_back(point);
    rows.push_back({point["name"].get<std::string>(), point["verdict"].get<std::string>(),
                    with_interval(point["nees"], point["nees_difference"], "by "),
                    with_interval(point["rmse"], point["rmse_ratio"], "x "),
                    with_interval(point["diverged"], point["diverged_difference"], "by ", 100)});
    if (counts_matches)
      rows.back().push_back(
          with_interval(point["wrong_matches"], point["wrong_matches_difference"], "by "));
    rows.back().push_back(shown(point["seconds_a_step"], 1e9));
  }
  finding.text += "\n" + aligned(rows);
  if (paired_runs_ > 1)
    finding.text +=
        "  In brackets: the 95 % interval of the change from the first filter type, on the same "
        "noise.\n";
}

}  // namespace kfleet
