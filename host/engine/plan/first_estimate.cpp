#include "host/engine/plan/first_estimate.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "host/engine/dense/differences.hpp"
#include "host/engine/scenario/core_state.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::Vector3d;
using Eigen::VectorXd;

/// Least squares on the start of a dead reckoning.
class StartFit {
 public:
  struct Result {
    Numbers state;
    VectorXd sigma;
    double cost = HUGE_VAL;
  };

  StartFit(const Study& study, const Plan& plan)
      : plan_(plan),
        description_(plan.description),
        dof_(description_.layout.dof),
        matches_by_identity_(
            !description_.uses_landmarks() ||
            (!description_.maps() && study[keys::filter.association] == Association::identity)),
        vague_(dof_) {
    model_parameters_ = model_parameters_in(plan.scenario, study.copy(), Side::filter);
    guess_ = with_assumed_constants(description_, state_of(description_, {}));
    if (description_.layout.propagates_truth)
      guess_ = with_stated_core(study.copy(), keys::state.initial_state, description_, guess_);
    for (const StateBlock& block : description_.core) {
      const bool is_fixed = block.is_constant() || block.is_fixed;
      const Numbers sigma =
          block.held_input >= 0 ? Numbers() : study[keys::state.initial_sigma.assumed(block)];
      for (int axis = 0; axis < block.dof; ++axis)
        vague_[block.first_state + axis] = is_fixed                             ? 1e-6
                                           : block.geometry != Geometry::linear ? 30
                                           : block.role == Role::position       ? 1e8
                                           : block.role == Role::acceleration
                                               ? std::max(sigma[axis], 1e-3)
                                               : 1e4 * std::max(sigma[axis], 0.1);
    }
    for (std::size_t s = 0; s < description_.sources.size(); ++s)
      sigmas_.push_back(sigmas_of(study, s));
    allow_for_biases(study);
    find_gravity();
  }

  bool is_given(const Result& result, int state) const {
    return result.sigma[state] < vague_[state] / 30;
  }

  /// Up to so long after the first measurement, and at least `least` events of each source that has
  /// them within 10 s more. Returns false if there is no measurement.
  bool take(double seconds, int least) {
    constexpr double longest_wait = 10;
    const Timeline& timeline = plan_.timeline;
    std::vector<int> seen(description_.sources.size());
    std::optional<double> first;
    for (std::size_t e = 0; e < timeline.events.size(); ++e) {
      const double time = to_seconds(timeline.event_times[e]);
      if (first && time > *first + seconds + longest_wait) break;
      if (!is_usable(timeline.events[e])) continue;
      if (!first) first = time;
      if (seen[timeline.events[e].kind]++ < least || time <= *first + seconds) events_ = e + 1;
    }
    return first.has_value();
  }

  /// From several attitudes, since a turn has more than one minimum.
  Result best(bool heads_along_the_course) {
    heads_along_the_course_ = heads_along_the_course;
    if (!plan_.scenario.likely_start.empty()) {
      Numbers start = guess_;
      std::ranges::copy(plan_.scenario.likely_start, start.begin());
      return refined(start);
    }
    const StateBlock* const attitude = description_.block(Role::attitude);
    std::vector<Eigen::Quaterniond> tilts = {Eigen::Quaterniond::Identity()};
    if (up_) tilts = {Eigen::Quaterniond::FromTwoVectors(*up_, Vector3d::UnitZ())};
    if (!up_ && attitude != nullptr && attitude->geometry == Geometry::rotation)
      tilts.push_back(forward_right_down_turn());
    Result found;
    for (const Eigen::Quaterniond& tilt : tilts) {
      for (int quarter = 0; quarter < 4; ++quarter) {
        const Result tried =
            refined(start_at(from_roll_pitch_yaw({0, 0, quarter * pi / 2}) * tilt, quarter));
        if (tried.cost < found.cost - 1e-3) found = tried;
      }
    }
    return found;
  }

 private:
  bool is_usable(const Event& event) const {
    return event.kind != Event::predict && event.kind != Event::epoch &&
           (matches_by_identity_ || !description_.sources[event.kind].sights_landmarks);
  }

  /// They are fitted too, within their priors, or the start would seem better known than it is.
  void allow_for_biases(const Study& study) {
    vague_.tail(dof_ - description_.core_dof).setConstant(1e-12);
    for (const Source& source : description_.sources) {
      for (const Sensor& sensor : source.sensors) {
        if (!sensor.has_bias_state() || source.use == SourceUse::off) continue;

        for (int axis = 0; axis < sensor.dof; ++axis) {
          guess_[description_.core_size + sensor.first_bias + axis] =
              study.find(keys::sensor.bias.assumed(sensor))->value.numbers[axis];
          vague_[description_.core_dof + sensor.first_bias + axis] +=
              study.find(keys::sensor.bias_sigma.assumed(sensor))->value.numbers[axis];
        }
      }
    }
  }

  Numbers unbiased(int source, const Numbers& state, const double* reading) const {
    return without_bias(description_, plan_.functions(), source, state,
                        {reading, reading + description_.sources[source].size});
  }

  Numbers sigmas_of(const Study& study, std::size_t index) const {
    Numbers sigmas;
    for (const Sensor& sensor : description_.sources[index].sensors) {
      if (index == 0 || description_.sources[index].use == SourceUse::off) break;
      const AssumedNoise noise = assumed_noise_of(study, sensor);
      for (int axis = 0; axis < sensor.dof; ++axis)
        sigmas.push_back(std::max(noise.sigma(axis, plan_.scenario.readings[index].rate), 1e-12));
    }
    return sigmas;
  }

  /// In the body's axes, from an accelerometer among the inputs.
  void find_gravity() {
    up_ = plan_.scenario.first_up;
    if (up_) return;
    const Readings& inputs = plan_.scenario.readings[0];
    const Source& source = description_.sources[0];
    const StateBlock* const attitude = description_.block(Role::attitude);
    for (const Sensor& sensor : source.sensors) {
      if (sensor.unit != "m/s^2" || sensor.size != 3 || attitude == nullptr || attitude->dof < 3)
        continue;
      Vector3d sum = Vector3d::Zero();
      std::size_t rows = 0;
      for (; rows < inputs.times.size() && to_seconds(inputs.times[rows]) <= 1; ++rows)
        sum += Vector3d(&inputs.values[rows * source.size + sensor.first_reading]);
      if (sum.norm() > 5 * static_cast<double>(rows)) up_ = sum.normalized();
    }
  }

  /// Beside the first landmark, if there is one.
  Numbers start_at(const Eigen::Quaterniond& attitude, int quarter) const {
    Kinematics pose{.world_from_body = attitude};
    const auto events = std::span(plan_.timeline.events).first(events_);
    const auto observation = std::ranges::find_if(events, [&](const Event& event) {
      return is_usable(event) && description_.sources[event.kind].sights_landmarks;
    });
    if (observation != events.end())
      pose.position =
          Vector3d(&plan_.timeline.values[observation->values + EventValues::readings]) -
          from_roll_pitch_yaw({0, 0, quarter * pi / 2}) * Vector3d(3, 1, 0);
    const Numbers posed = state_of(description_, pose);
    Numbers state = guess_;
    for (const StateBlock& block : description_.core) {
      if (block.role == Role::attitude ||
          (block.role == Role::position && observation != events.end()))
        std::copy_n(&posed[block.first_stored], block.size, &state[block.first_stored]);
    }
    return state;
  }

  void add_residuals(const Event& event, const Numbers& state, const double* inputs, Numbers& all) {
    const Source& source = description_.sources[event.kind];
    const double* const values = &plan_.timeline.values[event.values];
    const int head = source.sights_landmarks ? EventValues::landmark_size : 0;
    const double* entry = values + EventValues::readings;
    for (int n = 0; n < event.readings; ++n, entry += head + source.size) {
      const Numbers off = plan_.functions().residual(
          event.kind, state, unbiased(event.kind, state, entry + head),
          {model_parameters_, head > 0 ? entry : nullptr, state, inputs});
      for (int m = 0; m < source.rows; ++m) {
        const double own =
            plan_.layout().readings.has_per_sample_noise ? values[EventValues::sample_sigma(m)] : 0;
        all.push_back(off[m] / (own > 0 ? own : sigmas_[event.kind][m]));
      }
    }
  }

  /// What is assumed where no sensor tells: that gravity is most of the force, and perhaps that the
  /// vehicle points where it goes.
  void add_assumptions(const Numbers& start, Numbers& all) const {
    const Eigen::Quaterniond attitude = pose_of(description_, start).world_from_body;
    if (up_) {
      const Vector3d off = (attitude * *up_ - Vector3d::UnitZ()) / 0.07;
      all.insert(all.end(), off.begin(), off.end());
    }
    if (heads_along_the_course_) {
      const Eigen::Vector2d velocity(&start[description_.block(Role::velocity)->first_stored]);
      const Eigen::Vector2d off =
          ((attitude * Vector3d::UnitX()).head<2>().normalized() * velocity.norm() - velocity) /
          0.2;
      all.insert(all.end(), off.begin(), off.end());
    }
    const Numbers moved = plan_.functions().minus(start, guess_);
    for (int i = 0; i < dof_; ++i) all.push_back(moved[i] / vague_[i]);
  }

  VectorXd residuals(Numbers state) {
    Numbers all;
    add_assumptions(state, all);
    const double* inputs = nullptr;
    for (const Event& event : std::span(plan_.timeline.events).first(events_)) {
      if (event.kind == Event::epoch) continue;
      const double* const values = &plan_.timeline.values[event.values];
      description_.set_time(model_parameters_, values);
      if (is_usable(event)) add_residuals(event, state, inputs, all);
      if (event.kind != Event::predict) continue;
      inputs = values + EventValues::inputs;
      const Numbers next = plan_.functions().step(state, unbiased(0, state, inputs),
                                                  values[EventValues::dt], model_parameters_);
      std::copy_n(next.begin(), description_.core_size, state.begin());
    }
    return Eigen::Map<VectorXd>(all.data(), std::ssize(all));
  }

  Numbers moved(const Numbers& state, const VectorXd& step) const {
    return plan_.functions().plus(state, as_numbers(step));
  }

  /// Levenberg-Marquardt.
  Result refined(Numbers state) {
    constexpr int most_rounds = 40;
    constexpr double probe = 1e-5;
    VectorXd off = residuals(state);
    MatrixXd jacobian(off.size(), dof_);
    double damping = 1e-4;
    for (int round = 0; round < most_rounds; ++round) {
      for (int i = 0; i < dof_; ++i)
        jacobian.col(i) = (residuals(moved(state, probe * VectorXd::Unit(dof_, i))) - off) / probe;
      const double before = off.squaredNorm();
      for (; damping < 1e6; damping *= 10) {
        MatrixXd normal = jacobian.transpose() * jacobian;
        normal.diagonal() *= 1 + damping;
        const Numbers tried = moved(state, -normal.ldlt().solve(jacobian.transpose() * off));
        const VectorXd there = residuals(tried);
        if (!(there.squaredNorm() <= before)) continue;
        state = tried;
        off = there;
        break;
      }
      damping = std::max(damping / 30, 1e-12);
      if (!(before - off.squaredNorm() > 1e-6 * (1 + before))) break;
    }
    MatrixXd normal = jacobian.transpose() * jacobian;
    normal.diagonal() += vague_.cwiseAbs2().cwiseInverse() + 1e-12 * normal.diagonal();
    return {state, normal.ldlt().solve(MatrixXd::Identity(dof_, dof_)).diagonal().cwiseSqrt(),
            off.squaredNorm()};
  }

  const Plan& plan_;
  const Description& description_;
  int dof_;
  bool matches_by_identity_;
  VectorXd vague_;  ///< The σ of a prior that only keeps what nothing measures in its place
  Numbers model_parameters_;
  Numbers guess_;
  std::vector<Numbers> sigmas_;  ///< By source
  std::optional<Vector3d> up_;
  std::size_t events_ = 0;
  bool heads_along_the_course_ = false;
};

/// A longer stretch tells more, until the dead reckoning drifts.
StartFit::Result fit_of_start(const Study& study, const Description& description, StartFit& fit) {
  Numbers wanted;
  for (const StateBlock& block : description.core)
    std::ranges::copy(block.held_input >= 0 ? Numbers(block.dof, HUGE_VAL)
                                            : study[keys::state.initial_sigma.assumed(block)],
                      std::back_inserter(wanted));
  const StateBlock* const attitude = description.block(Role::attitude);
  const StateBlock* const velocity = description.block(Role::velocity);
  StartFit::Result found;
  for (const auto& [seconds, least] : {std::pair{0.2, 1}, {1.0, 2}, {4.0, 3}}) {
    if (!fit.take(seconds, least) && !description.maps())
      study.reject(
          keys::filter.initial_state,
          "the log has no measurement to start from; observations take their landmarks' ids");
    found = fit.best(false);
    if (!std::isfinite(found.cost))
      study.reject(keys::filter.initial_state,
                   "the model gives no finite fit to the first readings; state the start instead");
    if ((found.sigma.head(description.core_dof).array() <=
         Eigen::Map<VectorXd>(wanted.data(), std::ssize(wanted)).array())
            .all())
      break;
  }
  if (attitude == nullptr || velocity == nullptr || velocity->dof < 2 ||
      found.sigma[attitude->first_state + attitude->dof - 1] < 0.1)
    return found;
  const double speed = Eigen::Vector2d(&found.state[velocity->first_stored]).norm();
  const bool moves = speed > 0.5 && fit.is_given(found, velocity->first_state);
  return moves ? fit.best(true) : found;
}

}  // namespace

void start_from_readings(const Study& study, Plan& plan, Warnings& warnings) {
  const Description& description = plan.description;
  study.note_use(keys::filter.initial_state);
  if (!plan.replays || plan.scenario.logs > 1 || plan.scenario.readings[0].simulated)
    study.reject(keys::filter.initial_state, "that takes one log, with recorded inputs");
  StartFit fit(study, plan);
  const StartFit::Result found = fit_of_start(study, description, fit);
  std::copy_n(found.state.begin(), description.core_size,
              plan.timeline.values.begin() + plan.layout().initial_estimate());

  // A vehicle that moves will find its heading later, if the filter knows that it has none.
  const bool finds_heading = description.block(Role::position) != nullptr && !description.maps();
  std::vector<std::string> unknown;
  for (const StateBlock& block : description.core) {
    for (int i = block.first_state; i < block.first_state + block.dof; ++i) {
      const bool is_given = fit.is_given(found, i);
      plan.least_initial_sigma.push_back(is_given ? found.sigma[i]
                                         : block.role == Role::attitude && finds_heading ? 1
                                                                                         : 0);
      if (!is_given && block.role != Role::acceleration && !block.is_constant() && !block.is_fixed)
        unknown.push_back(block.states[i - block.first_state]);
    }
  }
  if (!unknown.empty() && !description.maps())
    warnings.add(
        "{}: the first readings do not give {}, so the start is a guess there; "
        "filter.initial_sigma should allow for that",
        study.name(), listed(unknown));
}

}  // namespace kfleet
