#include "host/engine/dense/scorer.hpp"

#include <Eigen/Cholesky>
#include <utility>

#include "host/engine/dense/differences.hpp"
#include "host/engine/dense/invariant.hpp"
#include "kernels/filter/likelihood.hpp"
#include "kernels/filter/nees.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// eᵀ P⁻¹ e over the scored states, less those that the ones before them determine.
Nees<double> nees_of(const VectorXd& error, const MatrixXd& p, const std::vector<int>& scored) {
  const Eigen::LLT<MatrixXd> whole(p(scored, scored));
  const VectorXd variances = p.diagonal()(scored);
  if (whole.info() == Eigen::Success && (whole.matrixLLT().diagonal().array().square() >
                                         PivotLimits<double>::resolved * variances.array())
                                            .all()) {
    const VectorXd part = error(scored);
    return {part.dot(whole.solve(part)), static_cast<double>(scored.size()), false};
  }

  std::vector<int> kept;
  bool indefinite = false;
  for (const int k : scored) {
    const VectorXd shared = p.col(k)(kept);
    const double own = p(k, k) - shared.dot(Eigen::LLT<MatrixXd>(p(kept, kept)).solve(shared));
    indefinite = indefinite || own < PivotLimits<double>::negative * std::abs(p(k, k));
    if (own > PivotLimits<double>::resolved * std::abs(p(k, k))) kept.push_back(k);
  }
  const VectorXd part = error(kept);
  return {part.dot(Eigen::LLT<MatrixXd>(p(kept, kept)).solve(part)),
          static_cast<double>(kept.size()), indefinite};
}

}  // namespace

Draw draw_among(const DenseSetup& setup, const Event& event, int number,
                const std::vector<DenseInnovation>& candidates) {
  const double outlier =
      setup.source(event, SourceField::outlier_cost) -
      setup.source(event, SourceField::scale_cost) +
      setup.parameters[setup.description.layout.source(event.kind, SourceField::scale_cost)];
  Numbers odds = {1};
  double total = 1;
  for (const auto& candidate : candidates) {
    const bool possible = candidate.nis < Lottery<double>::negligible_nis;
    total +=
        odds.emplace_back(possible ? std::exp((outlier - candidate.cost(candidate.nis)) / 2) : 0);
  }
  double ticket = setup.normals.ticket(event.sample + number, setup.number);
  double so_far = 1;
  std::size_t winner = 0;
  for (std::size_t i = 1; i < odds.size(); so_far += odds[i++]) {
    const double at = ticket * (so_far + odds[i]);
    if (at < odds[i]) winner = i;
    ticket = at < odds[i] ? at / odds[i] : (at - odds[i]) / so_far;
  }
  return {static_cast<int>(winner) - 1, 2 * std::log(odds[winner] / total)};
}

DenseScorer::DenseScorer(const DenseSetup& setup, const Switches& switches, double* record)
    : setup_(&setup),
      layout_(setup.description.layout),
      switches_(switches),
      record_(record),
      results_(layout_.run_columns()),
      row_(layout_.step_columns()) {
  result(layout_.run(RunOutcome::failed_at)) = result(layout_.run(RunOutcome::diverged_at)) = -1;
}

void DenseScorer::take_over(const DenseScorer& other) {
  for (int column = layout_.run(RunOutcome{}); column < layout_.run(RunOutcome::count); ++column)
    results_[column] = other.results_[column];
  high_since_ = other.high_since_;
}

void DenseScorer::record(std::size_t place, const Numbers& numbers) {
  if (record_ != nullptr) std::copy(numbers.begin(), numbers.end(), record_ + place);
}

double DenseScorer::cost_of(const Event& event, const ReadingUse& use) const {
  const double outlier = setup_->source(event, SourceField::outlier_cost);
  if (!use.innovation) return outlier;
  const double cost =
      use.innovation->cost(use.innovation->nis) + setup_->source(event, SourceField::scale_cost);
  const bool matched =
      switches_.match_nearest && setup_->description.sources[event.kind].sights_landmarks;
  if (matched && switches_.draws_matches) return use.outcome == ReadingUse::used ? cost : outlier;
  const bool gated = std::isfinite(setup_->source(event, SourceField::gate));
  return matched || gated ? std::min(cost, outlier) : cost;
}

void DenseScorer::count(const Event& event, ReadingUse use) {
  if (auto& innovation = use.innovation) {
    const double cost =
        use.own_cost.value_or(innovation->cost(setup_->huber_cost(event.kind, innovation->nis)));
    const double weight = setup_->huber_weight(event.kind, innovation->nis);
    innovation->value *= weight;
    innovation->nis *= weight * weight;
    use.nis *= std::pow(setup_->huber_weight(event.kind, use.nis), 2);
    if (use.outcome == ReadingUse::used)
      use.cost_of_draw += cost - innovation->cost(innovation->nis);
  }
  if (switches_.weighs) result(layout_.cost()) += use.cost_of_draw + cost_of(event, use);
  if (use.outcome == ReadingUse::too_close) return;
  indefinite_ = indefinite_ || (use.innovation && use.innovation->indefinite);
  const bool per_block = (event.flags & Event::per_block) != 0;
  if (per_block && use.innovation) result(layout_.sampled_offered(event.kind)) += 1;
  if (use.outcome != ReadingUse::used) {
    sum(use.outcome == ReadingUse::gated ? RunSum::gated : RunSum::unmatched) += 1;
    return;
  }
  const Source& source = setup_->description.sources[event.kind];
  step(StepColumn::nis) += use.nis;
  const int rows = layout_.rows_present(setup_->values + event.values, source.rows);
  step(StepColumn::nis_dof) += rows;
  const double expected = setup_->source(event, SourceField::expected_nis);
  step(StepColumn::nis_expected) += expected;
  step(StepColumn::used) += 1;

  VectorXd whitened = use.innovation->whitened();
  for (int m = 0; m < source.rows && layout_.readings.has_per_sample_noise; ++m) {
    if (!setup_->has_channel(event, m)) {
      whitened[m] = 0;
    } else if (per_block) {
      result(layout_.sampled_expected(source.sensors[0].first_channel + m)) += expected / rows;
    }
  }
  if (per_block) {
    result(layout_.sampled_used(event.kind)) += 1;
    result(layout_.sampled(event.time_window(), WindowSum::nis)) += use.innovation->nis;
    result(layout_.sampled(event.time_window(), WindowSum::nis_expected)) += expected;
    for (int m = 0; m < source.rows; ++m)
      result(layout_.sampled_nis(source.sensors[0].first_channel + m)) += whitened[m] * whitened[m];
  }
  Numbers row = {1, use.born, use.landmark.x(), use.landmark.y(), use.landmark.z()};
  row.insert(row.end(), use.reading.begin(), use.reading.end());
  row.insert(row.end(), whitened.begin(), whitened.end());
  record(event.record + layout_.recorded_readings() + use.number * row.size(), row);
}

void DenseScorer::score_per_block(const VectorXd& error, const VectorXd& own, const MatrixXd& p,
                                  const std::vector<int>& scored) {
  for (const StateGroup& group : setup_->description.groups()) {
    std::vector<int> states = scored;
    std::erase_if(
        states, [&](int i) { return i < group.first_state || i >= group.first_state + group.dof; });
    const Nees<double> nees = nees_of(own, p, states);
    result(layout_.sampled(group.block, BlockSum::nees)) += nees.value;
    result(layout_.sampled(group.block, BlockSum::dof)) += nees.dof;
  }
  for (int i = 0; i < layout_.dof; ++i) {
    result(layout_.sampled(i, StateSum::error)) += error[i];
    const double normalized = p(i, i) > 0 ? own[i] / std::sqrt(p(i, i)) : 0;
    result(layout_.sampled(i, StateSum::normalized)) += normalized;
    result(layout_.sampled(i, StateSum::squared_normalized)) += normalized * normalized;
    for (int k = 1; k <= 3; ++k)
      result(layout_.sampled(i, StateSum::error) + k) +=
          std::abs(own[i]) <= k * std::sqrt(p(i, i)) ? 1 : 0;
  }
}

Numbers DenseScorer::score(const Event& event, const Numbers& estimate, const MatrixXd& p,
                           const Numbers& truth) {
  const bool has_truth = (event.flags & Event::has_truth) != 0;
  VectorXd error = as_vector(setup_->functions.minus(estimate, truth));
  std::vector<int> scored;
  Numbers triangle;
  for (int i = 0; i < layout_.dof; ++i) {
    if (has_truth && setup_->state(i, StateField::scored) > 0) {
      scored.push_back(i);
    } else {
      error[i] *= 0;  // What is not finite stays so.
    }
    row_[Layout::step(i, StepStateColumn::error)] = error[i];
    row_[Layout::step(i, StepStateColumn::squared_error)] = error[i] * error[i];
    row_[Layout::step(i, StepStateColumn::variance)] = result(layout_.final_variance(i)) = p(i, i);
    result(Layout::run_squared_error(i)) += error[i] * error[i];
    for (int j = 0; j <= i; ++j) triangle.push_back(p(i, j));
  }
  std::copy(estimate.begin(), estimate.end(), &result(layout_.final_estimate(0)));
  record(event.record, estimate);
  record(event.record + layout_.size, as_numbers(error));
  record(event.record + layout_.recorded_covariance(), triangle);

  const VectorXd own = setup_->filter_type().is(FilterKind::invariant)
                           ? invariant_error(setup_->description, estimate, error)
                           : error;
  const Nees<double> nees = nees_of(own, p, scored);
  if ((event.flags & Event::per_block) != 0) {
    score_per_block(error, own, p, scored);
    result(layout_.sampled_instants()) += 1;
    result(layout_.sampled(event.time_window(), WindowSum::nees)) += nees.value;
    result(layout_.sampled(event.time_window(), WindowSum::dof)) += nees.dof;
  }
  step(StepColumn::nees) = nees.value;
  step(StepColumn::nees_dof) = nees.dof;
  const bool indefinite = indefinite_ || nees.indefinite;
  const bool finite = as_vector(row_).cwiseAbs().sum() < 1e280;
  if (result(layout_.run(RunOutcome::failed_at)) < 0 && (indefinite || !finite)) {
    result(layout_.run(RunOutcome::failed_at)) = event.sample;
    result(layout_.run(RunOutcome::status)) =
        static_cast<int>(indefinite ? Status::indefinite : Status::non_finite);
  }
  if (has_truth) note_divergence(nees.value, event.sample);

  sum(RunSum::used) += step(StepColumn::used);
  if ((event.flags & Event::past_burn_in) != 0) {
    sum(RunSum::nees) += step(StepColumn::nees);
    sum(RunSum::nees_dof) += step(StepColumn::nees_dof);
    sum(RunSum::nis) += step(StepColumn::nis);
    sum(RunSum::nis_dof) += step(StepColumn::nis_dof);
    sum(RunSum::nis_expected) += step(StepColumn::nis_expected);
    sum(RunSum::nis_count) += step(StepColumn::used);
  }
  return std::exchange(row_, Numbers(row_.size()));
}

void DenseScorer::note_divergence(double nees, double now) {
  if (!(nees > setup_->setting(Setting::divergence_nees))) {
    high_since_ = -1;
    return;
  }
  if (high_since_ < 0) high_since_ = now;
  double& diverged_at = result(layout_.run(RunOutcome::diverged_at));
  if (diverged_at < 0 && now - high_since_ >= setup_->setting(Setting::divergence_epochs)) {
    diverged_at = high_since_;
  }
}

}  // namespace kfleet
