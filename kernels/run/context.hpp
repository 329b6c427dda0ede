#pragma once

// A back end runs instances by giving event_loop.hpp a context, which has:
//
//   Scalar, Real             what the filter computes with, and what one lane of it holds
//   launch()                 the Launch
//   events(), values()       those of its timeline
//   team()                   the covariance and those who share it (filter/team.hpp)
//   parameter(i)             one of the instance's parameters
//   normals<N>(stream, n)    sample n of one of its noise streams
//   own_normals<N>(…)        the same, where each member of a team asks for another sample
//   add_to_step(score, row)  adds a row to the sums over instances
//   sum(column)              a running sum of the instance; also add_to_sum() and clear_sum()
//   fate()                   a Fate of the thread's own, which need not be in registers
//   add_to_run(column, x)    adds to one of the instance's own results, which start at zero
//   trace(score, column, x)  records x if this is the launch's first instance
//   record(place, x)         puts x into the instance's record, if it has one
//   own_reading(place)       from the instance's own copy of the timeline's values
//   keep(place, x, saves)    copies x to or from the instance's paused row
//   ticket(n)                uniform number n of the instance alone, even among those of one run

#include "kernels/model/shape.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

template <class Model>
KFLEET_FN constexpr Layout layout_of() {
  using Whole = Shape<Model>;
  return {Whole::dof,
          Whole::size,
          Whole::channels,
          Whole::sources,
          Whole::vehicle_size,
          landmark_dof_of<Model>,
          Model::Motion::count + Whole::sensors,
          Whole::own_truth};
}

/// An instance's status, and the scores at which it changed; −1 for never.
template <class T>
struct Fate {
  T status;
  T failed_at;
  T high_since;
  T diverged_at;
};

/// An instance's parameters by name.
template <class Model, class Context>
class Parameters {
 public:
  using T = typename Context::Scalar;

  KFLEET_FN explicit Parameters(const Context& context) : context_(context) {}

  KFLEET_FN T setting(Setting field) const { return context_.parameter(Layout::setting(field)); }
  KFLEET_FN T world(int channel, ChannelField field) const {
    return context_.parameter(Layout::world(channel, field));
  }
  KFLEET_FN T belief(int channel, ChannelField field) const {
    return context_.parameter(layout_of<Model>().belief(channel, field));
  }
  KFLEET_FN T correction(int channel, CorrectionField field) const {
    return context_.parameter(layout_of<Model>().correction(channel, field));
  }
  KFLEET_FN T state(int index, StateField field) const {
    return context_.parameter(layout_of<Model>().state(index, field));
  }
  KFLEET_FN T source(int index, SourceField field) const {
    return context_.parameter(layout_of<Model>().source(index, field));
  }
  KFLEET_FN T map(MapSetting field) const {
    return context_.parameter(layout_of<Model>().map(field));
  }
  KFLEET_FN Vec2<T> reach() const {
    return {map(MapSetting::first_reach), map(MapSetting::second_reach)};
  }
  KFLEET_FN auto vehicle() const {
    return make_vehicle<Model, T>(
        [&](int i) { return context_.parameter(layout_of<Model>().vehicle(i)); });
  }
  KFLEET_FN auto true_vehicle() const {
    return make_vehicle<Model, T>(
        [&](int i) { return context_.parameter(layout_of<Model>().true_vehicle(i)); });
  }

 private:
  const Context& context_;
};

/// Takes an instance's numbers to its paused row, or from it, one after another.
template <class Context>
class Keeper {
  using T = typename Context::Scalar;

 public:
  KFLEET_FN Keeper(Context& context, bool saves) : context_(context), saves_(saves) {}

  KFLEET_FN void operator()(T& number) { context_.keep(place_++, number, saves_); }

  template <int Count>
  KFLEET_FN void operator()(Array<T, Count>& numbers) {
    KFLEET_UNROLL_ON_DEVICE
    for (int i = 0; i < Count; ++i) (*this)(numbers[i]);
  }

  /// Numbers that the whole team reads.
  KFLEET_FN void shared(T* numbers, int count) {
    context_.team().sync();
    context_.team().each(count, [&](int i) { context_.keep(place_ + i, numbers[i], saves_); });
    context_.team().sync();
    place_ += count;
  }

 private:
  Context& context_;
  std::size_t place_ = 0;
  bool saves_;
};

template <class Context, class T, int Count>
KFLEET_FN void record_all(Context& context, std::size_t place, const Array<T, Count>& numbers) {
  KFLEET_UNROLL_ON_DEVICE
  for (int i = 0; i < Count; ++i) context.record(place + i, numbers[i]);
}

/// Numbers of the timeline, the same in every lane.
template <class T, int Count, class Real>
KFLEET_FN Array<T, Count> broadcast(const Real* values) {
  Array<T, Count> result;
  KFLEET_UNROLL
  for (int i = 0; i < Count; ++i) result[i] = T(values[i]);
  return result;
}

}  // namespace kfleet
