#include "host/engine/reference/launch.hpp"

#include <algorithm>

#include "host/engine/dense/corrections.hpp"
#include "host/engine/dense/differences.hpp"
#include "host/engine/reference/ensemble.hpp"
#include "host/engine/reference/joint.hpp"
#include "host/engine/reference/map.hpp"
#include "kernels/cpu/chunks.hpp"

namespace kfleet {

class ReferenceInstance {
 public:
  ReferenceInstance(const Description& description, const ModelFunctions& functions,
                    const Launch<double>& launch, std::uint32_t instance)
      : launch_(launch),
        layout_(description.layout),
        instance_(instance),
        setup_{description,
               functions,
               launch.parameters + launch.point_of(instance) * layout_.parameters(),
               launch.switches.has_per_run_logs ? row_of(launch.readings) : launch.timeline.values,
               RunNormals(launch.seed, launch.run_of(instance)),
               row_of(launch.readings),
               static_cast<std::uint32_t>(launch.first_instance + instance),
               launch.map.truth_wanders != 0},
        sensors_(setup_),
        filter_(setup_, sensors_),
        scorer_(setup_, launch.switches,
                launch.records_everything() ? row_of(launch.record) : nullptr) {
    if (description.maps()) map_.emplace(setup_, launch_, filter_);
    if (layout_.filter_type.modes > 0) ensemble_ = reference_modes(filter_);
    if (launch.particles > 0)
      ensemble_ = reference_particles(filter_, launch.particles,
                                      Streams::particle_seed(launch.seed, launch.run_of(instance)));
    scorer_.record(0, filter_.state());
  }

  void take_over(const ReferenceInstance& other) {
    sensors_.take_over(other.sensors_);
    filter_.take_over(other.filter_);
    scorer_.take_over(other.scorer_);
    if (map_) map_->take_over(*other.map_);
    if (ensemble_) ensemble_->take_over(*other.ensemble_);
  }

  void run(double* step_sums) {
    for (const Event& event : std::span(launch_.timeline.events, launch_.timeline.event_count)) {
      if (event.kind == Event::predict) {
        const Numbers inputs = corrected(setup_, 0, sensors_.read(event, 0));
        scorer_.record(event.record, inputs);
        ensemble_ ? ensemble_->predict(event, inputs) : filter_.predict(event, inputs);
        sensors_.walk_biases(event);
      } else if (event.kind == Event::epoch) {
        score(event, step_sums);
      } else if (event.kind == Event::save) {
        filter_.smoother().save(filter_.estimate(), filter_.covariance(), truth_at(event));
      } else if (event.kind == Event::smooth) {
        filter_.smoother().go_back_to(event.sample);
      } else {
        scorer_.record(event.record, filter_.state());
        measure(event);
        scorer_.record(event.record + layout_.size, filter_.state());
      }
    }
    finish();
  }

 private:
  template <class Number>
  Number* row_of(const InstanceRows<Number>& rows) const {
    return instance_ < rows.instances ? &rows.at(instance_, 0) : nullptr;
  }
  bool traces() const { return instance_ == 0 && launch_.trace != nullptr; }

  Numbers estimate_and_variances() const {
    Numbers numbers = filter_.estimate();
    for (int i = 0; i < layout_.dof; ++i) numbers.push_back(filter_.covariance()(i, i));
    return numbers;
  }

  /// Takes the observation for the nearest landmark, or a drawn one. False if it draws none.
  bool match(const Event& event, ReadingUse& use) const {
    if (ensemble_) ensemble_->publish();
    std::vector<DenseInnovation> candidates;
    candidates.reserve(launch_.timeline.landmark_count);
    for (std::uint32_t l = 0; l < launch_.timeline.landmark_count; ++l)
      candidates.push_back(filter_.innovation(event, use.reading, setup_.landmark(l)));
    Draw draw{static_cast<int>(
                  std::min_element(candidates.begin(), candidates.end(),
                                   [](const auto& a, const auto& b) { return a.nis < b.nis; }) -
                  candidates.begin()),
              0};
    if (launch_.switches.draws_matches) draw = draw_among(setup_, event, use.number, candidates);
    use.cost_of_draw = draw.cost;
    use.landmark = Eigen::Vector3d(setup_.landmark(std::max(0, draw.winner)));
    return draw.winner >= 0;
  }

  std::vector<std::optional<JointCandidate>> match_jointly(
      const Event& event, const std::vector<Numbers>& readings) const {
    std::vector<std::vector<JointCandidate>> all(readings.size());
    for (std::size_t number = 0; number < readings.size(); ++number) {
      for (int l = 0; l < static_cast<int>(launch_.timeline.landmark_count); ++l) {
        const auto innovation = filter_.innovation(event, readings[number], setup_.landmark(l));
        all[number].push_back({l, innovation.nis, innovation});
      }
    }
    return joint_matches(filter_, event.kind, std::move(all));
  }

  std::vector<Numbers> readings_of(const Event& event) {
    sensors_.catch_up(event);
    std::vector<Numbers> readings(event.readings);
    for (int number = 0; number < event.readings; ++number)
      readings[number] = corrected(setup_, event.kind, sensors_.read(event, number));
    return readings;
  }

  void measure(const Event& event) {
    if (map_ && event.kind == layout_.sources - 1) {
      for (const ReadingUse& use : map_->scan(event, sensors_)) scorer_.count(event, use);
      return;
    }
    const std::vector<Numbers> readings = readings_of(event);
    const bool matches =
        setup_.description.sources[event.kind].sights_landmarks && launch_.switches.match_nearest;
    std::vector<std::optional<JointCandidate>> joint;
    if (matches && layout_.filter_type.matches_jointly) joint = match_jointly(event, readings);
    for (int number = 0; number < event.readings; ++number) {
      ReadingUse use{.number = number, .reading = readings[number]};
      if (launch_.switches.has_per_run_logs && as_vector(use.reading).hasNaN()) continue;
      const double* landmark = sensors_.landmark(event, number);
      if (!joint.empty()) landmark = setup_.landmark(joint[number] ? joint[number]->landmark : 0);
      if (landmark != nullptr) use.landmark = Eigen::Vector3d(landmark);
      const bool found =
          !matches || (joint.empty() ? match(event, use) : joint[number].has_value());
      use.innovation = ensemble_ ? ensemble_->weigh(event, use.reading, use.landmark.data())
                                 : filter_.own_innovation(event, use.reading, use.landmark.data());
      use.nis = use.innovation->nis;
      if (!found || use.nis > setup_.source(event, SourceField::gate)) {
        use.outcome = matches ? ReadingUse::unmatched : ReadingUse::gated;
      } else if (ensemble_) {
        use.own_cost = ensemble_->update(event);
      } else {
        filter_.update(*use.innovation, event.kind);
      }
      scorer_.count(event, use);
    }
    if (map_) return map_->end_event();
    if (ensemble_) return ensemble_->end_event(scorer_.results());
    filter_.end_event();
  }

  Numbers truth_at(const Event& event) const {
    return corrected_truth(setup_, sensors_.truth(event.values));
  }

  void score(const Event& event, double* step_sums) {
    if (ensemble_) ensemble_->publish();
    Numbers truth = truth_at(event);
    if (layout_.filter_type.smooths) {
      const ReferenceSmoother::Epoch& saved = filter_.smoother().at(event.sample);
      filter_.become(setup_.functions.plus(saved.estimate, as_numbers(saved.change)),
                     saved.covariance);
      truth = saved.truth;
    }
    Numbers row = scorer_.score(event, filter_.estimate(), filter_.covariance(), truth);
    if (ensemble_)
      std::ranges::copy(ensemble_->probabilities(), row.begin() + layout_.step_mode(0));
    for (std::size_t c = 0; c < row.size() && step_sums != nullptr && launch_.counts(instance_);
         ++c)
      step_sums[event.sample * row.size() + c] += row[c];
    if (!launch_.records_everything() && row_of(launch_.record) != nullptr)
      record_estimate(event.sample);
    if (!traces()) return;
    const Numbers numbers = estimate_and_variances();
    std::copy(numbers.begin(), numbers.end(), launch_.trace + event.sample * numbers.size());
  }

  void record_estimate(std::size_t epoch) const {
    const Recorded recorded = launch_.switches.recorded;
    double* cell =
        std::ranges::copy(filter_.estimate(), row_of(launch_.record) +
                                                  epoch * recorded_estimate_size(layout_, recorded))
            .out;
    for (int i = 0; i < layout_.dof; ++i) {
      for (int j = recorded == Recorded::variances ? i : 0; j <= i; ++j)
        *cell++ = filter_.covariance()(i, j);
    }
  }

  void finish() {
    Numbers& results = scorer_.results();
    const Numbers last = estimate_and_variances();
    std::copy(last.begin(), last.end(), &results[layout_.final_estimate(0)]);
    if (map_ && !launch_.goes_on) {
      const Numbers of_map = map_->results();
      std::copy(of_map.begin(), of_map.end(), &results[layout_.run(MapResult{})]);
      if (traces())
        map_->trace(launch_.trace + trace_size(layout_, launch_.timeline.epoch_count, {}));
    }
    for (std::size_t column = 0; column < results.size(); ++column)
      launch_.runs[launch_.instances * column + instance_] = results[column];
    double* const paused = row_of(launch_.paused);
    for (int i = 0; i < layout_.dof && paused != nullptr; ++i) {
      for (int j = 0; j <= i; ++j) paused[triangle_index(i, j)] = filter_.covariance()(i, j);
    }
  }

  Launch<double> launch_;
  Layout layout_;
  std::uint32_t instance_;
  DenseSetup setup_;
  DenseSensors sensors_;
  ReferenceFilter filter_;
  DenseScorer scorer_;
  std::optional<ReferenceMap> map_;
  std::unique_ptr<ReferenceEnsemble> ensemble_;
};

void launch_reference(const Description& description, const ModelFunctions& functions,
                      const Launch<double>& launch, const Resources& resources,
                      std::span<ReferenceSnapshot> snapshots) {
  const auto work = [&](std::uint32_t first, std::uint32_t end, double* sums) {
    for (std::uint32_t number = first; number < end; ++number) {
      const auto instance =
          std::make_shared<ReferenceInstance>(description, functions, launch, number);
      if (launch.resumes) instance->take_over(*snapshots[number]);
      instance->run(sums);
      if (!snapshots.empty()) snapshots[number] = instance;
    }
  };
  run_chunks(launch.instances, launch.step_sums, launch.step_cells(description.layout), resources,
             work, 1);
}

}  // namespace kfleet
