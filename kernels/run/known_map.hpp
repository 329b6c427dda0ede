#pragma once

// Matching an observation to the landmarks of a map that is given.

#include "kernels/forms/joint.hpp"
#include "kernels/run/inspect.hpp"

namespace kfleet {

template <class T, class Real>
KFLEET_FN Vec3<T> landmark_at(const Real* stored) {
  return {T(stored[0]), T(stored[1]), T(stored[2])};
}

/// The landmark that gives the reading its smallest NIS, or one that is drawn.
template <class Context, class Update, class Model, int Source, class T>
KFLEET_FN void find_landmark(Context& context, const Update& update,
                             const typename Context::Real* values, std::uint32_t sample,
                             Match<Model, Source, T>& match) {
  const auto& timeline = context.launch().timeline;
  const auto* stored = context.values() + layout_of<Model>().landmarks();
  const bool draws = Uses<Model>::switches(context).draws_matches;
  const Parameters<Model, Context> parameters(context);
  T outlier = parameters.source(values, Source, SourceField::outlier_cost);
  if constexpr (reading_traits_of<Model>()
                    .has_per_sample_noise) {  // Rows that are absent cost nothing.
    outlier += parameters.source(Source, SourceField::scale_cost) -
               parameters.source(values, Source, SourceField::scale_cost);
  }
  Lottery<T> lottery(draws ? context.ticket(sample) : T(0), outlier);
  Vec3<T> best = landmark_at<T>(stored);
  T least = constant<T>(1e37);
  for (std::uint32_t l = 0; l < timeline.landmark_count; ++l) {
    const Vec3<T> candidate = landmark_at<T>(stored);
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

/// All observations of a scan together, for a team of one.
template <class Model, class Context, int Source>
class JointMatches {
  using T = typename Context::Scalar;
  static constexpr int states = Shape<Model>::dof;
  static constexpr int rows = decltype(linearize_measurement<Model, Source, T>(
      nullptr, nullptr, std::declval<SceneOf<Model, T>>()))::size;

 public:
  KFLEET_FN JointMatches(const Context& context, int observations)
      : search_(context, observations) {}

  template <class Update, class ReadingOf>
  KFLEET_RARE void find(Context& context, const Update& update, int observations,
                        const ReadingOf& reading_of) const {
    const T* const p = context.team().covariance();
    for (int number = 0; number < observations; ++number) {
      const auto reading = reading_of(number);
      Shortlist<T> list(Parameters<Model, Context>(context).source(Source, SourceField::gate));
      for (std::uint32_t l = 0; l < context.launch().timeline.landmark_count; ++l)
        list.offer(constant<T>(l), update.weigh(context, reading.data(), stored(context, l)).nis);
      search_.set_shortlist(number, list);
      for (int k = 0; k < joint_candidates && any(list.landmarks[k] >= T(0)); ++k) {
        const auto duals = update.linearize(reading.data(), place_of(context, list.landmarks[k]));
        search_.template describe<0>(
            number, k, duals, innovation_covariance<states>(p, duals, update.noise()),
            [&](const auto& row, int j) { return row_times<states>(row, column_of(p, j)); });
      }
    }
    search_.run(context, [](int /*i*/, int /*j*/, int /*lane*/) { return RealOf<T>(0); });
  }

  KFLEET_FN void give(const Context& context, int number, Match<Model, Source, T>& match) const {
    match.landmark = place_of(context, search_.chosen(number));
    match.found = search_.chosen(number) >= T(0);
  }

 private:
  KFLEET_FN static Vec3<T> stored(const Context& context, std::ptrdiff_t landmark) {
    return landmark_at<T>(context.values() + layout_of<Model>().landmarks() +
                          landmark * EventValues::landmark_size);
  }

  /// The first stands in for none.
  KFLEET_FN static Vec3<T> place_of(const Context& context, const T& landmarks) {
    Vec3<T> place = stored(context, 0);
    for_each_slot(landmarks, [&](int landmark, const auto& lanes) {
      const Vec3<T> own = stored(context, landmark);
      place = {select(lanes, own.x, place.x), select(lanes, own.y, place.y),
               select(lanes, own.z, place.z)};
    });
    return place;
  }

  JointSearch<Model, Context, rows> search_;
};

}  // namespace kfleet
