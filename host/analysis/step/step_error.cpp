#include "host/analysis/step/step_error.hpp"

#include "host/analysis/budget/assumed.hpp"
#include "host/engine/dense/corrections.hpp"
#include "host/engine/dense/differences.hpp"
#include "host/engine/plan/thinning.hpp"

namespace kfleet {
namespace {

/// A NaN counts as the largest.
void raise_error(double& error, double ratio_of_variances) {
  const double off = std::abs(std::sqrt(ratio_of_variances) - 1);
  error = std::isnan(off) ? HUGE_VAL : std::max(error, off);
}

/// Errors as large as `exact` says, judged by `thinned`, over their number. Each σ may be right and
/// this wrong, where states are closely correlated.
double nees_ratio(const RowMatrix& exact, const RowMatrix& thinned) {
  constexpr double resolved = 1e-10;
  const Eigen::VectorXd scales = exact.diagonal().unaryExpr(
      [](double variance) { return variance > 0 ? 1 / std::sqrt(variance) : 0; });
  const auto correlations = [&](const RowMatrix& covariance) {
    Eigen::MatrixXd scaled = scales.asDiagonal() * covariance * scales.asDiagonal();
    scaled.diagonal().array() += resolved;
    return scaled;
  };
  return Eigen::LLT<Eigen::MatrixXd>(correlations(thinned)).solve(correlations(exact)).trace() /
         static_cast<double>(scales.size());
}

class StepWalk {
 public:
  StepWalk(const Plan& plan, const Sparsity& sparsity)
      : plan_(plan),
        sparsity_(sparsity),
        // The run is the same for every seed, and so is the kernel.
        setup_{plan.description, plan.functions(), plan.filter.parameters.data(),
               plan.timeline.values.data(), RunNormals(0, 0)},
        sensors_(setup_),
        slots_(slots_of_the_step(plan.description)),
        model_parameters_(setup_.model_parameters()),
        state_(sensors_.initial_estimate()),
        inputs_(plan.description.sources[0].size),
        exact_(setup_, plan.layout().dof),
        thinned_(setup_, plan.layout().dof) {
    const Numbers truth = corrected_truth(setup_, sensors_.truth(Layout::initial_truth));
    setup_.for_each_bias([&](int bias, int channel) {
      const int i = plan.description.core_size + bias;
      state_[i] = plan.filter.knows_initial_biases() ? truth[i]
                                                     : setup_.assumed(channel, ChannelField::bias);
    });
  }

  double error() {
    // Not at the epochs, since the estimates must not depend on their rate.
    constexpr Nanoseconds period = 100'000'000;
    Nanoseconds due = period;
    for (std::size_t e = 0; e < plan_.timeline.events.size() && error_ <= step_tolerance; ++e) {
      const Event& event = plan_.timeline.events[e];
      if (event.kind == Event::predict && plan_.timeline.event_times[e] >= due) {
        due = plan_.timeline.event_times[e] + period;
        compare(plan_.timeline.event_times[e]);
      }
      if (event.kind == Event::predict) predict(event);
      if (event.kind != Event::predict && event.kind != Event::epoch) update(event);
    }
    compare(plan_.scenario.duration);
    return error_;
  }

 private:
  Numbers read(const Event& event, int number) const {
    Numbers reading = sensors_.read(event, number);
    return plan_.filter.switches.corrects_readings ? corrected(setup_, event.kind, reading)
                                                   : reading;
  }

  void predict(const Event& event) {
    const Description& description = plan_.description;
    const int dof = plan_.layout().dof;
    const int channels = description.sources[0].dof;
    const double* const values = setup_.values + event.values;
    inputs_ = now_.ideal = read(event, 0);
    sensors_.walk_biases(event);
    description.set_time(model_parameters_, values);
    setup_.functions.linearize_step(state_, inputs_.data(), values[EventValues::dt],
                                    model_parameters_, now_.filter);
    exact_.predict(event, now_);
    thin(sparsity_, slots_, description.core_dof, [&](int i, int j) -> double& {
      return j < dof ? now_.filter.jacobian[i * dof + j]
                     : now_.filter.by_noise[i * channels + j - dof];
    });
    thinned_.predict(event, now_);
    std::ranges::copy(now_.filter.value, state_.begin());
    for (std::size_t b = 0; b < exact_.kept().size(); ++b)
      state_[description.core_size + b] *= exact_.kept()[b];
  }

  void update(const Event& event) {
    sensors_.catch_up(event);
    plan_.description.set_time(model_parameters_, setup_.values + event.values);
    for (int number = 0; number < event.readings; ++number) {
      setup_.functions.linearize_residual(
          event.kind, state_, read(event, number).data(),
          {model_parameters_, sensors_.landmark(event, number), state_, inputs_.data()},
          now_.filter);
      const RowMatrix& gain = exact_.update(event, now_, -1);
      state_ = setup_.functions.plus(state_,
                                     as_numbers(-gain.lazyProduct(as_vector(now_.filter.value))));
      thinned_.update(event, now_, -1);
    }
  }

  void compare(Nanoseconds time) {
    constexpr int nees_samples = 32;
    for (int i = 0; i < plan_.layout().dof; ++i) {
      if (thinned_.variance(i) != exact_.variance(i))
        raise_error(error_, thinned_.variance(i) / exact_.variance(i));
    }
    if (time < next_nees_) return;
    next_nees_ = time + plan_.scenario.duration / nees_samples;
    raise_error(error_, nees_ratio(exact_.covariance(), thinned_.covariance()));
  }

  const Plan& plan_;
  const Sparsity& sparsity_;
  DenseSetup setup_;
  DenseSensors sensors_;
  std::vector<int> slots_;
  Numbers model_parameters_;
  Numbers state_;
  Numbers inputs_;
  LinearEvent now_;
  AssumedCovariance exact_;
  AssumedCovariance thinned_;
  Nanoseconds next_nees_ = 0;
  double error_ = 0;
};

}  // namespace

double step_error(const Plan& plan, const Sparsity& sparsity) {
  return StepWalk(plan, sparsity).error();
}

}  // namespace kfleet
