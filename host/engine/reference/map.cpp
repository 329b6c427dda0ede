#include "host/engine/reference/map.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Geometry>
#include <algorithm>
#include <utility>

#include "host/engine/dense/corrections.hpp"
#include "host/engine/dense/differences.hpp"
#include "host/engine/reference/joint.hpp"
#include "kernels/map/noise_window.hpp"

namespace kfleet {

using Eigen::MatrixXd;
using Eigen::Vector3d;
using Eigen::VectorXd;

ReferenceMap::ReferenceMap(const DenseSetup& setup, const Launch<double>& launch,
                           ReferenceFilter& filter)
    : setup_(setup),
      launch_(launch),
      layout_(setup.description.layout),
      filter_(filter),
      slots_(launch.map.capacity),
      counts_(static_cast<int>(MapResult::count)) {
  for (int s = 0; s < launch.map.known; ++s) {
    const Vector3d position(setup.landmark(s));
    slots_[s] = Mapped{position, position, {}, static_cast<double>(s), -1};
  }
}

double ReferenceMap::gate() const {
  return setup_.parameters[layout_.source(layout_.sources - 1, SourceField::gate)];
}

VectorXd ReferenceMap::residual(const Mapped& landmark, const Numbers& reading) const {
  const int source = layout_.sources - 1;
  const Numbers& state = filter_.state();
  return as_vector(setup_.functions.residual(
      source, state, without_bias(setup_.description, setup_.functions, source, state, reading),
      {filter_.model_parameters(), landmark.estimate.data(), state}));
}

DenseInnovation ReferenceMap::innovation(const Event& event, const Mapped& landmark,
                                         const Numbers& reading) const {
  const Vector3d& about =
      launch_.map.first_estimates != 0 ? landmark.first_estimate : landmark.estimate;
  const Surroundings around{filter_.model_parameters(), about.data(), filter_.state()};
  const Differenced rows = difference_residual(setup_.description, setup_.functions, event.kind,
                                               filter_.state(), reading, around);
  std::vector<int> states = filter_.vehicle_states();
  MatrixXd h = rows.by_state;
  if (!landmark.states.empty()) {
    states.insert(states.end(), landmark.states.begin(), landmark.states.end());
    h.conservativeResize(Eigen::NoChange, std::ssize(states));
    h.rightCols(layout_.landmark_dof) = difference_by_landmark(setup_.description, setup_.functions,
                                                               filter_.state(), reading, around);
  }
  MatrixXd noise = filter_.reading_covariance(event) * landmark.variance_factor;
  for (int a = 0; a < layout_.landmark_dof; ++a) {
    if (landmark.noise[a] > 0) noise(a, a) = landmark.noise[a];
  }
  return filter_.weigh(residual(landmark, reading), h, states,
                       rows.by_reading * noise * rows.by_reading.transpose());
}

ReferenceMap::Mapped* ReferenceMap::with_identity(double identity) {
  for (auto& slot : slots_) {
    if (slot && slot->identity == identity) return &*slot;
  }
  return nullptr;
}

void ReferenceMap::match_nearest(const Event& event, std::vector<Observation>& observations) {
  const Numbers nothing(layout_.landmark_dof);
  for (auto& slot : slots_) {
    if (!slot) continue;
    slot->in_view =
        setup_.functions.map()->is_in_view(as_numbers(residual(*slot, nothing)), setup_.reach());
    slot->chances += slot->in_view ? 1 : 0;
    const MatrixXd inverse = innovation(event, *slot, nothing).inverse_covariance;
    for (Observation& observation : observations) {
      const VectorXd apart = residual(*slot, observation.reading);
      const double nis = apart.dot(inverse * apart);
      if (nis >= observation.nis) continue;
      observation.landmark = &*slot;
      observation.nis = nis;
    }
  }
}

void ReferenceMap::match_jointly(const Event& event, std::vector<Observation>& observations) {
  std::vector<std::vector<JointCandidate>> all(observations.size());
  for (int s = 0; s < std::ssize(slots_); ++s) {
    if (!slots_[s]) continue;
    const MatrixXd inverse =
        innovation(event, *slots_[s], Numbers(layout_.landmark_dof)).inverse_covariance;
    for (std::size_t i = 0; i < observations.size(); ++i) {
      const VectorXd apart = residual(*slots_[s], observations[i].reading);
      if (const double nis = apart.dot(inverse * apart); nis < gate())
        all[i].push_back({s, nis, innovation(event, *slots_[s], observations[i].reading)});
    }
  }
  const auto matches = joint_matches(filter_, event.kind, std::move(all));
  for (std::size_t i = 0; i < observations.size(); ++i) {
    observations[i].landmark = matches[i] ? &*slots_[matches[i]->landmark] : nullptr;
    if (matches[i]) observations[i].nis = matches[i]->nis;
  }
}

void ReferenceMap::draw_match(const Event& event, Observation& observation) {
  std::vector<Mapped*> candidates;
  std::vector<DenseInnovation> weighed;
  for (auto& slot : slots_) {
    if (!slot) continue;
    candidates.push_back(&*slot);
    weighed.push_back(innovation(event, *slot, observation.reading));
  }
  const Draw draw = draw_among(setup_, event, observation.number, weighed);
  observation.landmark = draw.winner < 0 ? nullptr : candidates[draw.winner];
  if (draw.winner >= 0) observation.nis = weighed[draw.winner].nis;
  observation.cost_of_draw = draw.cost;
}

void ReferenceMap::adapt_noise(Mapped& landmark, const DenseInnovation& innovation,
                               const MatrixXd& assumed) const {
  using Limits = NoiseWindowLimits;
  for (int a = 0; a < layout_.landmark_dof; ++a) {
    std::vector<Term>& window = landmark.window[a];
    std::erase_if(window,
                  [&](const Term& term) { return term.scan <= scans_ - launch_.map.window; });
    const double explained = innovation.explained(a, a);
    if (explained >= Limits::informative * innovation.noise(a, a)) continue;
    if (!window.empty() && window.back().scan == scans_) continue;
    window.push_back({scans_, innovation.value[a] * innovation.value[a] - explained});
    const auto terms = static_cast<double>(window.size());
    if (terms < Limits::filled * launch_.map.window) continue;
    double sum = 0;
    for (const Term& term : window) sum += term.excess;
    landmark.noise[a] = std::max(sum / terms, Limits::floor * assumed(a, a));
  }
}

ReferenceMap::Use ReferenceMap::update(const Event& event, const Observation& observation,
                                       const std::vector<Observation>& all) {
  const bool nearest = launch_.switches.match_nearest;
  const bool beaten = std::any_of(all.begin(), all.end(), [&](const Observation& other) {
    return other.landmark == observation.landmark &&
           std::pair(other.nis, &other) < std::pair(observation.nis, &observation);
  });
  if (observation.landmark == nullptr || (nearest && (observation.nis > gate() || beaten)))
    return {Use::unmatched, observation.cost_of_draw};
  Mapped& landmark = *observation.landmark;
  landmark.variance_factor = observation.variance_factor;
  const auto weighed = innovation(event, landmark, observation.reading);
  const double nis = nearest ? observation.nis : weighed.nis;
  const Vector3d& about =
      launch_.map.first_estimates != 0 ? landmark.first_estimate : landmark.estimate;
  Use use{nis > gate() ? Use::gated : Use::used,
          observation.cost_of_draw,
          nis,
          weighed,
          observation.number,
          observation.reading,
          about,
          landmark.born};
  use.landmark.tail(3 - layout_.landmark_dof).setZero();
  if (use.outcome == Use::gated) return use;

  filter_.update(weighed, event.kind);
  count(MapResult::matches) += 1;
  if (observation.identity < 0 || observation.identity != landmark.identity)
    count(MapResult::wrong_matches) += 1;
  if (nearest) {
    landmark.quality += std::exp(-nis / 2);
    landmark.chances += landmark.in_view ? 0 : 1;
  }
  if (launch_.map.window > 0) adapt_noise(landmark, weighed, filter_.reading_covariance(event));
  return use;
}

void ReferenceMap::end_event() {
  std::vector<int> landmarks;
  for (const auto& slot : slots_) {
    if (slot && !slot->states.empty()) landmarks.push_back(slot->states[0]);
  }
  const VectorXd correction = filter_.end_event(landmarks);
  for (auto& slot : slots_) {
    if (slot) slot->estimate.head(std::ssize(slot->states)) += correction(slot->states);
  }
  if (launch_.map.first_estimates == 0) return;

  // A small turn θ of the whole world moves each corrected vector by θ × its correction more.
  const StateBlock& attitude = *setup_.description.block(Role::attitude);
  MatrixXd carry = MatrixXd::Identity(layout_.dof, layout_.dof);
  for (const StateBlock& block : setup_.description.core) {
    if (block.role == Role::attitude) continue;
    Vector3d shift = Vector3d::Zero();
    shift.head(block.dof) = correction.segment(block.first_state, block.dof);
    for (int axis = 0; axis < attitude.dof; ++axis) {
      carry.col(attitude.first_state + axis).segment(block.first_state, block.dof) =
          Vector3d::Unit(attitude.dof == 1 ? 2 : axis).cross(shift).head(block.dof);
    }
  }
  filter_.transform(carry);
}

void ReferenceMap::delete_poor() {
  for (auto& slot : slots_) {
    if (!slot || slot->states.empty() || slot->chances < setting(MapSetting::quality_after))
      continue;
    if (slot->quality >= setting(MapSetting::least_quality) * slot->chances) continue;
    const int first = slot->states.front();
    filter_.remove_states(first, layout_.landmark_dof);
    slot.reset();
    count(MapResult::deleted) += 1;
    for (auto& other : slots_) {
      if (!other) continue;
      for (int& state : other->states) state -= state > first ? layout_.landmark_dof : 0;
    }
  }
}

bool ReferenceMap::confirms(const VectorXd& position) {
  std::erase_if(tentatives_, [&](const Tentative& tentative) {
    return scans_ - tentative.last_scan - 1 > setting(MapSetting::patience);
  });
  auto nearest = tentatives_.end();
  double least = setting(MapSetting::tentative_radius);
  for (auto each = tentatives_.begin(); each != tentatives_.end(); ++each) {
    const double distance = (each->position - position).norm();
    if (each->last_scan == scans_ || distance >= least) continue;
    least = distance;
    nearest = each;
  }
  if (nearest == tentatives_.end()) nearest = tentatives_.insert(nearest, {position, 0, scans_});
  nearest->observations += 1;
  nearest->position += (position - nearest->position) / nearest->observations;
  nearest->last_scan = scans_;
  if (nearest->observations < setting(MapSetting::confirm_after)) return false;
  tentatives_.erase(nearest);
  return true;
}

void ReferenceMap::found(const Event& event, const Observation& observation) {
  const bool nearest = launch_.switches.match_nearest;
  if (nearest ? observation.nis <= setting(MapSetting::new_nis)
              : observation.identity < 0 || with_identity(observation.identity) != nullptr)
    return;
  const Differenced place =
      difference_location(setup_.description, setup_.functions, filter_.state(),
                          observation.reading, filter_.model_parameters());
  if (nearest && !confirms(as_vector(place.value))) return;
  const auto slot = std::find(slots_.begin(), slots_.end(), std::nullopt);
  if (slot == slots_.end()) {
    count(MapResult::turned_away) += 1;
    return;
  }
  Vector3d position = Vector3d::Zero();
  position.head(layout_.landmark_dof) = as_vector(place.value);
  const MatrixXd noise = observation.variance_factor * place.by_reading *
                         filter_.reading_covariance(event) * place.by_reading.transpose();
  *slot = Mapped{position, position, filter_.add_states(place.by_state, noise),
                 observation.identity, count(MapResult::added)};
  count(MapResult::added) += 1;
}

std::vector<ReferenceMap::Use> ReferenceMap::scan(const Event& event, const DenseSensors& sensors) {
  const Numbers variances = as_numbers(filter_.reading_covariance(event).diagonal());
  std::vector<Observation> observations;
  std::vector<Use> uses;
  bool empty = true;
  for (int number = 0; number < event.readings; ++number) {
    if (!sensors.is_present(event, number)) continue;
    empty = false;
    const Numbers reading = corrected(setup_, event.kind, sensors.read(event, number));
    const Numbers unbiased =
        without_bias(setup_.description, setup_.functions, event.kind, filter_.state(), reading);
    if (setup_.functions.map()->is_too_close(unbiased, variances)) {
      count(MapResult::too_close) += 1;
      uses.push_back({Use::too_close});
    } else {
      const double factor =
          launch_.map.knows_noise_factors != 0 ? sensors.noise_factor(event, number) : 1;
      observations.push_back(
          {reading, sensors.identity(event, number), nullptr, HUGE_VAL, number, factor * factor});
    }
  }
  count(MapResult::empty_scans) += empty ? 1 : 0;

  if (launch_.switches.match_nearest) {
    match_nearest(event, observations);
    if (layout_.filter_type.matches_jointly) match_jointly(event, observations);
    for (Observation& observation : observations) {
      if (launch_.switches.draws_matches) draw_match(event, observation);
    }
  } else {
    for (Observation& observation : observations)
      observation.landmark = with_identity(observation.identity);
  }
  for (const Observation& observation : observations)
    uses.push_back(update(event, observation, observations));
  end_event();
  if (launch_.switches.match_nearest) delete_poor();
  for (const Observation& observation : observations) found(event, observation);
  ++scans_;
  return uses;
}

bool ReferenceMap::is_false(const Mapped& landmark) const {
  return landmark.identity < 0 || std::any_of(slots_.begin(), slots_.end(), [&](const auto& other) {
           return other && other->identity == landmark.identity && other->born < landmark.born;
         });
}

Numbers ReferenceMap::results() const {
  Numbers all = counts_;
  const auto result = [&](MapResult column) -> double& { return all[static_cast<int>(column)]; };
  std::vector<int> states;
  Numbers errors;
  for (const auto& slot : slots_) {
    if (!slot || slot->states.empty()) continue;
    result(MapResult::landmarks) += 1;
    result(MapResult::false_landmarks) += is_false(*slot) ? 1 : 0;
    if (is_false(*slot) || slot->identity >= launch_.timeline.landmark_count) continue;
    result(MapResult::scored) += 1;
    states.insert(states.end(), slot->states.begin(), slot->states.end());
    const Vector3d error =
        slot->estimate - Vector3d(setup_.landmark(static_cast<int>(slot->identity)));
    errors.insert(errors.end(), error.begin(), error.begin() + layout_.landmark_dof);
  }
  const VectorXd error = as_vector(errors);
  result(MapResult::squared_error) = error.squaredNorm();
  result(MapResult::nees) =
      error.dot(Eigen::LLT<MatrixXd>(filter_.covariance()(states, states)).solve(error));
  result(MapResult::nees_dof) = static_cast<double>(states.size());
  return all;
}

void ReferenceMap::trace(double* rows) const {
  for (const auto& slot : slots_) {
    double* const row = std::exchange(rows, rows + layout_.map_trace_columns());
    if (!slot) continue;
    row[MapTrace::used] = 1;
    row[MapTrace::identity] = slot->identity;
    row[MapTrace::is_false] = is_false(*slot) ? 1 : 0;
    row[MapTrace::quality] = slot->quality;
    row[MapTrace::chances] = slot->chances;
    for (int a = 0; a < layout_.landmark_dof; ++a) {
      row[MapTrace::position(a)] = slot->estimate[a];
      row[MapTrace::noise(a)] = slot->noise[a];
      if (!slot->states.empty())
        row[MapTrace::variance(a)] = filter_.covariance()(slot->states[a], slot->states[a]);
    }
  }
}

}  // namespace kfleet
