#pragma once

#include "kernels/run/estimator.hpp"
#include "kernels/run/event_loop.hpp"
#include "kernels/run/scorer.hpp"
#include "kernels/run/simulator.hpp"

namespace kfleet {

/// One instance on its way along the timeline: its world, its filter and its statistics.
template <class Model, class Context>
class Instance {
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;

 public:
  KFLEET_FN explicit Instance(Context& context)
      : simulator_(context),
        estimator_(context, simulator_.truth(state_in<Model>(
                                context, context.values() + Layout::initial_truth))),
        scorer_(context) {}

  KFLEET_FN void report(Context& context) { scorer_.finish(context, estimator_.estimate()); }

  KFLEET_RARE void keep(Context& context, bool saves) {
    Keeper<Context> keeper(context, saves);
    estimator_.keep(context, keeper);
    simulator_.keep(keeper);
    scorer_.keep(context, keeper);
  }

  KFLEET_STEP void predict(Context& context, const Event& event, const Real* values) {
    const auto inputs = corrected<Model, 0>(context, simulator_.step(context, event, values));
    if (context.launch().records_everything()) record_all(context, event.record, inputs);
    estimator_.predict(context, values, inputs.data());
  }

  KFLEET_STEP void score(Context& context, const Event& event, const Real* values) {
    scorer_.score(
        context, event, estimator_.estimate(),
        corrected_truth<Model>(context, simulator_.truth(state_in<Model>(context, values))));
  }

  template <int Source>
  KFLEET_STEP void measure(Context& context, const Event& event, const Real* values) {
    constexpr bool sights = sights_landmarks<SourceOf<Model, Source>>;
    constexpr int landmark_size = sights ? EventValues::landmark_size : 0;
    constexpr int stride = landmark_size + SensorsOf<Model, Source>::size;
    const bool match_nearest = sights && context.launch().switches.match_nearest;
    const T expected_nis =
        Parameters<Model, Context>(context).source(Source, SourceField::expected_nis);

    estimator_.record_state(context, event.record);
    typename Estimator<Model, Context>::template Update<Source> update(context, values, estimator_);
    const Real* entry = values + EventValues::readings;
    const int readings = sights ? event.readings : 1;
    for (int number = 0; number < readings; ++number, entry += stride) {
      Match<Model, Source, T> match{corrected<Model, Source>(
          context,
          simulator_.template read<Source>(context, event, entry + landmark_size, number))};
      if constexpr (sights) {
        match.landmark = landmark_at(entry);
        if (match_nearest) find_landmark(context, update, event.sample + number, match);
      }
      if constexpr (Whole::takes_own_logs) {
        if (context.launch().switches.has_own_logs) [[unlikely]] {
          skip_if_missing(context, entry, match);
        }
      }
      scorer_.count(context, update.apply(context, event, number, match), expected_nis,
                    match_nearest ? RunSum::unmatched : RunSum::gated);
    }
    estimator_.finish(context, update.correction());
    estimator_.record_state(context, event.record + Whole::size);
  }

 private:
  KFLEET_FN static Vec3<T> landmark_at(const Real* stored) {
    return {T(stored[0]), T(stored[1]), T(stored[2])};
  }

  /// The shared reading takes a missing one's place, so that the update stays finite.
  template <int Source>
  KFLEET_FN void skip_if_missing(Context& context, const Real* shared,
                                 Match<Model, Source, T>& match) {
    constexpr int size = SensorsOf<Model, Source>::size;
    static_for<size>([&](int i) { match.found = match.found && abs(match.reading[i]) >= T(0); });
    static_for<size>(
        [&](int i) { match.reading[i] = select(match.found, match.reading[i], T(shared[i])); });
    match.counts = match.found;
    scorer_.add(context, RunSum::gated, select(match.found, T(0), T(-1)));  // It is counted next.
  }

  /// The landmark of the map that gives the reading its smallest NIS, or one that is drawn.
  template <class Update, int Source>
  KFLEET_FN static void find_landmark(Context& context, const Update& update, std::uint32_t sample,
                                      Match<Model, Source, T>& match) {
    const TimelineView<Real>& timeline = context.launch().timeline;
    const Real* stored = context.values() + layout_of<Model>().landmarks();
    const bool draws = context.launch().switches.draws_matches;
    Lottery<T> lottery(
        draws ? context.ticket(sample) : T(0),
        Parameters<Model, Context>(context).source(Source, SourceField::outlier_cost));
    Vec3<T> best = landmark_at(stored);
    T least = constant<T>(1e37);
    for (std::uint32_t l = 0; l < timeline.landmark_count; ++l) {
      const Vec3<T> candidate = landmark_at(stored);
      const auto weighed = update.weigh(context, match.reading.data(), candidate);
      const auto wins = draws ? lottery.offer(weighed.nis, weighed.weight) : weighed.nis < least;
      least = select(wins, weighed.nis, least);
      best = {select(wins, candidate.x, best.x), select(wins, candidate.y, best.y),
              select(wins, candidate.z, best.z)};
      stored += EventValues::landmark_size;
    }
    match.landmark = best;
    if (!draws) return;
    match.found = least < constant<T>(1e37);
    context.add_to_run(layout_of<Model>().cost(), lottery.cost());
  }

  Simulator<Model, Context> simulator_;
  Estimator<Model, Context> estimator_;
  Scorer<Model, Context> scorer_;
};

}  // namespace kfleet
