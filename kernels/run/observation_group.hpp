#pragma once

// Linearizing an observation is one long chain of a root, an arc tangent and quotients, and so is
// its update. A CPU overlaps the first kind if it meets several in a row, so a scan's observations
// are linearized in groups before they are applied. An instance that is alone in its pack gives
// each observation of a group a lane. That goes through the same instructions, and so changes no
// digit.

#include "kernels/run/inspect.hpp"

namespace kfleet {

template <class Model, int Source, class T, int Most>
class ObservationGroup {
  static constexpr int size = SensorsOf<Model, Source>::size;
  using Rows = decltype(linearize_measurement<Model, Source, T>(nullptr, nullptr,
                                                                std::declval<SceneOf<Model, T>>()));
  using Observation = Array<T, size + 3>;  // The reading, and then the landmark

 public:
  KFLEET_FN ObservationGroup() {}  // NOLINT(modernize-use-equals-default): it is not to be zeroed.

  KFLEET_FN void set(int place, const Match<Model, Source, T>& match) {
    static_for<size>([&](int i) { observations_[place][i] = match.reading[i]; });
    Vector<3>::store(match.landmark, &observations_[place][size]);
  }

  KFLEET_FN Match<Model, Source, T> match(int place) const {
    Match<Model, Source, T> match{{}, Vector<3>::load(&observations_[place][size])};
    static_for<size>([&](int i) { match.reading[i] = observations_[place][i]; });
    return match;
  }

  template <class Update>
  KFLEET_FN void linearize(const Update& update, int count, bool is_alone) {
    if (is_alone) put_side_by_side(count);
    const int first = is_alone ? Most : 0;
    for (int place = first; place < (is_alone ? Most + 1 : count); ++place) {
      rows_[place] = update.linearize(observations_[place].data(),
                                      Vector<3>::load(&observations_[place][size]));
    }
    for (int place = 0; place < count && is_alone; ++place) {
      rows_[place] = generate<Rows::size>(
          [&](auto m) { return in_all_lanes(get<decltype(m)::value>(rows_[Most]), place); });
    }
  }

  KFLEET_FN const Rows& rows(int place) const { return rows_[place]; }

 private:
  KFLEET_FN void put_side_by_side(int count) {
    Observation all = observations_[0].item_by_item();
    for (int place = 1; place < count; ++place) {
      const auto from_here = T::lane_numbers() >= T(place);
      static_for<size + 3>(
          [&](int i) { all[i] = select(from_here, observations_[place][i], all[i]); });
    }
    observations_[Most] = all;
  }

  KFLEET_FN static T in_all_lanes(const T& number, int lane) { return T(number[lane]); }

  template <Slots Mask>
  KFLEET_FN static Dual<T, Mask> in_all_lanes(const Dual<T, Mask>& row, int lane) {
    Dual<T, Mask> spread;
    spread.value = T(row.value[lane]);
    static_for<count_slots(Mask)>([&](int i) { spread.partials[i] = T(row.partials[i][lane]); });
    return spread;
  }

  // The last of each has them side by side.
  Observation observations_[Most + 1];
  Rows rows_[Most + 1];
};

}  // namespace kfleet
