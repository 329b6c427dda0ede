#include "host/analysis/statistics/metrics.hpp"

#include <algorithm>
#include <cmath>

#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr std::size_t sums_before_persistence = 4;  // In a stage

/// The points of a sweep mostly share their gates.
double share_beyond(int rows, double gate) {
  struct Tail {
    int rows;
    double gate;
    double share;
  };
  thread_local std::array<Tail, 16> latest{};
  thread_local std::size_t next = 0;
  for (const Tail& known : latest) {
    if (known.rows == rows && known.gate == gate) return known.share;
  }
  Tail& known = latest[next++ % latest.size()];
  known = {rows, gate, chi_square_tail(rows, gate)};
  return known.share;
}

/// The share of a matched filter's runs that may be taken for diverged.
double chance_of_divergence(const Plan& plan, const double* parameters) {
  // NEES passes its limit at one instant in 10,000, and a long run has many tries.
  constexpr double at_an_instant = 1e-4;
  constexpr double least = 0.002;
  const double tries = static_cast<double>(plan.timeline.epochs.size()) /
                       (1 + parameters[Layout::setting(Setting::divergence_epochs)]);
  return std::max(least, -std::expm1(-at_an_instant * tries));
}

/// The unit quaternion that is nearest to all, from the sum of their q qᵀ: its leading eigenvector.
Eigen::Vector4d mean_rotation(Eigen::Matrix4d products) {
  constexpr int squarings = 40;
  for (int i = 0; i < squarings; ++i) {
    products /= products.trace();
    products = products * products;
  }
  Eigen::Index strongest = 0;
  products.diagonal().maxCoeff(&strongest);
  return products.col(strongest).normalized() * (products(0, strongest) < 0 ? -1 : 1);
}

}  // namespace

Ratio Metrics::ratio(const MetricsLayout::RatioPlaces& places, double factor_of_expected) const {
  const double k = factor_of_expected;
  return Ratio({at(layout_->finished), at(places.found), k * at(places.expected),
                at(places.found_found), k * at(places.found_expected),
                k * k * at(places.expected_expected)});
}

Ratio Metrics::of_sensor(int sensor) const {
  return ratio(layout_->sensors[sensor], layout_->factor_of_sensor(sensor, parameters_));
}

std::optional<double> Metrics::root_mean(double squared_error) const {
  const double samples = layout_->truth_epochs() * finished();
  return samples > 0 ? std::optional(std::sqrt(squared_error / samples)) : std::nullopt;
}

std::optional<double> Metrics::rmse(Role position_or_attitude) const {
  const StateBlock* const block = plan().description.block(position_or_attitude);
  return block == nullptr ? std::nullopt : rmse(*block);
}

double Metrics::readings() const {
  return sum(RunSum::used) + sum(RunSum::gated) +
         (plan().description.maps() ? 0 : sum(RunSum::unmatched));
}

double Metrics::squared_error(const StateBlock& block) const {
  double sum = 0;
  for (int i = block.first_state; i < block.first_state + block.dof; ++i)
    sum += of_column(Layout::run_squared_error(i));
  return sum;
}

std::optional<double> Metrics::rmse(const StateBlock& block) const {
  const bool is_scored = std::ranges::any_of(
      std::span(plan().filter.states).subspan(block.first_state, block.dof), &StateInfo::scored);
  return is_scored ? root_mean(squared_error(block)) : std::nullopt;
}

std::optional<double> Metrics::rmse(int state) const {
  // A point may estimate other biases than its plan.
  if (parameters_[plan().layout().state(state, StateField::scored)] == 0) return std::nullopt;
  return root_mean(of_column(Layout::run_squared_error(state)));
}

std::optional<double> Metrics::map_rmse() const {
  if (layout_->map_mean_square < 0 || finished() == 0) return std::nullopt;
  return std::sqrt(at(layout_->map_mean_square) / finished());
}

Numbers Metrics::mean_final_estimate() const {
  Numbers mean;
  auto place = layout_->estimate.begin();
  const auto next = [&] { return at(*place++) / finished(); };
  for (const StateBlock& block : plan().description.core) {
    Eigen::Matrix4d products = Eigen::Matrix4d::Zero();
    for (int i = 0; i < block.size; ++i) {
      if (block.geometry == Geometry::rotation) {
        for (int j = 0; j <= i; ++j) products(i, j) = products(j, i) = next();
      } else {
        mean.push_back(next());
        if (block.geometry == Geometry::angles) mean.back() = std::atan2(mean.back(), next());
      }
    }
    if (block.geometry == Geometry::rotation)
      std::ranges::copy(mean_rotation(products), std::back_inserter(mean));
  }
  while (place != layout_->estimate.end()) mean.push_back(next());
  return mean;
}

/// `detail` is the share that is tolerated: what passes the gate if NIS is too large by the
/// tolerance, and the false readings that the filter reckons with.
void Metrics::add_gate(int source, CheckSums& sums) const {
  const Layout& layout = plan().layout();
  const double gate = parameters_[layout.source(source, SourceField::gate)];
  if (!(gate > 0 && std::isfinite(gate))) return;
  const int rows = plan().description.sources[source].rows;
  const double false_readings =
      plan().reading_volumes[source] *
      std::exp(-parameters_[layout.source(source, SourceField::outlier_cost)] / 2);
  const double tolerated =
      share_beyond(rows, gate / (1 + plan().tolerance)) + false_readings / (1 + false_readings);
  sums.expected = sums.weight * share_beyond(rows, gate);
  sums.detail = std::max(sums.detail, sums.weight * tolerated);
}

CheckSums Metrics::sums_of(const CheckSubject& subject, std::span<const double> whiteness) const {
  const Layout& layout = plan().layout();
  const auto of = [&](const MetricsLayout::RatioPlaces& places, double factor = 1) {
    return CheckSums{at(places.found), factor * at(places.expected), 0, 0, ratio(places, factor)};
  };
  const int i = subject.index;
  CheckSums sums;
  switch (subject.kind) {
    case CheckKind::diverged:
      return {1.0 * diverged(), 1.0 * finished(), 0,
              finished() * chance_of_divergence(plan(), parameters_)};
    case CheckKind::gated:
      if (i > 0) {
        sums.weight = of_column(layout.sampled_offered(i));
        sums.found = sums.weight - of_column(layout.sampled_used(i));
        add_gate(i, sums);
        return sums;
      }
      // An observation that matches nothing is a new landmark to a map, and otherwise is shut out.
      sums.found = sum(RunSum::gated) + (plan().description.maps() ? 0 : sum(RunSum::unmatched));
      sums.weight = sums.found + sum(RunSum::used);
      for (int s = 1; s < layout.sources; ++s) add_gate(s, sums);
      return sums;
    case CheckKind::mean_error:
      sums = of(layout_->normalized_errors[i], parameters_[layout.state(i, StateField::scored)]);
      sums.detail = of_column(layout.sampled(i, StateSum::error));
      return sums;
    case CheckKind::block:
      return of(layout_->blocks[i]);
    case CheckKind::sensor:
      return of(layout_->sensors[i], layout_->factor_of_sensor(i, parameters_));
    case CheckKind::nees_window:
      return of(layout_->nees_windows[i]);
    case CheckKind::nis_window:
      return of(layout_->nis_windows[i]);
    default:
      if (whiteness.empty()) return sums;
      const double* const own = &whiteness[i * whiteness_sums_of_a_sensor];
      return {own[1] * own[0], own[1], 0, own[1] * own[2]};
  }
}

std::vector<Check> Metrics::checks(std::span<const double> whiteness,
                                   const CheckedRuns& runs) const {
  const Checklist& checklist = layout_->checklist();
  std::vector<CheckSums> sums;
  sums.reserve(checklist.subjects().size());
  for (const CheckSubject& subject : checklist.subjects())
    sums.push_back(sums_of(subject, whiteness));
  return checklist.checks(sums, runs);
}

std::optional<Persistence> Metrics::persistence() const {
  if (layout_->stage_sums.empty()) return std::nullopt;
  const std::size_t size = Persistence::window_size(plan().layout().dof);
  Numbers sums;
  sums.reserve(time_windows * size);
  for (auto stage = layout_->stage_sums.begin(); stage != layout_->stage_sums.end();) {
    stage += sums_before_persistence;
    for (std::size_t i = 0; i < size; ++i) sums.push_back(at(*stage++));
  }
  sums.resize(time_windows * size);
  return Persistence(sums);
}

std::optional<Consistency> Metrics::consistency(
    Statistic statistic, const std::optional<Persistence>& persistence) const {
  const bool is_nees = statistic == Statistic::nees;
  const double dof = sum(is_nees ? RunSum::nees_dof : RunSum::nis_dof);
  if (dof == 0) return std::nullopt;
  const double count = is_nees ? layout_->nees_epochs() * finished() : sum(RunSum::nis_count);
  Consistency figure{dof / count,
                     (is_nees ? dof : sum(RunSum::nis_expected)) / count,
                     sum(is_nees ? RunSum::nees : RunSum::nis) / count,
                     std::nullopt,
                     Verdict::inconclusive,
                     NAN};
  const int states = plan().layout().dof;
  const std::vector<int>& places = layout_->stage_sums;
  Ratio of_times;
  for (std::size_t i = is_nees ? 0 : 2; i < places.size();
       i += sums_before_persistence + Persistence::window_size(states)) {
    if (at(places[i + 1]) > 0) of_times.add(at(places[i]), at(places[i + 1]));
  }
  judge(figure, is_nees ? nees() : nis(),
        persistence
            ? std::optional(dof_over_time(statistic, figure, of_times, *persistence, states))
            : std::nullopt,
        plan().tolerance, failed() > 0);
  return figure;
}

Judgement Metrics::judgement(std::span<const double> whiteness) const {
  std::optional<Persistence> lasting = persistence();
  Judgement found{consistency(Statistic::nees, lasting), consistency(Statistic::nis, lasting)};
  // For one run out of many, nothing is known over time, so its errors are one sample.
  if (!lasting && finished() == 1)
    lasting.emplace(
        Numbers(std::size_t{time_windows} * Persistence::window_size(plan().layout().dof)));
  found.checks = checks(whiteness, {1.0 * finished(), found.nees ? found.nees->dof : 0,
                                    lasting ? &*lasting : nullptr});
  found.verdict = verdict_of(found.nees, found.nis, found.checks);
  return found;
}

bool Metrics::has_right_mean() const {
  const Statistic judged = sum(RunSum::nees_dof) > 0 ? Statistic::nees : Statistic::nis;
  const auto figure = consistency(judged, persistence());
  return figure && figure->verdict == Verdict::consistent;
}

Numbers whiteness_sums(const Checklist& checklist, const std::vector<Whiteness>& whiteness) {
  Numbers sums;
  for (const SensorRows& sensor : checklist.sensors()) {
    const auto own = std::ranges::find(whiteness, sensor.first_channel, &Whiteness::first_channel);
    if (own == whiteness.end()) {
      sums.resize(sums.size() + whiteness_sums_of_a_sensor);
      continue;
    }
    const int lag = own->strongest_lag();
    sums.insert(sums.end(),
                {own->autocorrelation[lag - 1], own->independent_pairs[lag - 1], 1.0 * lag});
  }
  return sums;
}

}  // namespace kfleet
