#pragma once

// What only some events or instances pay for: the per-block statistics, the likelihood and the
// record.

#include "kernels/filter/likelihood.hpp"
#include "kernels/filter/nees.hpp"
#include "kernels/filter/team.hpp"
#include "kernels/filter/update.hpp"
#include "kernels/forms/posterior.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// A reading, and what the filter takes it to be of.
template <class Model, int Source, class T>
struct Match {
  using Mask = decltype(T() < T());

  Array<T, SensorsOf<Model, Source>::size> reading;
  Vec3<T> landmark{T(0), T(0), T(0)};
  T born = T(-1);             ///< The birth of a landmark that the filter mapped
  Mask found = T(0) < T(1);   ///< If not, it is taken for a false reading.
  Mask counts = T(0) < T(1);  ///< If not, the lane has no such reading.

  KFLEET_FN Match item_by_item() const {
    return {reading.item_by_item(), {landmark.x, landmark.y, landmark.z}, born, found, counts};
  }
};

template <class Model, class Context>
KFLEET_FN bool inspects(const Context& context, const Event& event) {
  return Uses<Model>::sampled(event) || Uses<Model>::switches(context).weighs ||
         Uses<Model>::whole_record(context);
}

/// Where readings may be left out, none costs more than a false one. That cost does not depend on
/// the assumed noise, so a filter gains nothing by gating what it cannot explain.
template <class Context, class Model, int Source, class T, int Rows, class Mask>
KFLEET_FN T cost_of_reading(const Context& context, const typename Context::Real* values,
                            const Match<Model, Source, T>& /*match*/,
                            const Innovation<T, Rows>& innovation, const Mask& used) {
  const Parameters<Model, Context> parameters(context);
  const Switches switches = Uses<Model>::switches(context);
  const bool matched = sights_landmarks<SourceOf<Model, Source>> && switches.match_nearest;
  const T outlier = parameters.source(values, Source, SourceField::outlier_cost);
  const T cost = cost_of(innovation.nis, innovation.weight) +
                 parameters.source(values, Source, SourceField::scale_cost);
  if (matched && switches.draws_matches) return select(used, cost, outlier);
  const T gate = matched ? T(0) : parameters.source(Source, SourceField::gate);
  return select(gate < constant<T>(1e30) && cost > outlier, outlier, cost);
}

/// Give it copies, which lets the caller keep its own in registers.
template <class Context, class Model, int Source, class T, int Rows, class Mask>
KFLEET_RARE void inspect_reading(Context& context, const Event& event, int number,
                                 const Match<Model, Source, T>& match,
                                 const Innovation<T, Rows>& innovation, Mask used) {
  constexpr Layout layout = layout_of<Model>();
  constexpr int size = SensorsOf<Model, Source>::size;
  const auto* const values = context.values() + event.values;
  if (Uses<Model>::switches(context).weighs) {
    context.add_to_run(
        layout.cost(),
        select(match.counts, cost_of_reading(context, values, match, innovation, used), T(0)));
  }
  if (Uses<Model>::sampled(event)) {
    context.add_to_run(layout.sampled_used(Source), select(used, T(1), T(0)));
    context.add_to_run(layout.sampled_offered(Source), select(match.counts, T(1), T(0)));
    const T expected =
        Parameters<Model, Context>(context).source(values, Source, SourceField::expected_nis);
    context.add_to_run(layout.sampled(event.time_window(), WindowSum::nis),
                       select(used, innovation.nis, T(0)));
    context.add_to_run(layout.sampled(event.time_window(), WindowSum::nis_expected),
                       select(used, expected, T(0)));
    KFLEET_UNROLL_ON_DEVICE
    for (int m = 0; m < Rows; ++m) {
      const T share =
          innovation.decorrelated[m] * innovation.decorrelated[m] * innovation.weight[m];
      context.add_to_run(layout.sampled_nis(Shape<Model>::template channels_before<Source> + m),
                         select(used, share, T(0)));
      if (!layout.readings.has_per_sample_noise || !layout.has_channel(values, m)) continue;
      context.add_to_run(
          layout.sampled_expected(Shape<Model>::template channels_before<Source> + m),
          select(used, expected / T(layout.rows_present(values, Rows)), T(0)));
    }
  }
  if (!Uses<Model>::whole_record(context)) return;
  Array<T, RecordedReading::size(size, Rows)> row{
      {T(1), match.born, match.landmark.x, match.landmark.y, match.landmark.z}};
  static_for<size>([&](int i) { row[RecordedReading::numbers + i] = match.reading[i]; });
  static_for<Rows>([&](int m) {
    row[RecordedReading::numbers + size + m] =
        layout.has_channel(values, m) ? innovation.decorrelated[m] * sqrt(innovation.weight[m])
                                      : T(0);
  });
  const std::size_t place = event.record + layout.recorded_readings() +
                            std::size_t{1} * number * RecordedReading::size(size, Rows);
  KFLEET_UNROLL_ON_DEVICE
  for (int i = 0; i < RecordedReading::size(size, Rows); ++i)
    context.record(place + i, select(used, row[i], T(0)));
}

/// A small block is copied out. A large one is the whole state with the rest left out.
template <class Model, int Count, class Context, class Posterior, class T, int States>
KFLEET_FN Nees<T> block_nees(Context& context, [[maybe_unused]] const Posterior& posterior,
                             int first, const Array<T, States>& errors) {
  const Parameters<Model, Context> parameters(context);
  const auto is_scored = [&](int i) { return parameters.state(i, StateField::scored) > T(0); };
  if constexpr (Count > 3 || Posterior::has_factors) {
    return nees_of(context.team(), posterior, errors, [&](int i) {
      return is_scored(i) && T(i >= first && i < first + Count ? 1 : 0) > T(0);
    });
  } else {
    SoloTeam<T, Count> part;
    Array<T, Count> error;
    static_for<Count * Count>([&](int cell) {
      const int i = cell / Count;
      const int j = cell % Count;
      error[i] = errors[first + i];
      part.covariance()[triangle_index(i, j)] =
          context.team().covariance()[triangle_index(first + i, first + j)];
    });
    return normalized_error<Count>(part, error, [&](int i) { return is_scored(first + i); });
  }
}

template <class Model, int Count, class Context, class Posterior, class Errors>
KFLEET_FN void add_block_nees(Context& context, const Posterior& posterior, int block, int first,
                              const Errors& errors) {
  const auto nees = block_nees<Model, Count>(context, posterior, first, errors);
  context.add_to_run(layout_of<Model>().sampled(block, BlockSum::nees), nees.value);
  context.add_to_run(layout_of<Model>().sampled(block, BlockSum::dof), nees.dof);
}

template <class Model, class Context, class T, int Size>
KFLEET_FN void record_estimate(Context& context, std::uint32_t epoch,
                               const Array<T, Size>& estimate) {
  constexpr int states = Shape<Model>::dof;
  const Recorded recorded = Uses<Model>::switches(context).recorded;
  const T* const p = context.team().covariance();
  const std::size_t place =
      std::size_t{epoch} * recorded_estimate_size(layout_of<Model>(), recorded);
  record_all(context, place, estimate);
  KFLEET_UNROLL_ON_DEVICE
  for (int i = 0; i < states; ++i) {
    if (recorded == Recorded::variances) context.record(place + Size + i, p[triangle_index(i, i)]);
  }
  KFLEET_UNROLL_ON_DEVICE
  for (int i = 0; i < triangle_size(states); ++i) {
    if (recorded == Recorded::covariances) context.record(place + Size + i, p[i]);
  }
}

template <class Model, class Context, class Posterior, class T, int Size, int States>
KFLEET_RARE void inspect_epoch(Context& context, const Event& event, Posterior posterior,
                               const Array<T, Size>& estimate, const Array<T, States>& error,
                               T nees, T dof) {
  using Motion = typename Model::Motion;
  constexpr Layout layout = layout_of<Model>();
  const T* const p = context.team().covariance();
  if (Uses<Model>::whole_record(context)) {
    record_all(context, event.record, estimate);
    record_all(context, event.record + Size, error);
    KFLEET_UNROLL_ON_DEVICE
    for (int i = 0; i < triangle_size(States); ++i)
      context.record(event.record + layout.recorded_covariance() + i, p[i]);
  } else if (Uses<Model>::record(context)) {
    record_estimate<Model>(context, event.sample, estimate);
  }
  if (Uses<Model>::sampled(event)) {
    const Array<T, States> own = own_error<Model>(estimate, error);
    context.add_to_run(layout.sampled_instants(), T(1));
    context.add_to_run(layout.sampled(event.time_window(), WindowSum::nees), nees);
    context.add_to_run(layout.sampled(event.time_window(), WindowSum::dof), dof);
    static_for<Motion::count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      add_block_nees<Model, Motion::template At<b>::dof>(context, posterior, b,
                                                         Motion::template dof_before<b>, own);
    });
    for_each_sensor<Model>([&](auto place) {
      using Place = decltype(place);
      if constexpr (Place::has_bias_state)
        add_block_nees<Model, Place::dof>(context, posterior, Motion::count + Place::sensor,
                                          Place::bias_state, own);
    });
    KFLEET_UNROLL_ON_DEVICE
    for (int i = 0; i < States; ++i) {
      context.add_to_run(layout.sampled(i, StateSum::error), error[i]);
      const T variance = p[triangle_index(i, i)];
      const T normalized = select(variance > T(0), own[i] / sqrt(variance), T(0));
      context.add_to_run(layout.sampled(i, StateSum::normalized), normalized);
      context.add_to_run(layout.sampled(i, StateSum::squared_normalized), normalized * normalized);
      KFLEET_UNROLL_ON_DEVICE
      for (int k = 1; k <= 3; ++k) {
        const auto within = own[i] * own[i] <= constant<T>(k * k) * variance;
        context.add_to_run(layout.sampled(i, StateSum::error) + k, select(within, T(1), T(0)));
      }
    }
  }
  context.team().sync();
}

}  // namespace kfleet
