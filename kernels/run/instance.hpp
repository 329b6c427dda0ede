#pragma once

#include "kernels/forms/imm.hpp"
#include "kernels/forms/particles.hpp"
#include "kernels/run/event_loop.hpp"
#include "kernels/run/known_map.hpp"
#include "kernels/run/scorer.hpp"
#include "kernels/run/simulator.hpp"

namespace kfleet {

template <class Model, class Context>
using FilterOf = std::conditional_t<
    form_of<Model>().is(FilterKind::particle), ParticleFilter<Model, Context>,
    std::conditional_t<(form_of<Model>().modes > 0), InteractingModes<Model, Context>,
                       std::conditional_t<form_of<Model>().works_on_roots(),
                                          RootFilter<Model, Context>, Estimator<Model, Context>>>>;

/// One instance on its way along the timeline: its world, its filter and its statistics.
template <class Model, class Context>
class Instance {
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using Filter = FilterOf<Model, Context>;
  static constexpr int late_sources = form_of<Model>().has_delays ? Whole::sources - 1 : 0;

 public:
  KFLEET_FN explicit Instance(Context& context)
      : simulators_{{Simulator<Model, Context>(context)}},
        estimator_(context, simulators_[0].truth(state_in<Model>(
                                context, context.values() + Layout::initial_truth))),
        scorer_(context) {
    static_for<late_sources>([&](auto source) { simulators_[1 + source] = simulators_[0]; });
  }

  KFLEET_FN void report(Context& context) { scorer_.finish(context, estimator_.estimate()); }

  KFLEET_RARE void keep(Context& context, bool saves) {
    Keeper<Context> keeper(context, saves);
    estimator_.keep(context, keeper);
    simulators_[0].keep(keeper);
    scorer_.keep(context, keeper);
    static_for<late_sources>([&](auto source) { simulators_[1 + source].keep(keeper); });
  }

  KFLEET_STEP void predict(Context& context, const Event& event, const Real* values) {
    const auto inputs = corrected<Model, 0>(context, simulators_[0].step(context, event, values));
    if (context.launch().records_everything()) record_all(context, event.record, inputs);
    estimator_.predict(context, values, inputs.data());
  }

  KFLEET_STEP void score(Context& context, const Event& event,
                         [[maybe_unused]] const Real* values) {
    if constexpr (form_of<Model>().smooths) {
      typename Filter::State saved_truth;
      estimator_.smoother().load(context, event.sample, estimator_.state(), saved_truth);
      scorer_.score(context, event, estimator_.estimate(), saved_truth);
    } else {
      const auto belief = estimator_.publish(context);
      scorer_.score(context, event, estimator_.estimate(), truth(context, values), belief);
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
    constexpr bool sights = sights_landmarks<SourceOf<Model, Source>>;
    constexpr int landmark_size = sights ? EventValues::landmark_size : 0;
    constexpr int stride = landmark_size + SensorsOf<Model, Source>::size;
    const bool match_nearest = sights && context.launch().switches.match_nearest;
    const T expected_nis =
        Parameters<Model, Context>(context).source(values, Source, SourceField::expected_nis);

    estimator_.record_state(context, event.record);
    typename Filter::template Update<Source> update(context, values, estimator_);
    const Real* entry = values + EventValues::readings;
    const int readings = sights ? event.readings : 1;
    if constexpr (late_sources > 0) {
      if ((event.flags & Event::late) != 0) catch_up<Source>(context, event, values);
    }
    constexpr bool matches_jointly = sights && form_of<Model>().matches_jointly;
    if constexpr (matches_jointly) {
      JointMatches<Model, Context, Source>(context, readings)
          .find(context, update.linearized(context), readings, [&](int number) {
            return read<Source>(context, event, entry + number * stride + landmark_size, number);
          });
    }
    for (int number = 0; number < readings; ++number, entry += stride) {
      Match<Model, Source, T> match{read<Source>(context, event, entry + landmark_size, number)};
      if constexpr (matches_jointly) {
        JointMatches<Model, Context, Source>(context, readings).give(context, number, match);
      } else if constexpr (sights) {
        match.landmark = landmark_at<T>(entry);
        if (match_nearest)
          find_landmark(context, update.linearized(context), values, event.sample + number, match);
      }
      if constexpr (Whole::takes_own_logs) {
        if (context.launch().switches.has_own_logs) [[unlikely]] {
          skip_if_missing(context, entry, match);
        }
      }
      scorer_.count(context, update.apply(context, event, number, match), expected_nis,
                    match_nearest ? RunSum::unmatched : RunSum::gated);
    }
    update.finish(context, estimator_);
    estimator_.record_state(context, event.record + Whole::size);
  }

 private:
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
  KFLEET_FN auto read(Context& context, const Event& event, const Real* ideal, int number) const {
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
