#include "host/engine/plan/covariance_walk.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "host/engine/dense/differences.hpp"
#include "host/engine/dense/sensors.hpp"
#include "host/engine/plan/walked_system.hpp"
#include "host/engine/scenario/core_state.hpp"

namespace kfleet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A covariance with the numerics that move it.
struct WalkedCovariance {
  Numerics numerics;
  int finer = 1;
  MatrixXd p;        ///< If it holds the inputs, their noise follows the states.
  VectorXd defect;   ///< The defect of the estimate, by the error of the steps
  VectorXd spreads;  ///< The variances of the last innovation
};

class CovarianceWalk {
  using Against = WalkRequest::Against;

 public:
  CovarianceWalk(const Plan& plan, const WalkRequest& request)
      : plan_(plan),
        request_(request),
        // The run is the same for every seed, and so is what is chosen.
        setup_{plan.description, plan.functions(),
               &plan.filter
                    .parameters[std::size_t{1} * request.mode * plan.layout().mode_parameters()],
               plan.timeline.values.data(), RunNormals(0, 0)},
        system_(plan, setup_, request.of),
        inputs_(plan.description.sources[0].size),
        peak_sigmas_(VectorXd::Zero(system_.dof)),
        peak_states_(VectorXd::Zero(system_.dof)),
        precisions_(VectorXd::Zero(system_.dof)),
        readings_(plan.layout().sources) {
    found_.moved.resize(readings_.size());
    start();
  }

  WalkFindings findings() {
    walk();
    for (std::size_t s = 0; s < readings_.size(); ++s) found_.moved[s] /= std::max(1, readings_[s]);
    if (weighed_ > 0) found_.variances = as_numbers(weighed_ * precisions_.cwiseInverse());
    return found_;
  }

 private:
  void start() {
    const Layout& layout = plan_.layout();
    const double* const first =
        setup_.values + (plan_.replays ? layout.initial_estimate() : Layout::initial_truth);
    state_.assign(first, first + layout.size);
    VectorXd sigmas = VectorXd::Zero(system_.dof);
    for (int i = 0; i < layout.dof && (!system_.is_truth || i < plan_.description.core_dof); ++i)
      sigmas[i] = plan_.filter.states[i].initial_sigma;
    initial_sigmas_ = sigmas;
    origin_ = state_of(plan_.description, {});
    const double* const hidden = setup_.parameters + layout.hidden_start(0);
    for (Numbers* const each : {&state_, &origin_})
      each->insert(each->begin() + plan_.description.core_size, hidden,
                   hidden + (system_.is_truth ? layout.hidden_size : 0));
    before_ = state_;
    const auto add = [&](const Numerics& numerics, int finer, bool holds) {
      const int size = system_.dof + (holds ? system_.channels : 0);
      WalkedCovariance& own = all_.emplace_back(
          WalkedCovariance{numerics, finer, MatrixXd::Zero(size, size), VectorXd::Zero(size)});
      own.p.diagonal().head(system_.dof) = sigmas.cwiseAbs2();
    };
    Numerics accurate = request_.tried;
    const bool refines = request_.against == Against::finer_steps;
    if (refines && has_continuous_noise() && !system_.densities.isZero(0)) accurate.noise_order = 5;
    add(accurate, refines ? 2 : 1, request_.against != Against::nothing);
    if (request_.against != Against::nothing) add(request_.tried, 1, refines);
  }

  /// Beside a next(), process noise is by definition added after the step.
  bool has_continuous_noise() const { return !plan_.description.has_discrete_steps; }

  std::size_t affordable_steps() const {
    constexpr double operations = 1e8;
    const auto size = static_cast<double>(all_[0].p.rows());
    double each = 6000 + 4 * system_.moving * size * size;
    if (system_.is_truth && system_.description.has_own_truth_model) each *= 1 + size / 4;
    const double dt = to_seconds(plan_.scenario.duration) / plan_.timeline.steps;
    double substeps = 0;
    for (const WalkedCovariance& own : all_)
      substeps += static_cast<double>(own.numerics.substeps(dt, own.finer).size());
    return static_cast<std::size_t>(std::clamp(operations / each / substeps, 128.0, 4096.0));
  }

  void walk() {
    constexpr std::size_t windows = 8;
    const std::size_t steps = plan_.timeline.steps;
    const std::size_t affordable = affordable_steps();
    const std::size_t opening = steps <= affordable ? steps : affordable / 2;
    burn_in_ = opening / 10;
    walk_to(opening / 2);
    const double halfway = found_.error;
    walk_to(opening);
    if (opening == steps || is_over()) return;
    // An error that gathers, as a mode's phase does, goes on at the pace that it had.
    const double pace = halfway > 0 ? std::clamp(std::log2(found_.error / halfway), 0.0, 1.5) : 0;
    found_.error *= std::pow(static_cast<double>(steps) / static_cast<double>(opening), pace);
    follows_readings_ = false;
    if (!plan_.layout().propagates_truth) return;
    const std::size_t length = affordable / 2 / windows;
    std::set<std::size_t> starts = {longest_step_in(plan_.timeline).step};
    for (std::size_t w = 1; w <= windows; ++w)
      starts.insert(opening + w * (steps - opening) / windows - length);
    for (const std::size_t first : starts) {
      skip_to(first);
      walk_to(first + length);
    }
  }

  bool is_over() const { return has_left_the_model_ || found_.error > numerics_tolerance; }

  /// Visits each of the events before so many steps have been taken, and those right after.
  template <class Body>
  void for_each_event_up_to(std::size_t steps, const Body& body) {
    const std::vector<Event>& events = plan_.timeline.events;
    for (; next_ < events.size() && !is_over(); ++next_) {
      const Event& event = events[next_];
      if (event.kind == Event::predict && event.step >= steps) return;
      if (event.kind != Event::epoch) body(event);
    }
  }

  void walk_to(std::size_t steps) {
    for_each_event_up_to(steps, [&](const Event& event) {
      if (event.kind == Event::predict) predict(event);
      for (int number = 0; number < event.readings && !system_.is_truth; ++number)
        update(event, number);
      if (has_left_the_model_) return;
      if (all_.size() > 1) compare(event);
      precisions_ += all_[0].p.diagonal().head(system_.dof).cwiseInverse();
      ++weighed_;
    });
  }

  /// Without its readings, a log's state would only stray.
  void skip_to(std::size_t steps) {
    for_each_event_up_to(steps, [&](const Event& event) {
      if (event.kind != Event::predict || plan_.replays) return;
      take_inputs(event);
      for_each_substep(all_.back(), event, [&](const Substep& /*part*/, double length) {
        system_.step(state_, inputs_, length);
      });
      has_left_the_model_ = !as_vector(state_).allFinite();
    });
  }

  double dt_of(const Event& event) const { return setup_.values[event.values + EventValues::dt]; }

  void take_inputs(const Event& event) {
    std::copy_n(setup_.values + event.values + EventValues::inputs, inputs_.size(),
                inputs_.begin());
  }

  VectorXd variances_of(const Event& event) const {
    const Source& source = plan_.description.sources[event.kind];
    const double* const values = setup_.values + event.values;
    return VectorXd::NullaryExpr(source.dof, [&](Eigen::Index i) {
      const int c = source.sensors[0].first_channel + static_cast<int>(i);
      const auto of = [&](ChannelField field) {
        return system_.is_truth ? setup_.truth(c, field) : setup_.assumed(c, field);
      };
      const double own = setup_.reading_traits().has_per_sample_noise
                             ? values[EventValues::sample_sigma(static_cast<int>(i))]
                             : 0;
      return std::pow(own > 0 ? own
                              : of(ChannelField::noise) + of(ChannelField::density) *
                                                              values[EventValues::root_sample_rate],
                      2);
    });
  }

  template <class Body>
  void for_each_substep(const WalkedCovariance& own, const Event& event, const Body& body) {
    const double start = to_seconds(plan_.timeline.event_times[next_]);
    double from = 0;
    for (const Substep& part : own.numerics.substeps(dt_of(event), own.finer)) {
      plan_.description.set_time(system_.model_parameters, start + from * dt_of(event));
      body(part, (part.end - std::exchange(from, part.end)) * dt_of(event));
    }
  }

  /// Returns the state that its steps lead to.
  Numbers propagate(WalkedCovariance& own, const Event& event, const VectorXd& noise) {
    const int moving = system_.moving;
    const Eigen::Index held = own.p.rows() - system_.dof;
    const double dt = dt_of(event);
    const double period = dt * setup_.values[event.values + EventValues::samples_per_dt];
    if (event.sample != sample_) {
      own.p.bottomRows(held).setZero();
      own.p.rightCols(held).setZero();
      own.p.diagonal().tail(held) = noise.tail(held);
      own.defect.tail(held).setZero();
    }
    const auto add_noise = [&](double share) {
      own.p.diagonal().head(moving) += share * dt * system_.densities.cwiseAbs2();
    };
    Numbers state = state_;
    for_each_substep(own, event, [&](const Substep& part, double length) {
      system_.step(state, inputs_, length, partials_);
      const auto f = partials_.leftCols(own.p.rows());
      if (has_continuous_noise()) add_noise(part.noise_before);
      own.p.topRows(moving) = f * own.p;
      own.p.leftCols(moving) = own.p * f.transpose();
      own.defect.head(moving) = f * own.defect;
      const auto g = partials_.rightCols(system_.channels - held);
      own.p.topLeftCorner(moving, moving) +=
          g * (period / length * noise.tail(g.cols())).asDiagonal() * g.transpose();
      if (has_continuous_noise()) add_noise(part.noise_after);
    });
    if (!has_continuous_noise()) add_noise(1);
    setup_.for_each_bias([&](int bias, int channel) {
      if (system_.is_truth) return;
      const double rate = setup_.assumed(channel, ChannelField::bias_decay_rate);
      own.p.row(moving + bias) *= std::exp(-rate * dt);
      own.p.col(moving + bias) *= std::exp(-rate * dt);
      own.p(moving + bias, moving + bias) +=
          std::pow(setup_.assumed(channel, ChannelField::bias_walk), 2) *
          gathered_variance(rate, dt);
    });
    return state;
  }

  void predict(const Event& event) {
    take_inputs(event);
    const VectorXd noise = variances_of(event);
    const Numbers reached = propagate(all_[0], event, noise);
    if (!as_vector(reached).allFinite() || !all_[0].p.allFinite()) return give_up(event);
    if (all_.size() > 1)
      all_[1].defect.head(system_.dof) +=
          as_vector(system_.functions.minus(propagate(all_[1], event, noise), reached));
    sample_ = event.sample;
    before_ = std::exchange(state_, reached);
    if (!plan_.description.steps_truth) return;
    // Noise takes a run to where the model may be stiffer than on the nominal trajectory.
    Numbers push(system_.dof);
    for (int i = 0; i < system_.moving; ++i)
      push[i] = system_.densities[i] * std::sqrt(dt_of(event)) *
                setup_.normal(Streams::initial_error, event.step * system_.moving + i);
    state_ = system_.functions.plus(state_, push);
    before_ = system_.functions.plus(before_, push);
  }

  /// If a far shorter step is not finite either, the step is not to blame.
  void give_up(const Event& event) {
    Numbers state = state_;
    system_.step(state, inputs_, 1e-9 * dt_of(event), partials_);
    has_left_the_model_ = true;
    if (as_vector(state).allFinite() && partials_.allFinite() &&
        request_.against == Against::finer_steps)
      found_.error = HUGE_VAL;
  }

  /// H, and then how the residual moves with the noise of the inputs.
  MatrixXd linearize(const Event& event, int number) {
    const Source& source = plan_.description.sources[event.kind];
    const int head = source.sights_landmarks ? EventValues::landmark_size : 0;
    const double* const entry = setup_.values + event.values + EventValues::readings +
                                std::ptrdiff_t{number} * (head + source.size);
    plan_.description.set_time(system_.model_parameters,
                               to_seconds(plan_.timeline.event_times[next_]));
    const auto linearize_at = [&](const Numbers& inputs) {
      system_.functions.linearize_residual(
          event.kind, state_, entry + head,
          {system_.model_parameters, head > 0 ? entry : nullptr, state_, inputs.data()}, linear_);
      return as_vector(linear_.value);
    };
    MatrixXd h = MatrixXd::Zero(source.rows, system_.dof + system_.channels);
    for (int c = 0; c < system_.channels && !plan_.description.measured_inputs.empty(); ++c) {
      const double by = 1e-6 * (1 + std::abs(inputs_[c]));
      Numbers less = inputs_;
      less[c] -= by;
      h.col(system_.dof + c) = linearize_at(less) / by;
      h.col(system_.dof + c) -= linearize_at(inputs_) / by;
    }
    linearize_at(inputs_);
    h.leftCols(system_.dof) =
        Eigen::Map<const MatrixXd>(linear_.jacobian.data(), system_.dof, source.rows).transpose();
    return h;
  }

  /// So wide a prior would spoil this walk's own digits, and a narrower one asks the same of a
  /// step.
  void narrow_a_wide_prior(const MatrixXd& h, const MatrixXd& noise) {
    constexpr double widest = 1e9;
    const auto seen = h.leftCols(all_[0].p.rows());
    const VectorXd explained = (seen * all_[0].p * seen.transpose()).diagonal();
    for (Eigen::Index m = 0; m < h.rows(); ++m) {
      if (!(explained[m] > 0)) continue;
      const double ratio = explained[m] / noise(m, m);
      found_.sharpest = std::max(found_.sharpest, ratio);
      if (ratio < widest || noise(m, m) == 0) continue;
      for (WalkedCovariance& own : all_) own.p *= widest / ratio;
      peak_sigmas_.setZero();
      return;
    }
  }

  void update(const Event& event, int number) {
    const MatrixXd partials = linearize(event, number);
    has_left_the_model_ = has_left_the_model_ || !partials.allFinite();
    if (has_left_the_model_) return;
    const MatrixXd by_noise = Eigen::Map<const MatrixXd>(
        linear_.by_noise.data(), plan_.description.sources[event.kind].dof, partials.rows());
    const MatrixXd noise = by_noise.transpose() * variances_of(event).asDiagonal() * by_noise;
    narrow_a_wide_prior(partials, noise);
    for (WalkedCovariance& own : all_) {
      const MatrixXd h = partials.leftCols(own.p.rows());
      const MatrixXd shared = h * own.p;
      MatrixXd innovation = shared * h.transpose() + noise;
      innovation.diagonal() *= 1 + 1e-10;  // For a sensor without noise
      own.spreads = innovation.diagonal();
      const Eigen::LDLT<MatrixXd> factors(innovation);
      const MatrixXd gain = factors.solve(shared).transpose();
      own.p -= gain * shared;
      own.p = ((own.p + own.p.transpose()) / 2).eval();
      own.defect -= gain * (h * own.defect);
      if (&own == all_.data()) take_reading(event, h, factors, gain);
    }
  }

  void take_reading(const Event& event, const MatrixXd& h, const Eigen::LDLT<MatrixXd>& innovation,
                    const MatrixXd& gain) {
    const auto nis_of = [&](const VectorXd& off) { return off.dot(innovation.solve(off)); };
    const std::vector<MovedReading>& moved = plan_.timeline.moved;
    const auto own = std::ranges::lower_bound(moved, next_, {}, &MovedReading::event);
    ++readings_[event.kind];
    if (own != moved.end() && own->event == next_) {
      found_.moved[event.kind] += nis_of(own->share * h.leftCols(system_.dof) *
                                         as_vector(system_.functions.minus(state_, before_))) /
                                  static_cast<double>(h.rows());
    }
    const VectorXd residual = as_vector(linear_.value);
    if (!plan_.replays || !follows_readings_ || plan_.filter.switches.match_nearest ||
        !(nis_of(residual) <= setup_.source(event, SourceField::gate)))
      return;
    const Numbers correction = as_numbers(-gain.topRows(system_.dof) * residual);
    state_ = system_.functions.plus(state_, correction);
    before_ = system_.functions.plus(before_, correction);
  }

  void raise(double error) {
    found_.error = std::isnan(error) ? HUGE_VAL : std::max(found_.error, error);
  }

  void compare(const Event& event) {
    constexpr double resolved = 1e-9;
    const VectorXd sigmas = all_[0].p.diagonal().head(system_.dof).cwiseMax(0).cwiseSqrt();
    const VectorXd sizes = as_vector(system_.functions.minus(state_, origin_)).cwiseAbs();
    peak_sigmas_ = peak_sigmas_.cwiseMax(sigmas);
    peak_states_ = peak_states_.cwiseMax(sizes);
    // A σ that starts at 0 is at first off by a large share of next to nothing.
    if (event.step < burn_in_) return;
    for (int i = 0; i < system_.dof; ++i) {
      // A state without noise of its own gets the rounding of the others.
      const bool has_noise =
          initial_sigmas_[i] > 0 || (i < system_.moving && system_.densities[i] > 0);
      const bool is_uncertain =
          sigmas[i] > resolved * (has_noise ? peak_sigmas_[i] : peak_sigmas_.maxCoeff());
      if (is_uncertain) raise(std::abs(std::sqrt(all_[1].p(i, i)) / sigmas[i] - 1));
      const double scale = is_uncertain
                               ? sigmas[i] + resolved * sizes[i]
                               : 1e-3 * (peak_states_[i] + peak_sigmas_[i]) +
                                     resolved * (peak_states_.maxCoeff() + peak_sigmas_.maxCoeff());
      if (all_[1].defect[i] != 0) raise(std::abs(all_[1].defect[i]) / scale / 10);
    }
    for (Eigen::Index m = 0; m < all_[0].spreads.size(); ++m) {
      if (all_[0].spreads[m] > 0)
        raise(std::abs(std::sqrt(all_[1].spreads[m] / all_[0].spreads[m]) - 1));
    }
  }

  const Plan& plan_;
  const WalkRequest& request_;
  DenseSetup setup_;
  WalkedSystem system_;
  std::vector<WalkedCovariance> all_;  ///< The more accurate one first
  Numbers state_;
  Numbers before_;  ///< The last step
  Numbers origin_;
  Numbers inputs_;
  VectorXd initial_sigmas_;
  VectorXd peak_sigmas_;
  VectorXd peak_states_;
  VectorXd precisions_;  ///< Summed over so many events
  double weighed_ = 0;
  MatrixXd partials_;
  Linearization linear_;
  std::vector<int> readings_;  ///< By source
  std::size_t next_ = 0;
  std::size_t burn_in_ = 0;
  std::uint32_t sample_ = UINT32_MAX;
  bool follows_readings_ = true;
  bool has_left_the_model_ = false;
  WalkFindings found_;
};

}  // namespace

WalkFindings walk_covariance(const Plan& plan, const WalkRequest& request) {
  return CovarianceWalk(plan, request).findings();
}

}  // namespace kfleet
