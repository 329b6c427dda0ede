#include "host/studies/tune/caveats.hpp"

#include <algorithm>

#include "host/support/text.hpp"

namespace kfleet {

std::vector<std::string> what_is_worse(const Tuning::Trial& before, const Tuning::Trial& after,
                                       double tolerance) {
  std::vector<std::string> worse;
  const bool by_truth = before.judgement.nees && after.judgement.nees;
  const auto& first = by_truth ? before.judgement.nees : before.judgement.nis;
  const auto& second = by_truth ? after.judgement.nees : after.judgement.nis;
  const auto off = [](const Consistency& figure) {
    return std::abs(std::log(figure.mean / figure.expected));
  };
  if (first && second && off(*second) > off(*first) + std::log1p(tolerance)) {
    worse.push_back(fmt::format("{} goes from {:.3g} to {:.3g} ({:.3g} expected)",
                                by_truth ? "NEES" : "NIS", first->mean, second->mean,
                                second->expected));
  }
  constexpr double telling_factor = 1.02;
  for (const bool is_position : {true, false}) {
    const auto rmse = is_position ? &Tuning::Trial::position_rmse : &Tuning::Trial::attitude_rmse;
    const double unit = is_position ? 1 : 180 / pi;
    if (after.*rmse > telling_factor * before.*rmse) {
      worse.push_back(fmt::format("the {} RMSE from {:.3g} to {:.3g} {}",
                                  is_position ? "position" : "attitude", unit * before.*rmse,
                                  unit * after.*rmse, is_position ? "m" : "deg"));
    }
  }
  constexpr double telling_share = 0.02;
  if (after.share_left_out > before.share_left_out + telling_share) {
    worse.push_back(fmt::format("the readings left out from {:.2g} to {:.2g} %",
                                100 * before.share_left_out, 100 * after.share_left_out));
  }
  constexpr double telling_cost = 0.05;
  if (!by_truth && after.cost > before.cost + telling_cost)
    worse.push_back(
        fmt::format("-2 log likelihood from {:.3g} to {:.3g}", before.cost, after.cost));
  if (after.failed > before.failed)
    worse.push_back(fmt::format("the failed runs from {} to {}", before.failed, after.failed));
  return worse;
}

namespace {

std::string why_worse(const Tuning& tuning, const Tuning::Trial& after) {
  const std::vector<Whiteness> coloured = coloured_sensors(after);
  if (tuning.is_by_likelihood() && !coloured.empty()) {
    return fmt::format(
        "The innovations of {} have a lag-1 correlation of {:.2f}, where the likelihood assumes "
        "0{}",
        coloured[0].name, coloured[0].autocorrelation[0],
        after.judgement.nees
            ? R"(. tune.method = "consistency" looks at the truth, and would serve better here)"
            : "");
  }
  if (tuning.plan().replays)
    return "The end of the log differs from the part that was fitted, or that part is too short to "
           "tell";
  return "The filter has an error that these keys cannot mend, or tune.runs are too few; `kfleet "
         "run` looks for a cause";
}

}  // namespace

std::vector<Whiteness> coloured_sensors(const Tuning::Trial& trial) {
  std::vector<Whiteness> coloured = trial.whiteness;
  std::erase_if(coloured, [&](const Whiteness& sensor) {
    return std::ranges::none_of(trial.judgement.checks, [&](const Check& check) {
      return check.kind == CheckKind::whiteness && check.name == sensor.name && check.failed();
    });
  });
  std::ranges::stable_sort(coloured, std::greater(),
                           [](const Whiteness& sensor) { return sensor.autocorrelation[0]; });
  return coloured;
}

std::string why_the_values_stay(const Tuning& tuning, const Tuning::Trial& before,
                                const Tuning::Trial& fitted) {
  return fmt::format(
      "Nothing better was found, so tuned.toml keeps the study's values. Those that fit best are "
      "worse on {}: {}. {}",
      tuning.held_out(), listed(what_is_worse(before, fitted, tuning.plan().tolerance)),
      why_worse(tuning, fitted));
}

void warn_if_the_truth_disagrees(const Tuning& tuning, const Tuning::Trial& after,
                                 Warnings& warnings) {
  const auto& nees = after.judgement.nees;
  if (tuning.is_by_likelihood() && nees && is_wrong(nees->verdict)) {
    warnings.add(
        "NEES is {:.3g} after tuning, and {:.3g} is expected. The likelihood does not look at the "
        "truth; "
        R"(tune.method = "consistency" does, and would serve better here)",
        nees->mean, nees->expected);
  }
}

void warn_of_edges(const Tuning& tuning, const Numbers& shares, const Numbers& tuned,
                   Warnings& warnings) {
  for (std::size_t k = 0; k < shares.size(); ++k) {
    const Varied& key = tuning.keys()[k];
    if (std::abs(shares[k] - 0.5) <= 0.49 || (k >= tuning.first_added_key() && tuned[k] == 0))
      continue;
    const bool is_noise = key.key.bound == Bound::non_negative;
    const bool is_low = (shares[k] < 0.5) == (key.from < key.to);
    warnings.add("{} ended at the edge of its range: {}; [tune.vary] can widen it", key.name,
                 !is_noise ? "the best value lies beyond"
                 : is_low
                     ? "the data show less of this noise still, or cannot tell it from the others"
                     : "the data ask for still more of this noise, which may stand in for a bias, "
                       "a scale error or a wrong unit");
  }
}

}  // namespace kfleet
