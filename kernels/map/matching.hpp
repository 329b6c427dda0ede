#pragma once

// Gives each observation of the scan in memory a slot, or −1, and its NIS there.

#include "kernels/filter/likelihood.hpp"
#include "kernels/forms/joint.hpp"
#include "kernels/map/covariance.hpp"
#include "kernels/map/noise_window.hpp"

namespace kfleet {

template <class Model, class T>
class Matcher {
  using LandmarkModel = Observations<Model, T>;
  using Point = typename LandmarkModel::Point;
  using Sensors = typename LandmarkModel::Sensors;
  static constexpr int dof = LandmarkModel::dof;

 public:
  static constexpr double no_match = 1e30;

  KFLEET_FN Matcher(const MapCovariance<Model, T>& map, int readings)
      : map_(map), memory_(map.memory()), readings_(readings) {}

  /// `identity_of(number)` is −1 for an observation without one.
  template <class Team, class IdentityOf>
  KFLEET_FN void by_identity(Team& team, const IdentityOf& identity_of) const {
    const auto used = memory_.slots(SlotField::used);
    const auto identities = memory_.slots(SlotField::identity);
    team.each(readings_, [&](int number) {
      const T identity(identity_of(number));
      T slot(-1);
      for (int s = 0; s < map_.extent(); ++s) {
        const auto is_it = equal(identities[s], identity);
        if (Team::is_alone && !any(is_it)) continue;
        set_where(is_it && used[s] > T(0), slot, constant<T>(s));
      }
      memory_.scan(ScanField::slot)[number] = slot;
    });
    team.sync();
  }

  /// What each landmark should read, and how surely. One that is in view has had a chance.
  template <class Team, class Noise>
  KFLEET_FN void predict(Team& team, const T* state,
                         const typename LandmarkModel::ModelParameters& model_parameters,
                         const Noise& assumed, const Vec2<T>& reach) const {
    Point nothing;
    nothing.fill(T(0));
    team.each(map_.extent(), [&](int s) {
      const auto rows = LandmarkModel::linearize(
          state, nothing.data(), model_parameters, point_at(memory_.layout().estimate(), s),
          point_at(memory_.layout().first_estimate(), s),
          Uses<Model>::first_estimates(memory_.layout().plan()));
      const Point predicted = LandmarkModel::values_in(rows);
      const auto weighed = factor_innovation(
          nothing, LandmarkModel::covariance(team.covariance(), rows, noise_of(memory_, s, assumed),
                                             map_.part_of(s)));
      static_for<dof>([&](int m) {
        memory_.slots(SlotAxisField::predicted, m)[s] = predicted[m];
        memory_.slots(SlotAxisField::weight, m)[s] = weighed.weight[m];
        for (int a = 0; a < m; ++a) factor(m, a)[s] = weighed.factor[triangle_index(m, a)];
      });
      const T in_view =
          one_if<T>(LandmarkModel::Measurement::is_in_view(Sensors::load(predicted.data()), reach));
      memory_.slots(SlotField::in_view)[s] = in_view;
      memory_.slots(SlotField::chances)[s] += in_view;
    });
    team.sync();
  }

  /// After predict().
  template <class Team>
  KFLEET_FN void by_nearest(Team& team) const {
    team.each(readings_, [&](int number) {
      Point reading;
      static_for<dof>([&](int m) { reading[m] = memory_.scan(ScanField::reading, m)[number]; });
      const auto present = memory_.scan(ScanField::present)[number] > T(0);
      const int slots = any(present) ? map_.extent() : 0;
      T slot(-1);
      T least = constant<T>(no_match);
      for (int s = 0; s < slots; ++s) {
        const T nis = nis_at(s, reading);
        const auto nearer = present && memory_.slots(SlotField::used)[s] > T(0) && nis < least;
        set_where(nearer, least, nis);
        set_where(nearer, slot, constant<T>(s));
      }
      memory_.scan(ScanField::slot)[number] = slot;
      memory_.scan(ScanField::nis)[number] = least;
    });
    team.sync();
  }

  /// After by_nearest(): each observation draws a landmark, or none, in place of the nearest.
  template <class Team, class TicketOf>
  KFLEET_FN void by_lot(Team& team, const TicketOf& ticket_of, const T& outlier_cost) const {
    team.each(readings_, [&](int number) {
      Point reading;
      static_for<dof>([&](int m) { reading[m] = memory_.scan(ScanField::reading, m)[number]; });
      const auto present = memory_.scan(ScanField::present)[number] > T(0);
      const int slots = any(present) ? map_.extent() : 0;
      Lottery<T> lottery(ticket_of(number), outlier_cost);
      T slot(-1);
      for (int s = 0; s < slots; ++s) {
        Point weight;
        static_for<dof>([&](int m) { weight[m] = memory_.slots(SlotAxisField::weight, m)[s]; });
        const T nis = select(present && memory_.slots(SlotField::used)[s] > T(0),
                             nis_at(s, reading), constant<T>(no_match));
        const auto wins = lottery.offer(nis, weight);
        set_where(wins, slot, constant<T>(s));
        set_where(wins, memory_.scan(ScanField::nis)[number], nis);
      }
      memory_.scan(ScanField::slot)[number] = slot;
      memory_.scan(ScanField::cost)[number] = lottery.cost();
    });
    team.sync();
  }

  /// After by_nearest(): the pairings that fit best together take the place of the nearest.
  template <class Context, class Noise>
  KFLEET_RARE void jointly(Context& context, const T* state, const Noise& assumed) const {
    auto& team = context.team();
    const Parameters<Model, Context> parameters(context);
    const JointSearch<Model, Context, dof> search(context, readings_);
    team.in_turn(readings_, [&](int number) {
      Point reading;
      static_for<dof>([&](int m) { reading[m] = memory_.scan(ScanField::reading, m)[number]; });
      const auto present = memory_.scan(ScanField::present)[number] > T(0);
      Shortlist<T> list(parameters.source(LandmarkModel::source, SourceField::gate));
      for (int s = 0; s < (any(present) ? map_.extent() : 0); ++s) {
        list.offer(constant<T>(s), select(present && memory_.slots(SlotField::used)[s] > T(0),
                                          nis_at(s, reading), constant<T>(no_match)));
      }
      search.set_shortlist(number, list);
      for (int k = 0; k < joint_candidates && any(list.landmarks[k] >= T(0)); ++k) {
        const Candidate<Noise> landmark = candidate_in(list.landmarks[k], assumed);
        const auto rows = LandmarkModel::linearize(
            state, reading.data(), parameters.model_parameters(), landmark.estimate, landmark.first,
            Uses<Model>::first_estimates(memory_.layout().plan()));
        const T* const p = team.covariance();
        search.template describe<LandmarkModel::first_slot>(
            number, k, rows, LandmarkModel::covariance(p, rows, landmark.noise, landmark.part),
            [&](const auto& row, int j) {
              return row_times<LandmarkModel::states>(row, column_of(p, j)) +
                     LandmarkModel::landmark_times(
                         row, [&](int a) { return landmark.part.cross[j * dof + a]; });
            });
      }
    });
    as_leader(team, [&] {
      search.run(context,
                 [&](int i, int j, int lane) { return lane_of(map_.between(i, j), lane); });
      for (int number = 0; number < readings_; ++number) {
        memory_.scan(ScanField::slot)[number] = search.chosen(number);
        set_where(search.chosen(number) >= T(0), memory_.scan(ScanField::nis)[number],
                  search.chosen_nis(number));
      }
    });
  }

  /// Marks the observations whose match is to be tried.
  template <class Team>
  KFLEET_FN void accept(Team& team, bool by_distance, const T& gate) const {
    team.in_turn(readings_, [&](int number) {
      auto accepted = memory_.scan(ScanField::present)[number] > T(0) &&
                      memory_.scan(ScanField::slot)[number] >= T(0);
      if (by_distance && any(accepted)) {
        accepted = accepted && memory_.scan(ScanField::nis)[number] <= gate &&
                   is_nearest_to_its_slot(number);
      }
      memory_.scan(ScanField::accepted)[number] = one_if<T>(accepted);
    });
    team.sync();
  }

 private:
  template <class Noise>
  struct Candidate {
    Point estimate;
    Point first;
    Noise noise;
    LandmarkCovariance<T, LandmarkModel::states, dof> part;
  };

  /// The first slot stands in for none.
  template <class Noise>
  KFLEET_FN Candidate<Noise> candidate_in(const T& slot, const Noise& assumed) const {
    const auto in = [&](int s) {
      return Candidate<Noise>{point_at(memory_.layout().estimate(), s),
                              point_at(memory_.layout().first_estimate(), s),
                              noise_of(memory_, s, assumed), map_.part_of(s)};
    };
    Candidate<Noise> all = in(0);
    for_each_slot(slot, [&](int s, const auto& lanes) {
      const auto take = [&](auto& to, const auto& from) {
        for (unsigned i = 0; i < sizeof(to) / sizeof(T); ++i) set_where(lanes, to[i], from[i]);
      };
      const Candidate<Noise> own = in(s);
      take(all.estimate, own.estimate);
      take(all.first, own.first);
      take(all.noise.variance, own.noise.variance);
      take(all.part.cross, own.part.cross);
      take(all.part.own, own.part.own);
    });
    return all;
  }

  /// A landmark gives one observation in a scan, so only the nearest to it counts.
  KFLEET_FN auto is_nearest_to_its_slot(int number) const {
    const auto slot = memory_.scan(ScanField::slot);
    const auto nis = memory_.scan(ScanField::nis);
    auto nearest = slot[number] >= T(0);
    for (int other = 0; other < readings_; ++other) {
      const auto nearer = other < number ? nis[other] <= nis[number] : nis[other] < nis[number];
      nearest = nearest && !(nearer && equal(slot[other], slot[number]));
    }
    return nearest;
  }

  KFLEET_FN typename MapMemoryOf<Model, T>::Pointer factor(int m, int a) const {
    return memory_.slots(SlotAxisField::factor, m + a - 1);
  }

  KFLEET_FN Point point_at(std::size_t row, int slot) const {
    Point point;
    static_for<dof>([&](int a) { point[a] = memory_.at(row)[slot * dof + a]; });
    return point;
  }

  KFLEET_FN T nis_at(int slot, const Point& reading) const {
    Point predicted;
    static_for<dof>(
        [&](int m) { predicted[m] = memory_.slots(SlotAxisField::predicted, m)[slot]; });
    Point innovation = LandmarkModel::values_in(
        Sensors::minus(Sensors::load(reading.data()), Sensors::load(predicted.data())));
    T nis(0);
    static_for<dof>([&](int m) {
      for (int a = 0; a < m; ++a) innovation[m] -= factor(m, a)[slot] * innovation[a];
      nis += innovation[m] * innovation[m] * memory_.slots(SlotAxisField::weight, m)[slot];
    });
    return nis;
  }

  const MapCovariance<Model, T>& map_;
  MapMemoryOf<Model, T> memory_;
  int readings_;
};

}  // namespace kfleet
