#pragma once

#include "kernels/forms/invariant_map.hpp"
#include "kernels/map/landmarks.hpp"
#include "kernels/map/map_scorer.hpp"
#include "kernels/map/map_simulator.hpp"
#include "kernels/map/matching.hpp"
#include "kernels/map/tentatives.hpp"
#include "kernels/run/event_loop.hpp"
#include "kernels/run/scorer.hpp"

namespace kfleet {

/// One instance of a mapping model on its way along the timeline. A back end may stop it between
/// events, copy it, and go on.
///
/// A scan is read, matched against the map as it was before the scan, and applied as one stacked
/// update. Then poor landmarks go, and observations of new ones are added from the corrected state.
template <class Model, class Context>
class MappingInstance {
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using Mask = decltype(T() < T());
  using LandmarkModel = Observations<Model, T>;
  using Point = typename LandmarkModel::Point;
  using Filter = Estimator<Model, Context>;
  using TruthModel = MapSimulator<Model, Context>;
  using Settings = Parameters<Model, Context>;
  static constexpr int states = Whole::dof;
  static constexpr int dof = LandmarkModel::dof;

 public:
  /// If the back end `flushes`, it takes the pending rows off after each scan itself.
  KFLEET_FN MappingInstance(Context& context, const MapMemoryOf<Model, T>& memory, bool flushes)
      : simulator_(context),
        filter_(context, simulator_.truth(context.values() + Layout::initial_truth)),
        scorer_(context),
        map_(memory),
        back_end_flushes_(flushes) {
    correction_.fill(T(0));
    start_map(context.team(), map_, context.values() + layout_of<Model>().landmarks());
  }

  KFLEET_FN MapCovariance<Model, T>& map() { return map_; }

  KFLEET_FN void report(Context& context) { scorer_.finish(context, filter_.estimate()); }

  KFLEET_FN void score_map(Context& context, int first_slot, int end_slot) {
    outcome_.score_slots(context, map_, first_slot, end_slot);
  }

  KFLEET_RARE void serialize(Context& context, bool saves) {
    Serializer<Context> serializer(context, saves);
    map_.flush(context.team());
    filter_.serialize(context, serializer);
    simulator_.serialize(serializer);
    scorer_.serialize(context, serializer);
    outcome_.serialize(serializer);
    T scans = constant<T>(scans_);
    serializer(scans);
    for_each_slot(scans, [&](int count, const Mask& /*lanes*/) { scans_ = count; });
    map_.serialize(context.team(), serializer);
  }

  KFLEET_STEP void predict(Context& context, const Event& event, const Real* values) {
    const auto inputs = corrected<Model, 0>(context, simulator_.step(context, event, values));
    if (Uses<Model>::whole_record(context)) record_all(context, event.record, inputs);
    filter_.predict(context, values, inputs.data(), map_);
  }

  KFLEET_STEP void score(Context& context, const Event& event, const Real* values) {
    scorer_.score(context, event, filter_.estimate(),
                  corrected_truth<Model>(context, simulator_.truth(values)));
  }

  template <int Source>
  KFLEET_FN void measure(Context& context, const Event& event, const Real* values) {
    filter_.record_state(context, event.record);
    if constexpr (Source == LandmarkModel::source) {
      scan(context, event, values);
    } else {
      update_without_landmark<Source>(context, event, values);
      correct(context);
    }
    filter_.record_state(context, event.record + Whole::size);
  }

 private:
  KFLEET_FN void scan(Context& context, const Event& event, const Real* values) {
    const bool nearest = Uses<Model>::switches(context).match_nearest;
    read_scan(context, event, values);
    map_.make_room(context.team(), event.readings);
    match(context, event, values);
    if (Uses<Model>::switches(context).draws_matches) draw_matches(context, event);
    Matcher<Model, T>(map_, event.readings)
        .accept(context.team(), nearest,
                Settings(context).source(LandmarkModel::source, SourceField::gate));
    for (int number = 0; number < event.readings; ++number)
      update_with_landmark(context, event, values, number);
    correct(context);
    if (!back_end_flushes_ && !map_.gathers_scans()) map_.flush(context.team());
    if (nearest) delete_poor(context);
    for (int number = 0; number < event.readings; ++number) {
      const T identity(TruthModel::entry(values, number)[MapEntry::identity]);
      const Mask unknown =
          nearest ? in_scan(ScanField::nis, number) > Settings(context).map(MapSetting::new_nis)
                  : in_scan(ScanField::slot, number) < T(0) && identity >= T(0);
      const Mask is_new = unknown && in_scan(ScanField::present, number) > T(0);
      if (any(is_new)) found(context, values, number, is_new);
    }
    ++scans_;
  }

  KFLEET_FN T in_scan(ScanField field, int number) const {
    return map_.memory().scan(field)[number];
  }

  KFLEET_FN Point reading_of(int number) const {
    Point reading;
    static_for<dof>([&](int m) { reading[m] = map_.memory().scan(ScanField::reading, m)[number]; });
    return reading;
  }

  KFLEET_STEP void read_scan(Context& context, const Event& event, const Real* values) {
    const auto& memory = map_.memory();
    const auto state = filter_.estimate();
    const auto noise = Filter::template assumed_noise<LandmarkModel::source>(context, values);
    auto& team = context.team();
    T observed(0);
    T left_out(0);
    team.sync();
    team.in_turn(event.readings, [&](int number) {
      auto observation = simulator_.observe(context, event, values, number);
      observation.reading = corrected<Model, LandmarkModel::source>(context, observation.reading);
      const Mask too_close =
          LandmarkModel::is_too_close(corrected_readings<Model, LandmarkModel::source>(
                                          state.data(), observation.reading.data()),
                                      noise.variance.data());
      observed += one_if<T>(observation.present);
      left_out += one_if<T>(observation.present && too_close);
      memory.scan(ScanField::present)[number] = one_if<T>(observation.present && !too_close);
      static_for<dof>(
          [&](int m) { memory.scan(ScanField::reading, m)[number] = observation.reading[m]; });
    });
    team.sync();
    left_out = team.total(left_out);
    outcome_[MapResult::too_close] += left_out;
    charge_as_outliers(context, left_out);
    outcome_.count(MapResult::empty_scans, team.total(observed) <= T(0));
  }

  KFLEET_STEP void match(Context& context, const Event& event, const Real* values) {
    auto& team = context.team();
    const Settings settings(context);
    const Matcher<Model, T> matcher(map_, event.readings);
    if (Uses<Model>::switches(context).match_nearest) {
      matcher.predict(team, filter_.estimate().data(), settings.model_parameters(),
                      Filter::template assumed_noise<LandmarkModel::source>(context, values),
                      settings.reach());
      matcher.by_nearest(team);
      if constexpr (filter_type_of<Model>().matches_jointly) {
        matcher.jointly(context, filter_.estimate().data(),
                        Filter::template assumed_noise<LandmarkModel::source>(context, values));
      }
    } else {
      matcher.by_identity(
          team, [&](int number) { return TruthModel::entry(values, number)[MapEntry::identity]; });
    }
    if (context.launch().map.window > 0)
      slide_window<dof>(team, map_.memory(), map_.extent(), window_place());
  }

  KFLEET_RARE void draw_matches(Context& context, const Event& event) {
    Matcher<Model, T>(map_, event.readings)
        .by_lot(
            context.team(), [&](int number) { return context.ticket(event.sample + number); },
            Settings(context).source(LandmarkModel::source, SourceField::outlier_cost));
    for (int number = 0; number < event.readings; ++number)
      context.add_to_run(layout_of<Model>().cost(), in_scan(ScanField::cost, number));
  }

  KFLEET_FN static void charge_as_outliers(Context& context, const T& count) {
    if (!Uses<Model>::switches(context).weighs) return;
    const T cost = Settings(context).source(LandmarkModel::source, SourceField::outlier_cost);
    context.add_to_run(layout_of<Model>().cost(), select(count > T(0), count * cost, T(0)));
  }

  KFLEET_FN static auto noise_of_observation(const Context& context, const Real* values,
                                             int number) {
    auto noise = Filter::template assumed_noise<LandmarkModel::source>(context, values);
    if (context.launch().map.knows_noise_factors == 0) return noise;
    const T factor(TruthModel::entry(values, number)[MapEntry::noise_factor]);
    static_for<dof>([&](int m) { noise.variance[m] *= factor * factor; });
    return noise;
  }

  KFLEET_FN int window_place() const { return scans_ % map_.memory().layout().plan().window; }

  /// Each lane's landmark for an observation.
  struct Matched {
    Point estimate;
    Point first;
    Point correction;
    ChannelNoise<Model, LandmarkModel::source, T> noise;
    T identity;
    T born;
  };

  KFLEET_FN Matched matched_in(const T& slot,
                               const ChannelNoise<Model, LandmarkModel::source, T>& assumed) const {
    const auto& memory = map_.memory();
    Point zero;
    zero.fill(T(0));
    Matched matched{zero, zero, zero, assumed, T(-1), T(-1)};
    for_each_slot(slot, [&](int s, const Mask& lanes) {
      const auto noise = noise_of(memory, s, assumed);
      static_for<dof>([&](int a) {
        set_where(lanes, matched.estimate[a], memory.at(memory.layout().estimate())[s * dof + a]);
        set_where(lanes, matched.first[a],
                  memory.at(memory.layout().first_estimate())[s * dof + a]);
        set_where(lanes, matched.correction[a],
                  memory.at(memory.layout().correction())[s * dof + a]);
        set_where(lanes, matched.noise.variance[a], noise.variance[a]);
      });
      set_where(lanes, matched.identity, memory.slots(SlotField::identity)[s]);
      set_where(lanes, matched.born, memory.slots(SlotField::born)[s]);
    });
    return matched;
  }

  template <class Rows>
  KFLEET_FN Point innovation_of(const Rows& rows, const Point& landmark_correction) const {
    Point innovation;
    static_for<dof>([&](auto m) {
      const auto& row = get<decltype(m)::value>(rows);
      innovation[m] =
          -(value_of(row) + row_times<states>(row, [&](int k) { return correction_[k]; }) +
            LandmarkModel::landmark_times(row, [&](int a) { return landmark_correction[a]; }));
    });
    return innovation;
  }

  KFLEET_STEP void update_with_landmark(Context& context, const Event& event, const Real* values,
                                        int number) {
    auto& team = context.team();
    const Settings settings(context);
    const bool nearest = Uses<Model>::switches(context).match_nearest;
    const T gate = settings.source(LandmarkModel::source, SourceField::gate);
    const Mask present = in_scan(ScanField::present, number) > T(0);
    const Mask has_match = in_scan(ScanField::accepted, number) > T(0);
    Scorer<Model, Context>::add(context, RunSum::unmatched, one_if<T>(present && !has_match));
    map_.offer_update(team);
    charge_as_outliers(context, one_if<T>(present && !has_match));
    if (!team.any_of(has_match)) return;

    const T slot = select(has_match, in_scan(ScanField::slot, number), T(-1));
    const auto assumed = noise_of_observation(context, values, number);
    const Matched landmark = matched_in(slot, assumed);
    const auto part = map_.fetch(team, slot);
    const auto rows = LandmarkModel::linearize(
        filter_.estimate().data(), reading_of(number).data(), settings.model_parameters(),
        landmark.estimate, landmark.first, Uses<Model>::first_estimates(context.launch().map));
    const Point innovation = innovation_of(rows, landmark.correction);
    const auto covariance =
        LandmarkModel::covariance(team.covariance(), rows, landmark.noise, part);
    const auto weighed = factor_innovation(innovation, covariance);
    // The NIS that counts is the one that was gated, whose cut tail is known.
    const T nis = nearest ? in_scan(ScanField::nis, number) : weighed.nis;
    const Mask used = has_match && !(nis > gate);
    const T weight = huber_weight<Model>(context, LandmarkModel::source, weighed.nis);
    map_.update(team, rows, part, weighed_down(weighed, weight), used, correction_);
    charge_tail<Model>(context, weighed.nis, weight, used);
    if (inspects<Model>(context, event)) [[unlikely]] {
      const Point about = LandmarkModel::either(Uses<Model>::first_estimates(context.launch().map),
                                                landmark.first, landmark.estimate);
      const auto place = make_vector<3>([&](int a) { return a < dof ? about[a % dof] : T(0); });
      inspect_reading(context, event, number,
                      Match<Model, LandmarkModel::source, T>{reading_of(number), place,
                                                             landmark.born, T(0) < T(1), has_match},
                      clipped(weighed, weight), used);
    }

    const T clipping = huber_weight<Model>(context, LandmarkModel::source, nis);
    scorer_.count_if_used(context,
                          {nis * clipping * clipping, dof, used, has_match && weighed.indefinite},
                          settings.source(LandmarkModel::source, SourceField::expected_nis));
    Scorer<Model, Context>::add(context, RunSum::gated, one_if<T>(has_match && !used));
    const T identity(TruthModel::entry(values, number)[MapEntry::identity]);
    outcome_.count(MapResult::matches, used);
    outcome_.count(MapResult::wrong_matches,
                   used && !(identity >= T(0) && equal(identity, landmark.identity)));
    as_leader(team, [&] {
      for_each_slot(select(used, slot, T(-1)), [&](int s, const Mask& lanes) {
        if (nearest) credit_match(map_.memory(), s, lanes, nis);
        if (context.launch().map.window == 0) return;
        static_for<dof>([&](int m) {
          add_to_window(map_.memory(), s, lanes, window_place(), m, innovation[m],
                        covariance[triangle_index(m, m)] - landmark.noise.variance[m],
                        assumed.variance[m]);
        });
      });
    });
  }

  template <int Source>
  KFLEET_STEP void update_without_landmark(Context& context, const Event& event,
                                           const Real* values) {
    auto& team = context.team();
    const Settings settings(context);
    const auto state = filter_.estimate();
    const Match<Model, Source, T> match{corrected<Model, Source>(
        context, simulator_.template read<Source>(context, event, values))};
    const auto rows = linearize_measurement<Model, Source>(
        state.data(), match.reading.data(), SceneOf<Model, T>{settings.model_parameters()});
    const auto weighed = factor_innovation(
        innovation_of(rows, Point{}),
        innovation_covariance<states>(team.covariance(), rows,
                                      Filter::template assumed_noise<Source>(context, values)));
    const Mask used = !(weighed.nis > settings.source(values, Source, SourceField::gate));
    map_.offer_update(team);
    const T weight = huber_weight<Model>(context, Source, weighed.nis);
    map_.update(team, rows, {}, weighed_down(weighed, weight), used, correction_);
    charge_tail<Model>(context, weighed.nis, weight, used);
    scorer_.count(context, evidence_of(context, event, 0, match, clipped(weighed, weight), used),
                  settings.source(values, Source, SourceField::expected_nis), RunSum::gated);
  }

  /// With first estimates, F must carry a turn of the whole world from the state before the
  /// correction to the one after it. That share of the next F is applied here.
  KFLEET_STEP void correct(Context& context) {
    auto& team = context.team();
    const auto estimate = map_.memory().at(map_.memory().layout().estimate());
    const auto correction = map_.memory().at(map_.memory().layout().correction());
    if constexpr (filter_type_of<Model>().is(FilterKind::invariant)) {
      const InvariantPose<Model, T> pose(filter_.estimate().data());
      carry_landmarks(team, map_.memory(), map_.extent(), pose, pose.turn_of(correction_));
    }
    team.each(dof * map_.extent(), [&](int j) {
      estimate[j] += correction[j];
      correction[j] = T(0);
    });
    team.sync();
    filter_.finish(context, correction_, map_);
    if constexpr (LandmarkModel::has_first_estimates) {
      if (Uses<Model>::first_estimates(context.launch().map)) {
        using Motion = typename Model::Motion;
        const auto rows = Motion::jacobian(
            Model::swung(Motion::seed(filter_.estimate().data()), correction_.data()));
        transform_covariance<states>(team, rows);
        map_.propagate(team, rows);
      }
    }
    correction_.fill(T(0));
  }

  KFLEET_STEP void delete_poor(Context& context) {
    const Settings settings(context);
    outcome_[MapResult::deleted] +=
        delete_poor_landmarks(context.team(), map_, settings.map(MapSetting::least_quality),
                              settings.map(MapSetting::quality_after));
  }

  /// An observation of something that the map lacks. One with an identity needs no confirmation.
  KFLEET_STEP void found(Context& context, const Real* values, int number, Mask lanes) {
    const Settings settings(context);
    const T identity(TruthModel::entry(values, number)[MapEntry::identity]);
    const auto located = LandmarkModel::locate(filter_.estimate().data(), reading_of(number).data(),
                                               settings.model_parameters());
    if (Uses<Model>::switches(context).match_nearest) {
      const TentativeRules<T> rules{settings.map(MapSetting::confirm_after),
                                    settings.map(MapSetting::tentative_radius),
                                    settings.map(MapSetting::patience)};
      lanes = add_tentative(context.team(), map_.memory(), rules, constant<T>(scans_),
                            LandmarkModel::values_in(located), lanes);
    } else {
      // A log may have the same landmark twice in a scan.
      const auto& memory = map_.memory();
      for (int s = 0; s < map_.extent(); ++s) {
        lanes = lanes && !(memory.slots(SlotField::used)[s] > T(0) &&
                           equal(memory.slots(SlotField::identity)[s], identity));
      }
    }
    if (!any(lanes)) return;
    const T slot = select(lanes, free_slot(map_), T(-1));
    add_landmark(context.team(), map_, slot, located, noise_of_observation(context, values, number),
                 identity, outcome_[MapResult::added]);
    outcome_.count(MapResult::added, slot >= T(0));
    outcome_.count(MapResult::turned_away, lanes && slot < T(0));
  }

  TruthModel simulator_;
  Filter filter_;
  Scorer<Model, Context> scorer_;
  MapScorer<Model, Context> outcome_;
  MapCovariance<Model, T> map_;
  Array<T, states> correction_;  ///< Gathered over the readings of one event
  int scans_ = 0;
  bool back_end_flushes_;
};

}  // namespace kfleet
