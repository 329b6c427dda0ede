#include "host/analysis/observability/linear_system.hpp"

#include <algorithm>

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

double assumed_sigma(const Plan& plan, const Event& event, int channel) {
  const auto of = [&](ChannelField field) {
    return plan.filter.parameters[plan.layout().assumed(channel, field)];
  };
  return of(ChannelField::noise) +
         of(ChannelField::density) *
             plan.timeline.values[event.values + EventValues::root_sample_rate];
}

Eigen::Index columns_of(const Plan& plan) {
  const auto& states = plan.filter.states;
  return std::count_if(states.begin(), states.end(),
                       [](const StateInfo& state) { return state.estimated; }) +
         Eigen::Index{plan.analysis.landmarks} * plan.layout().landmark_dof;
}

}  // namespace

LinearSystem::LinearSystem(const Plan& plan, const NominalTrajectory& nominal, bool carries_gaps)
    : plan_(plan),
      nominal_(nominal),
      carries_gaps_(carries_gaps),
      last_events_(plan.layout().sources),
      state_(nominal.start()),
      transition_(Rows::Identity(plan.layout().dof, plan.layout().dof)),
      product_(transition_),
      fej_terms_(Rows::Zero(Eigen::Index{plan.analysis.landmarks} * plan.layout().landmark_dof,
                            plan.layout().dof)),
      seen_(columns_of(plan)) {
  const Layout& layout = plan.layout();
  const double* const parameters = plan.filter.parameters.data();
  model_parameters_.assign(parameters + layout.model_parameters(0),
                           parameters + layout.true_model_parameters(0));
  for (const StateGroup& group : plan.description.groups()) {
    for (int i = group.first_state; i < group.first_state + group.dof; ++i) {
      if (!plan.filter.states[i].estimated) continue;
      states_.push_back(i);
      blocks_.push_back(group.block);
    }
  }
  for (int i = 0; i < plan.analysis.landmarks * layout.landmark_dof; ++i)
    blocks_.push_back(layout.blocks + i / layout.landmark_dof);
  for (const Source& source : plan.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis)
        decay_rates_.push_back(
            parameters[layout.assumed(sensor.first_channel + axis, ChannelField::bias_decay_rate)]);
    }
  }
  balance_rows();
}

template <class Body>
void LinearSystem::for_each_reading(const Event& event, const Body& body) {
  const double* const inputs = last_predict_ == nullptr ? nullptr : nominal_.inputs(*last_predict_);
  plan_.description.set_time(model_parameters_, &plan_.timeline.values[event.values]);
  for (int number = 0; number < event.readings; ++number) {
    const auto observed = nominal_.reading(event, number);
    if (!observed) continue;
    int column = -1;
    if (observed->mapped >= 0) {
      const auto place =
          std::find(landmarks_.begin(), landmarks_.end(), observed->mapped) - landmarks_.begin();
      if (place == plan_.analysis.landmarks) continue;
      if (const int dof = plan_.layout().landmark_dof; place == std::ssize(landmarks_)) {
        landmarks_.push_back(observed->mapped);
      } else if (plan_.layout().filter_type.is(FilterKind::invariant)) {
        add_fej_term(fej_terms_, place * dof, dof,
                     Eigen::Vector3d(observed->landmark) - Eigen::Vector3d(positions_[place]));
      }
      positions_.resize(landmarks_.size());
      positions_[place] = observed->landmark;
      column = static_cast<int>(states_.size() + place * plan_.layout().landmark_dof);
    }
    plan_.functions().linearize_residual(event.kind, state_, observed->reading,
                                         {model_parameters_, observed->landmark, state_, inputs},
                                         linear_);
    for (int m = 0, dof = plan_.layout().dof; m < plan_.description.sources[event.kind].rows; ++m) {
      if (!plan_.layout().has_channel(&plan_.timeline.values[event.values], m))
        std::fill_n(linear_.jacobian.begin() + std::ptrdiff_t{m} * dof, dof, 0.0);
    }
    body(column);
  }
}

/// Rows start in units of their noise. Each sensor's are then scaled until it sees the motion as
/// strongly as the others, so that neither a very good sensor nor the scene's size hides the rest.
void LinearSystem::balance_rows() {
  const Description& description = plan_.description;
  const Layout& layout = plan_.layout();
  MatrixXd strength = MatrixXd::Zero(layout.channels, std::ssize(description.core));  // Squared
  std::vector<int> readings(layout.sources);
  std::vector<int> leader(layout.channels);  // The first channel of the same sensor
  VectorXd weight = VectorXd::Ones(layout.channels);
  for (const Source& source : description.sources) {
    for (const Sensor& sensor : source.sensors)
      std::fill_n(&leader[sensor.first_channel], sensor.dof, sensor.first_channel);
  }
  for (std::size_t e = 0; e < plan_.timeline.events.size(); ++e) {
    const Event& event = plan_.timeline.events[e];
    if (event.kind == Event::predict || event.kind == Event::epoch || readings[event.kind] > 0)
      continue;
    const int first = description.sources[event.kind].sensors[0].first_channel;
    nominal_.state_before(e, state_);
    for_each_reading(event, [&](int /*landmark*/) {
      ++readings[event.kind];
      for (int m = 0; m < description.sources[event.kind].rows; ++m) {
        const int sensor = leader[first + m];
        if (const double sigma = assumed_sigma(plan_, event, sensor); sigma > 0)
          weight[sensor] = 1 / sigma;
        for (Eigen::Index b = 0; b < strength.cols(); ++b) {
          const StateBlock& block = description.core[b];
          strength(sensor, b) +=
              Eigen::Map<VectorXd>(&linear_.jacobian[m * layout.dof + block.first_state], block.dof)
                  .squaredNorm();
        }
      }
    });
  }
  constexpr int rounds = 4;
  const auto inverse = [](double x) { return x > 0 && std::isfinite(x) ? 1 / x : 1; };
  VectorXd squared = weight.cwiseAbs2();
  for (int round = 0; round < rounds; ++round) {
    const VectorXd of_blocks = (strength.transpose() * squared).unaryExpr(inverse);
    squared = (strength * of_blocks).unaryExpr(inverse);
  }
  for (const Source& source : description.sources) {
    Numbers& rows = weights_.emplace_back();
    for (int m = 0; m < source.rows; ++m)
      rows.push_back(std::sqrt(squared[leader[source.sensors[0].first_channel + m]]));
  }
  state_ = nominal_.start();
  landmarks_.clear();
}

void LinearSystem::advance(std::size_t epoch) {
  for (; next_event_ <= plan_.timeline.epochs[epoch].event; ++next_event_) {
    const Event& event = plan_.timeline.events[next_event_];
    if (event.kind == Event::predict) {
      predict(event);
      continue;
    }
    target_ = state_;
    nominal_.state_before(next_event_, target_);
    jump_to(target_);
    if (event.kind != Event::epoch) measure(next_event_);
  }
}

void LinearSystem::predict(const Event& event) {
  const Eigen::Index dof = plan_.layout().dof;
  const Eigen::Index moving = plan_.description.core_dof;
  const double dt = plan_.timeline.values[event.values + EventValues::dt];
  if (dt > 0) last_predict_ = &event;
  plan_.description.set_time(model_parameters_, &plan_.timeline.values[event.values]);
  plan_.functions().linearize_step(state_, nominal_.inputs(event), dt, model_parameters_, linear_);
  std::copy(linear_.value.begin(), linear_.value.end(), state_.begin());
  product_.topRows(moving).setZero();
  for (Eigen::Index cell = 0; cell < moving * dof; ++cell) {
    if (linear_.jacobian[cell] != 0)
      product_.row(cell / dof) += linear_.jacobian[cell] * transition_.row(cell % dof);
  }
  transition_.topRows(moving) = product_.topRows(moving);
  for (int bias = 0; bias < dof - moving; ++bias) {
    if (decay_rates_[bias] == 0) continue;
    const double kept = std::exp(-decay_rates_[bias] * dt);
    transition_.row(moving + bias) *= kept;
    state_[plan_.description.core_size + bias] *= kept;
  }
}

void LinearSystem::jump_to(const Numbers& state) {
  for (const StateBlock& block : plan_.description.core) {
    if (block.role == Role::attitude || block.role == Role::other || block.dof < 2) continue;
    Eigen::Vector3d gap = Eigen::Vector3d::Zero();
    for (int i = 0; i < block.dof; ++i)
      gap[i] = state[block.first_stored + i] - state_[block.first_stored + i];
    add_fej_term(transition_, block.first_state, block.dof, gap);
  }
  state_ = state;
}

void LinearSystem::add_fej_term(Rows& rows, Eigen::Index first, int dof,
                                const Eigen::Vector3d& gap) const {
  const StateBlock* const attitude = plan_.description.block(Role::attitude);
  if (!carries_gaps_ || attitude == nullptr) return;
  // Among Euler angles only the last, the yaw, turns about an axis of the world.
  for (int axis = attitude->geometry == Geometry::rotation ? 0 : 2; axis < 3; ++axis) {
    const Eigen::Vector3d fej_term = Eigen::Vector3d::Unit(axis).cross(gap);
    const int turn = attitude->first_state + attitude->dof - 3 + axis;
    for (int i = 0; i < dof; ++i) rows.row(first + i) += fej_term[i] * transition_.row(turn);
  }
}

void LinearSystem::set_row(MatrixXd::RowXpr row, const double* by_state, int m,
                           int landmark_column) const {
  const int dof = plan_.layout().landmark_dof;
  for (Eigen::Index c = 0; c < std::ssize(states_); ++c) row[c] = by_state[states_[c]];
  for (int a = 0; a < dof && landmark_column >= 0; ++a)
    row[landmark_column + a] = linear_.by_landmark[m * dof + a];
}

void LinearSystem::measure(std::size_t event) {
  const int source = plan_.timeline.events[event].kind;
  const Eigen::Index dof = plan_.layout().dof;
  last_events_[source] = event;
  for_each_reading(plan_.timeline.events[event], [&](int landmark_column) {
    for (int m = 0; m < std::ssize(weights_[source]); ++m) {
      auto from_start = product_.row(0).setZero();
      for (Eigen::Index k = 0; k < dof; ++k) {
        if (const double partial = linear_.jacobian[m * dof + k]; partial != 0)
          from_start += partial * transition_.row(k);
      }
      for (int a = 0, axes = plan_.layout().landmark_dof; a < axes && landmark_column >= 0; ++a)
        from_start += linear_.by_landmark[m * axes + a] *
                      fej_terms_.row(landmark_column - std::ssize(states_) + a);
      auto row = seen_.next_row();
      set_row(row, from_start.data(), m, landmark_column);
      row *= weights_[source][m];
    }
  });
  nominal_.state_after(event, target_);
  jump_to(target_);
}

Segment LinearSystem::take_segment() {
  Segment segment{seen_.triangle(), MatrixXd::Identity(std::ssize(blocks_), std::ssize(blocks_))};
  segment.transition.topLeftCorner(std::ssize(states_), std::ssize(states_)) =
      transition_(states_, states_);
  segment.transition.bottomLeftCorner(fej_terms_.rows(), std::ssize(states_)) =
      fej_terms_(Eigen::indexing::all, states_);
  fej_terms_.setZero();
  seen_.clear();
  transition_.setIdentity();
  return segment;
}

double LinearSystem::time_scale() const {
  constexpr double steps = 20;
  return steps * to_seconds(plan_.scenario.duration) / plan_.timeline.steps;
}

/// A held input is its reading less its bias and its noise, which one instant does not show.
void LinearSystem::see_through_held_inputs() {
  const Description& description = plan_.description;
  const std::size_t dof = plan_.layout().dof;
  const std::size_t channels = description.sources[0].dof;
  for (const StateBlock& block : description.core) {
    if (block.held_input < 0) continue;
    const Sensor& input = description.sources[0].sensors[block.held_input];
    for (std::size_t cell = 0; cell < linear_.jacobian.size() / dof * block.dof; ++cell) {
      const std::size_t row = cell / block.dof;
      const std::size_t axis = cell % block.dof;
      const double partial = -linear_.jacobian[row * dof + block.first_state + axis];
      if (input.has_bias_state())
        linear_.jacobian[row * dof + description.core_dof + input.first_bias + axis] = partial;
      if (linear_.by_noise.size() == description.core_dof * channels)
        linear_.by_noise[row * channels + input.first_channel + axis] = partial;
    }
  }
}

void LinearSystem::add_frozen_rows(int source, int landmark_column) {
  see_through_held_inputs();
  for (int m = 0; m < std::ssize(weights_[source]); ++m) {
    const Eigen::Index row = std::ssize(frozen_.rows);
    if (row == frozen_.h.rows())
      frozen_.h.conservativeResize(row + 1 + row / 4, std::ssize(blocks_));
    set_row(frozen_.h.row(row).setZero(),
            &linear_.jacobian[std::size_t{1} * m * plan_.layout().dof], m, landmark_column);
    frozen_.rows.emplace_back(source, m);
  }
}

/// The papers freeze a map with all of it in view. Otherwise the rank would only count what is
/// near.
void LinearSystem::observe_the_whole_map() {
  const int source = plan_.layout().sources - 1;
  const auto observe = [&](const double* position, int column) {
    const Surroundings around{model_parameters_, position, state_, nominal_.inputs(*last_predict_)};
    const Numbers reading = plan_.functions().predict(source, state_, around);
    plan_.functions().linearize_residual(source, state_, reading.data(), around, linear_);
    add_frozen_rows(source, column);
  };
  for (int i = 0; i < std::min(plan_.map.known, std::max(3, plan_.analysis.landmarks)); ++i)
    observe(plan_.scenario.landmarks[i].position.data(), -1);
  for (std::size_t i = 0; i < landmarks_.size(); ++i)
    observe(positions_[i], static_cast<int>(states_.size() + i * plan_.layout().landmark_dof));
}

const Frozen& LinearSystem::frozen() {
  if (last_predict_ == nullptr) last_predict_ = &longest_step_in(plan_.timeline);
  const Eigen::Index dof = plan_.layout().dof;
  const Eigen::Index moving =
      std::ranges::lower_bound(states_, plan_.description.core_dof) - states_.begin();
  // A is the derivative of F at a step of zero, so that no rule of integration adds to the rank.
  // Where the step has no length, (F − I) ÷ dt gives the same ranks as F.
  const bool is_discrete = plan_.description.takes_whole_steps;
  const double dt = plan_.timeline.values[last_predict_->values + EventValues::dt];
  const double nudge = 1e-5 * time_scale();
  frozen_.a.setZero(std::ssize(blocks_), std::ssize(blocks_));
  for (const double step : is_discrete ? Numbers{dt} : Numbers{nudge, -nudge}) {
    plan_.functions().linearize_step(state_, nominal_.inputs(*last_predict_), step,
                                     model_parameters_, linear_);
    see_through_held_inputs();
    for (int i = 0; i < moving; ++i) {
      for (Eigen::Index c = 0; c < std::ssize(states_); ++c)
        frozen_.a(i, c) += (step < 0 ? -1 : 1) * linear_.jacobian[states_[i] * dof + states_[c]];
      if (is_discrete) frozen_.a(i, i) -= 1;
    }
  }
  frozen_.a /= is_discrete ? dt : 2 * nudge;
  for (Eigen::Index c = moving; c < std::ssize(states_); ++c)
    frozen_.a(c, c) = -decay_rates_[states_[c] - plan_.description.core_dof];

  const Timeline& timeline = plan_.timeline;
  frozen_.rows.clear();
  const int sources = plan_.layout().sources - (plan_.description.maps() ? 1 : 0);
  for (int source = 1; source < sources; ++source) {
    if (!last_events_[source]) continue;
    const Event& event = timeline.events[*last_events_[source]];
    const double age = to_seconds(timeline.event_times[next_event_ - 1] -
                                  timeline.event_times[*last_events_[source]]);
    if (age * std::pow(timeline.values[event.values + EventValues::root_sample_rate], 2) > 1.5)
      continue;
    for_each_reading(event, [&](int landmark_column) { add_frozen_rows(source, landmark_column); });
  }
  if (plan_.description.maps()) observe_the_whole_map();
  frozen_.h.conservativeResize(std::ssize(frozen_.rows), std::ssize(blocks_));
  return frozen_;
}

MatrixXd LinearSystem::frozen_triangle(const Frozen& system) const {
  MatrixXd h = system.h;
  for (Eigen::Index i = 0; i < h.rows(); ++i)
    h.row(i) *= weights_[system.rows[i].first][system.rows[i].second];
  return krylov_triangle(h, system.a * time_scale());
}

MatrixXd LinearSystem::noise_directions() {
  const Description& description = plan_.description;
  const Layout& layout = plan_.layout();
  const Source& inputs = description.sources[0];
  const double dt = plan_.timeline.values[last_predict_->values + EventValues::dt];
  const double* const read = nominal_.inputs(*last_predict_);
  const auto walk_of = [&](int channel) {
    return plan_.filter.parameters[layout.assumed(channel, ChannelField::bias_walk)];
  };
  plan_.functions().linearize_step(state_, read, dt, model_parameters_, linear_);
  see_through_held_inputs();

  MatrixXd directions = MatrixXd::Zero(layout.dof, inputs.dof + layout.dof);
  Numbers walks;
  for (int c = 0; c < inputs.dof; ++c) {
    walks.push_back(walk_of(c));
    for (int i = 0; i < description.core_dof; ++i)
      directions(i, c) =
          linear_.by_noise[i * inputs.dof + c] * assumed_sigma(plan_, *last_predict_, c);
  }
  for (const Sensor& sensor : inputs.sensors) {
    if (sensor.first_correlation < 0) continue;
    auto columns = directions.middleCols(sensor.first_channel, sensor.dof);
    // Correlated noise drives only the directions that its correlations span.
    columns *=
        MatrixXd::NullaryExpr(sensor.dof, sensor.dof, [&](Eigen::Index i, Eigen::Index j) {
          return plan_.filter.parameters[layout.correlation(
              sensor.first_correlation + triangle_index(static_cast<int>(i), static_cast<int>(j)))];
        }).eval();
  }
  const Numbers own = plan_.functions().own_noise(linear_.value, {read, read + inputs.size}, dt,
                                                  model_parameters_, walks);
  for (int i = 0; i < description.core_dof; ++i) {
    const double density = plan_.filter.parameters[layout.state(i, StateField::process_noise)];
    directions(i, inputs.dof + i) = std::sqrt(own[triangle_index(i, i)] + density * density * dt);
  }
  for (const Source& source : description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
        const int i = description.core_dof + sensor.first_bias + axis;
        directions(i, inputs.dof + i) = walk_of(sensor.first_channel + axis) * std::sqrt(dt);
      }
    }
  }
  return directions(states_, Eigen::indexing::all);
}

}  // namespace kfleet
