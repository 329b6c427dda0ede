#pragma once

#include <utility>

#include "kernels/filter/nees.hpp"
#include "kernels/run/event_update.hpp"

namespace kfleet {

/// Summed since the last epoch.
enum Recent { recent_nis, recent_dof, recent_expected, recent_used, recent_sums };

/// One instance's statistics and status.
template <class Model, class Context>
class Scorer {
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using Mask = decltype(T() < T());
  using State = Array<T, Whole::size>;
  static constexpr int states = Whole::dof;
  static constexpr int step_columns = layout_of<Model>().step_columns();
  static constexpr int run_sums = layout_of<Model>().run_sums();

  static constexpr bool is_alone =
      std::remove_reference_t<decltype(std::declval<Context&>().team())>::is_alone;

  /// Sums move into double this often, before f32 would start to drop small terms.
  static constexpr std::uint32_t epochs_per_flush = 128;

 public:
  KFLEET_FN explicit Scorer(Context& context) {
    KFLEET_UNROLL
    for (int column = 0; column < run_sums; ++column) context.clear_sum(column);
    clear_recent(context);
    context.run_status() = {T(0), T(-1), T(-1), T(-1)};
  }

  KFLEET_FN static void add(Context& context, RunSum column, const T& value) {
    context.add_to_sum(Layout::run(column), value);
  }

  KFLEET_FN void count(Context& context, const Evidence<T>& evidence, const T& expected_nis,
                       RunSum if_not_used) {
    count_if_used(context, evidence, expected_nis);
    add(context, if_not_used, select(evidence.used, nothing<T>(), T(1)));
  }

  KFLEET_FN void count_if_used(Context& context, const Evidence<T>& evidence,
                               const T& expected_nis) {
    const T used = select(evidence.used, T(1), T(0));
    add_to_recent(context, recent_nis, select(evidence.used, evidence.nis, T(0)));
    add_to_recent(context, recent_dof, used * constant<T>(evidence.dof));
    add_to_recent(context, recent_expected, used * expected_nis);
    add_to_recent(context, recent_used, used);
    fail_where(evidence.indefinite);
  }

  KFLEET_FN void fail_where(const Mask& indefinite) { indefinite_ = indefinite_ || indefinite; }

  template <class Posterior = PlainPosterior>
  KFLEET_FN void score(Context& context, const Event& event, const State& estimate,
                       const State& truth, const Posterior& posterior = {}) {
    const Parameters<Model, Context> parameters(context);
    const T* const p = context.team().covariance();
    const T has_truth((event.flags & Event::has_truth) != 0 ? Real(1) : Real(0));
    const auto known = [&](int i) { return parameters.state(i, StateField::scored) * has_truth; };
    const auto scored = [&](int i) { return known(i) > T(0); };
    [[maybe_unused]] bool shares = false;
    if constexpr (HasGainSchedule<Context>)
      shares = SharedEpoch<states, Context>::begins(context, event, scored);

    auto error = Whole::minus(estimate.data(), truth.data());
    T magnitude = recent(context, recent_nis);
    KFLEET_UNROLL
    for (int i = 0; i < states; ++i) {
      error[i] *= known(i);  // An estimate that is not finite stays so.
      const T squared = error[i] * error[i];
      context.add_to_sum(Layout::run_squared_error(i), squared);
      magnitude += squared + p[triangle_index(i, i)];
    }
    const Nees<T> nees = [&] {
      if constexpr (HasGainSchedule<Context>) {
        if (shares) return SharedEpoch<states, Context>::nees(context, error);
      }
      return nees_of(context.team(), posterior, own_error<Model>(estimate, error), scored);
    }();

    Array<T, step_columns> row;  // After the NEES, which needs the registers
    KFLEET_UNROLL
    for (int i = 0; i < states; ++i) {
      row[Layout::step(i, StepStateColumn::error)] = error[i];
      row[Layout::step(i, StepStateColumn::squared_error)] = error[i] * error[i];
      row[Layout::step(i, StepStateColumn::variance)] = p[triangle_index(i, i)];
    }
    row[Layout::step(StepColumn::nees)] = nees.value;
    row[Layout::step(StepColumn::nees_dof)] = nees.dof;
    row[Layout::step(StepColumn::nis)] = recent(context, recent_nis);
    row[Layout::step(StepColumn::nis_dof)] = recent(context, recent_dof);
    row[Layout::step(StepColumn::nis_expected)] = recent(context, recent_expected);
    row[Layout::step(StepColumn::used)] = recent(context, recent_used);
    if constexpr (!std::is_same_v<Posterior, PlainPosterior>) {
      for (int mode = 0; mode < filter_type_of<Model>().modes; ++mode)
        row[layout_of<Model>().step_mode(mode)] = posterior.mode_weights[mode];
      fail_where(posterior.indefinite);
    }
    context.add_to_step(event.sample, row);

    if (Uses<Model>::sampled(event) || Uses<Model>::record(context)) [[unlikely]] {
      inspect_epoch<Model>(context, event, posterior, estimate.item_by_item(), error.item_by_item(),
                           nees.value, nees.dof);
    }

    const T now(static_cast<Real>(event.sample));
    note_failure(context.run_status(), magnitude + nees.value, nees.indefinite || indefinite_, now);
    if ((event.flags & Event::has_truth) != 0)
      note_divergence(context.run_status(), parameters, nees.value, now);
    add_to_sums(context, nees, (event.flags & Event::past_burn_in) != 0);
    if (event.sample % epochs_per_flush == epochs_per_flush - 1) flush(context);
    if (Uses<Model>::trace(context)) trace(context, event.sample, estimate);
  }

  KFLEET_FN void finish(Context& context, const State& estimate) {
    constexpr Layout layout = layout_of<Model>();
    const RunStatus<T>& run_status = context.run_status();
    stop_sharing(context);
    flush(context);
    context.add_to_run(layout.run(RunOutcome::status), run_status.status);
    context.add_to_run(layout.run(RunOutcome::failed_at), run_status.failed_at);
    context.add_to_run(layout.run(RunOutcome::diverged_at), run_status.diverged_at);
    KFLEET_UNROLL
    for (int i = 0; i < Whole::size; ++i) context.add_to_run(layout.final_estimate(i), estimate[i]);
    KFLEET_UNROLL
    for (int i = 0; i < states; ++i) {
      context.add_to_run(layout.final_variance(i),
                         context.team().covariance()[triangle_index(i, i)]);
    }
  }

  /// After an epoch, which leaves nothing else to keep.
  KFLEET_FN static void serialize(Context& context, Serializer<Context>& serializer) {
    RunStatus<T>& run_status = context.run_status();
    serializer(run_status.status);
    serializer(run_status.failed_at);
    serializer(run_status.high_since);
    serializer(run_status.diverged_at);
  }

 private:
  KFLEET_FN static void note_failure(RunStatus<T>& run_status, const T& magnitude,
                                     const Mask& indefinite, const T& now) {
    // The margin below the largest number keeps the sums over time and instances finite too.
    const Mask finite = abs(magnitude) < constant<T>(is_single<T> ? 1e35 : 1e280);
    const Mask fails_now = run_status.failed_at < T(0) && (indefinite || !finite);
    const T cause = select(indefinite, constant<T>(static_cast<int>(Status::indefinite)),
                           constant<T>(static_cast<int>(Status::non_finite)));
    run_status.status = select(fails_now, cause, run_status.status);
    run_status.failed_at = select(fails_now, now, run_status.failed_at);
  }

  KFLEET_FN static void note_divergence(RunStatus<T>& run_status,
                                        const Parameters<Model, Context>& parameters, const T& nees,
                                        const T& now) {
    const Mask high = nees > parameters.setting(Setting::divergence_nees);
    run_status.high_since =
        select(high, select(run_status.high_since < T(0), now, run_status.high_since), T(-1));
    const Mask for_long =
        now - run_status.high_since >= parameters.setting(Setting::divergence_epochs);
    run_status.diverged_at = select(run_status.diverged_at < T(0) && high && for_long,
                                    run_status.high_since, run_status.diverged_at);
  }

  KFLEET_FN void add_to_sums(Context& context, const Nees<T>& nees, bool past_burn_in) {
    add(context, RunSum::used, recent(context, recent_used));
    if (past_burn_in) {
      add(context, RunSum::nees, nees.value);
      add(context, RunSum::nees_dof, nees.dof);
      add(context, RunSum::nis, recent(context, recent_nis));
      add(context, RunSum::nis_dof, recent(context, recent_dof));
      add(context, RunSum::nis_expected, recent(context, recent_expected));
      add(context, RunSum::nis_count, recent(context, recent_used));
    }
    clear_recent(context);
  }

  KFLEET_FN static void flush(Context& context) {
    KFLEET_UNROLL
    for (int column = 0; column < run_sums; ++column) {
      context.add_to_run(column, context.sum(column));
      context.clear_sum(column);
    }
  }

  KFLEET_FN static void trace(Context& context, std::uint32_t epoch, const State& estimate) {
    KFLEET_UNROLL
    for (int i = 0; i < Whole::size; ++i) context.trace(epoch, i, estimate[i]);
    KFLEET_UNROLL
    for (int i = 0; i < states; ++i) {
      context.trace(epoch, Whole::size + i, context.team().covariance()[triangle_index(i, i)]);
    }
    context.team().sync();
  }

  KFLEET_FN T recent(Context& context, Recent sum) const {
    return is_alone ? recent_[sum] : context.sum(run_sums + sum);
  }
  KFLEET_FN void add_to_recent(Context& context, Recent sum, const T& value) {
    if constexpr (is_alone) {
      recent_[sum] += value;
    } else {
      context.add_to_sum(run_sums + sum, value);
    }
  }
  KFLEET_FN void clear_recent(Context& context) {
    recent_.fill(T(0));
    static_for<is_alone ? 0 : recent_sums>([&](int sum) { context.clear_sum(run_sums + sum); });
  }

  ArrayIfAny<T, is_alone ? recent_sums : 0>
      recent_;  // A team's leader has them with its other sums.
  Mask indefinite_ = T(0) > T(0);
};

}  // namespace kfleet
