#pragma once

#include "kernels/forms/imm.hpp"
#include "kernels/forms/particles.hpp"
#include "kernels/run/event_loop.hpp"
#include "kernels/run/known_map.hpp"
#include "kernels/run/observation_group.hpp"
#include "kernels/run/scorer.hpp"
#include "kernels/run/simulator.hpp"

namespace kfleet {

template <class Model, class Context>
using FilterOf = std::conditional_t<
    filter_type_of<Model>().is(FilterKind::particle), ParticleFilter<Model, Context>,
    std::conditional_t<(filter_type_of<Model>().modes > 0), InteractingModes<Model, Context>,
                       std::conditional_t<filter_type_of<Model>().works_on_roots(),
                                          RootFilter<Model, Context>, Estimator<Model, Context>>>>;

/// One instance on its way along the timeline: its truth model, its filter and its statistics.
template <class Model, class Context>
class Instance {
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using Filter = FilterOf<Model, Context>;
  static constexpr int late_sources =
      reading_traits_of<Model>().has_delays ? Whole::sources - 1 : 0;

 public:
  KFLEET_FN explicit Instance(Context& context)
      : simulators_{{Simulator<Model, Context>(context)}},
        estimator_(context, simulators_[0].truth(state_in<Model>(
                                context, context.values() + Layout::initial_truth))),
        scorer_(context) {
    static_for<late_sources>([&](auto source) { simulators_[1 + source] = simulators_[0]; });
  }

  KFLEET_FN void report(Context& context) { scorer_.finish(context, estimator_.estimate()); }

  KFLEET_RARE void serialize(Context& context, bool saves) {
    Serializer<Context> serializer(context, saves);
    estimator_.serialize(context, serializer);
    simulators_[0].serialize(serializer);
    scorer_.serialize(context, serializer);
    static_for<late_sources>([&](auto source) { simulators_[1 + source].serialize(serializer); });
  }

  KFLEET_STEP void predict(Context& context, const Event& event, const Real* values) {
    const auto inputs = corrected<Model, 0>(context, simulators_[0].step(context, event, values));
    if (Uses<Model>::whole_record(context))
      record_all(context, event.record, inputs.item_by_item());
    estimator_.predict(context, values, inputs.data());
  }

  KFLEET_STEP void score(Context& context, const Event& event,
                         [[maybe_unused]] const Real* values) {
    if constexpr (filter_type_of<Model>().smooths) {
      typename Filter::State saved_truth;
      estimator_.smoother().load(context, event.sample, estimator_.state(), saved_truth);
      scorer_.score(context, event, estimator_.estimate(), saved_truth);
    } else {
      const auto posterior = estimator_.publish(context);
      scorer_.score(context, event, estimator_.estimate(), truth(context, values), posterior);
    }
  }

  KFLEET_STEP void smooth(Context& context, const Event& event, const Real* values) {
    if (event.kind == Event::smooth) return estimator_.smoother().go_back_to(context, event.sample);
    scorer_.fail_where(estimator_.publish(context).indefinite);
    estimator_.smoother().save(context, event.sample, estimator_.estimate(),
                               truth(context, values));
  }

  template <int Source>
  KFLEET_STEP void measure(Context& context, const Event& event, const Real* values) {
    estimator_.record_state(context, event.record);
    typename Filter::template Update<Source> update(context, values, estimator_);
    if constexpr (late_sources > 0) {
      if ((event.flags & Event::late) != 0) catch_up<Source>(context, event, values);
    }
    if constexpr (observes<Source> && groups_observations &&
                  !AppliesJacobian<SourceOf<Model, Source>>) {
      apply_in_groups<Source>(context, event, values, update);
    } else {
      apply_in_turn<Source>(context, event, values, update);
    }
    update.finish(context, estimator_);
    estimator_.record_state(context, event.record + Whole::size);
  }

 private:
  template <int Source>
  static constexpr bool observes = sights_landmarks<SourceOf<Model, Source>>;
  template <int Source>
  static constexpr int landmark_size = observes<Source> ? EventValues::landmark_size : 0;
  static constexpr bool groups_observations = requires { Context::observations_at_once; }
  &&!filter_type_of<Model>().is(FilterKind::particle) &&
      !filter_type_of<Model>().works_on_roots() && !filter_type_of<Model>().matches_jointly;

  /// The entry of a reading in its event's values: its landmark, if it observes one, and then its
  /// numbers.
  template <int Source>
  KFLEET_FN static const Real* entry_of(const Real* values, int number) {
    return values + EventValues::readings +
           std::ptrdiff_t{number} * (landmark_size<Source> + SensorsOf<Model, Source>::size);
  }

  template <int Source, class Update>
  KFLEET_FN void apply_in_turn(Context& context, const Event& event, const Real* values,
                               Update& update) {
    const int readings = observes<Source> ? event.readings : 1;
    constexpr bool matches_jointly = observes<Source> && filter_type_of<Model>().matches_jointly;
    if constexpr (matches_jointly) {
      JointMatches<Model, Context, Source>(context, readings)
          .find(context, update.linearized(context), readings,
                [&](int number) { return read<Source>(context, event, values, number); });
    }
    const auto apply = [&](int number) {
      Match<Model, Source, T> match{read<Source>(context, event, values, number)};
      if constexpr (matches_jointly) {
        JointMatches<Model, Context, Source>(context, readings).give(context, number, match);
      } else if constexpr (observes<Source>) {
        identify(context, event, values, number, update, match);
      }
      if constexpr (Whole::takes_per_run_logs) {
        if (Uses<Model>::switches(context).has_per_run_logs) [[unlikely]] {
          skip_if_missing(context, entry_of<Source>(values, number), match);
        }
      }
      count<Source>(context, values, update.apply(context, event, number, match));
    };
    // Written out side by side, observations share all that depends on the state alone.
    constexpr int abreast = observes<Source> && Lean<Model> && is_plain_ekf<Model> &&
                                    !usage_of<Model>().switches.match_nearest
                                ? 4
                                : 1;
    for (int first = 0; first < readings; first += abreast) {
      KFLEET_UNROLL_ON_DEVICE
      for (int place = 0; place < abreast; ++place) {
        if (first + place == readings) break;
        apply(first + place);
      }
    }
  }

  /// The nearest landmark depends on the updates before it, so such a group has one observation.
  template <int Source, class Update>
  KFLEET_FN void apply_in_groups(Context& context, const Event& event, const Real* values,
                                 Update& update) {
    const int most =
        Uses<Model>::switches(context).match_nearest ? 1 : Context::observations_at_once;
    ObservationGroup<Model, Source, T, Context::observations_at_once> group;
    for (int first = 0; first < event.readings; first += most) {
      const int size = event.readings - first < most ? event.readings - first : most;
      auto found = T(0) < T(1);
      for (int place = 0; place < size; ++place) {
        Match<Model, Source, T> match{read<Source>(context, event, values, first + place)};
        identify(context, event, values, first + place, update, match);
        group.set(place, match);
        found = match.found;
      }
      group.linearize(update, size, context.is_alone());
      for (int place = 0; place < size; ++place) {
        auto match = group.match(place);
        match.found = found;
        count<Source>(context, values,
                      update.apply(context, event, first + place, match, group.rows(place)));
      }
    }
  }

  template <int Source, class Update>
  KFLEET_FN static void identify(Context& context, const Event& event, const Real* values,
                                 int number, Update& update, Match<Model, Source, T>& match) {
    match.landmark = landmark_at<T>(entry_of<Source>(values, number));
    if (Uses<Model>::switches(context).match_nearest)
      find_landmark(context, update.linearized(context), values, event.sample + number, match);
  }

  template <int Source>
  KFLEET_FN void count(Context& context, const Real* values, const Evidence<T>& evidence) {
    const bool match_nearest = observes<Source> && Uses<Model>::switches(context).match_nearest;
    scorer_.count(
        context, evidence,
        Parameters<Model, Context>(context).source(values, Source, SourceField::expected_nis),
        match_nearest ? RunSum::unmatched : RunSum::gated);
  }

  KFLEET_FN auto truth(Context& context, const Real* values) const {
    return corrected_truth<Model>(context, simulators_[0].truth(state_in<Model>(context, values)));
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

  /// A late source senses a truth of its own, which takes the same steps at other times.
  template <int Source>
  KFLEET_FN void catch_up(Context& context, const Event& event, const Real* values) {
    const Event* const end = &event + static_cast<int>(values[EventValues::end_missed]);
    for (const Event* missed = &event + static_cast<int>(values[EventValues::first_missed]);
         missed < end; ++missed) {
      if (missed->kind == Event::predict)
        simulators_[Source].step(context, *missed, context.values() + missed->values);
    }
  }

  template <int Source>
  KFLEET_FN auto read(Context& context, const Event& event, const Real* values, int number) const {
    const Real* const ideal = entry_of<Source>(values, number) + landmark_size<Source>;
    if constexpr (late_sources > 0) {
      if ((event.flags & Event::late) != 0) {
        Event taken = event;
        taken.values -= EventValues::taken_before;
        return corrected<Model, Source>(
            context, simulators_[Source].template read<Source>(context, taken, ideal, number));
      }
    }
    return corrected<Model, Source>(
        context, simulators_[0].template read<Source>(context, event, ideal, number));
  }

  /// The instance's own, and then one for each source that may be late
  Array<Simulator<Model, Context>, 1 + late_sources> simulators_;
  Filter estimator_;
  Scorer<Model, Context> scorer_;
};

}  // namespace kfleet
