#include "host/reference/launch.hpp"

#include <Eigen/Cholesky>

#include "host/reference/differences.hpp"
#include "host/reference/map.hpp"
#include "kernels/cpu/chunks.hpp"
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

class ReferenceInstance {
 public:
  ReferenceInstance(const ReferenceSetup& setup, const Launch<double>& launch,
                    std::uint32_t instance)
      : setup_(setup),
        launch_(launch),
        layout_(setup.description.layout),
        instance_(instance),
        sensors_(setup),
        filter_(setup, sensors_),
        row_(layout_.step_columns()) {
    for (int column = 0; column < layout_.run_columns(); ++column) result(column) = 0;
    result(layout_.run(RunOutcome::failed_at)) = result(layout_.run(RunOutcome::diverged_at)) = -1;
    if (setup.description.maps()) map_.emplace(setup, launch, filter_);
  }

  void run(double* step_sums) {
    for (std::uint32_t e = 0; e < launch_.timeline.event_count; ++e) {
      const Event& event = launch_.timeline.events[e];
      if (event.kind == Event::predict) {
        filter_.predict(event, sensors_.read(event, 0));
        sensors_.walk_biases(event);
      } else if (event.kind == Event::score) {
        score(event);
        report(event, step_sums);
      } else if (map_ && event.kind == layout_.sources - 1) {
        for (const ReferenceMap::Use& use : map_->scan(event, sensors_)) count(event, use);
      } else {
        for (int number = 0; number < event.readings; ++number) measure(event, number);
        map_ ? map_->end_event() : filter_.end_event();
      }
    }
    const Numbers last = estimate_and_variances();
    for (int i = 0; i < layout_.trace_columns(); ++i) result(layout_.final_estimate(i)) = last[i];
    if (!map_) return;
    int column = layout_.run(MapResult{});
    for (const double value : map_->results()) result(column++) = value;
    if (instance_ == 0 && launch_.trace != nullptr)
      map_->trace(launch_.trace + trace_size(layout_, launch_.timeline.score_count, {}));
  }

 private:
  double& result(int column) {
    return launch_.runs[std::size_t{launch_.instances} * column + instance_];
  }
  double& sum(RunSum column) { return result(Layout::run(column)); }
  double& step(StepColumn column) { return row_[Layout::step(column)]; }

  Numbers estimate_and_variances() const {
    Numbers numbers = filter_.estimate();
    for (int i = 0; i < layout_.dof; ++i) numbers.push_back(filter_.covariance()(i, i));
    return numbers;
  }

  ReferenceFilter::Innovation nearest(const Event& event, const Numbers& reading) const {
    const double* landmark = setup_.values + layout_.landmarks();
    auto best = filter_.innovation(event, reading, landmark);
    for (std::uint32_t l = 1; l < launch_.timeline.landmark_count; ++l) {
      landmark += EventValues::landmark_size;
      const auto candidate = filter_.innovation(event, reading, landmark);
      if (candidate.nis < best.nis) best = candidate;
    }
    return best;
  }

  void measure(const Event& event, int number) {
    const Numbers reading = sensors_.read(event, number);
    const double* const landmark = sensors_.landmark(event, number);
    const bool matches = landmark != nullptr && launch_.switches.match_nearest;
    const auto innovation =
        matches ? nearest(event, reading) : filter_.innovation(event, reading, landmark);
    using Use = ReferenceMap::Use;
    const bool used =
        !(innovation.nis > setup_.parameters[layout_.source(event.kind, SourceField::gate)]);
    if (used) filter_.update(innovation);
    const auto if_not = matches ? Use::unmatched : Use::gated;
    count(event, {used ? Use::used : if_not, innovation.nis, innovation.indefinite});
  }

  void count(const Event& event, const ReferenceMap::Use& use) {
    indefinite_ = indefinite_ || use.indefinite;
    if (use.outcome != ReferenceMap::Use::used) {
      sum(use.outcome == ReferenceMap::Use::gated ? RunSum::gated : RunSum::unmatched) += 1;
      return;
    }
    step(StepColumn::nis) += use.nis;
    step(StepColumn::nis_dof) += setup_.description.sources[event.kind].rows;
    step(StepColumn::nis_expected) +=
        setup_.parameters[layout_.source(event.kind, SourceField::expected_nis)];
    step(StepColumn::used) += 1;
  }

  void score(const Event& event) {
    const bool has_truth = (event.flags & Event::has_truth) != 0;
    VectorXd error =
        as_vector(setup_.functions.minus(filter_.estimate(), sensors_.truth(event.values)));
    std::vector<int> scored;
    for (int i = 0; i < layout_.dof; ++i) {
      if (has_truth && setup_.state(i, StateField::scored) > 0) {
        scored.push_back(i);
      } else {
        error[i] *= 0;  // What is not finite stays so.
      }
      row_[Layout::step(i, StepStateColumn::error)] = error[i];
      row_[Layout::step(i, StepStateColumn::squared_error)] = error[i] * error[i];
      row_[Layout::step(i, StepStateColumn::variance)] = filter_.covariance()(i, i);
      result(Layout::run_squared_error(i)) += error[i] * error[i];
    }
    const Nees<double> nees = nees_of(error, filter_.covariance(), scored);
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
  }

  void note_divergence(double nees, double now) {
    if (!(nees > setup_.setting(Setting::divergence_nees))) {
      high_since_ = -1;
      return;
    }
    if (high_since_ < 0) high_since_ = now;
    double& diverged_at = result(layout_.run(RunOutcome::diverged_at));
    if (diverged_at < 0 && now - high_since_ >= setup_.setting(Setting::divergence_scores)) {
      diverged_at = high_since_;
    }
  }

  void report(const Event& event, double* step_sums) {
    sum(RunSum::used) += step(StepColumn::used);
    if ((event.flags & Event::past_burn_in) != 0) {
      sum(RunSum::nees) += step(StepColumn::nees);
      sum(RunSum::nees_dof) += step(StepColumn::nees_dof);
      sum(RunSum::nis) += step(StepColumn::nis);
      sum(RunSum::nis_dof) += step(StepColumn::nis_dof);
      sum(RunSum::nis_expected) += step(StepColumn::nis_expected);
      sum(RunSum::nis_count) += step(StepColumn::used);
    }
    for (std::size_t c = 0; c < row_.size() && launch_.counts(instance_); ++c) {
      step_sums[event.sample * row_.size() + c] += row_[c];
    }
    std::fill(row_.begin(), row_.end(), 0.0);
    if (instance_ == 0 && launch_.trace != nullptr) {
      const Numbers numbers = estimate_and_variances();
      std::copy(numbers.begin(), numbers.end(), launch_.trace + event.sample * numbers.size());
    }
  }

  const ReferenceSetup& setup_;
  const Launch<double>& launch_;
  Layout layout_;
  std::uint32_t instance_;
  ReferenceSensors sensors_;
  ReferenceFilter filter_;
  std::optional<ReferenceMap> map_;
  Numbers row_;  ///< Of the step sums, since the last score
  bool indefinite_ = false;
  double high_since_ = -1;
};

}  // namespace

void launch_reference(const Description& description, const ModelFunctions& functions,
                      const Launch<double>& launch, const Resources& resources) {
  const Layout& layout = description.layout;
  const std::size_t cells = std::size_t{launch.timeline.score_count} * layout.step_columns();
  run_chunks(
      launch.instances, launch.step_sums, cells, resources,
      [&](std::uint32_t first, std::uint32_t end, double* sums) {
        for (std::uint32_t instance = first; instance < end; ++instance) {
          const ReferenceSetup setup{
              description, functions,
              launch.parameters + launch.point_of(instance) * layout.parameters(),
              launch.timeline.values, RunNormals(launch.seed, launch.run_of(instance))};
          ReferenceInstance(setup, launch, instance).run(sums);
        }
      },
      1);
}

}  // namespace kfleet
