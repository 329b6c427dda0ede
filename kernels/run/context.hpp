#pragma once

// A back end runs instances by giving run_instance() a context, which has:
//
//   Scalar, Real             what the filter computes with, and what one lane of it holds
//   launch()                 the Launch
//   team()                   the covariance and those who share it (filter/team.hpp)
//   parameter(i)             one of the instance's parameters
//   normals<N>(stream, n)    sample n of one of its noise streams
//   add_to_step(score, row)  adds a row to the sums over instances
//   sum(column)              a running sum of the instance; also add_to_sum() and clear_sum()
//   add_to_run(column, x)    adds to one of the instance's own results, which start at zero
//   trace(score, column, x)  records x if this is the launch's first instance

#include "kernels/model/shape.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

template <class Model>
KFLEET_FN constexpr Layout layout_of() {
  using Whole = Shape<Model>;
  return {Whole::dof,     Whole::size,         Whole::channels,
          Whole::sources, Whole::vehicle_size, landmark_dof_of<Model>};
}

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

 private:
  const Context& context_;
};

/// Numbers of the timeline, the same in every lane.
template <class T, int Count, class Real>
KFLEET_FN Array<T, Count> broadcast(const Real* values) {
  Array<T, Count> result;
  KFLEET_UNROLL
  for (int i = 0; i < Count; ++i) result[i] = T(values[i]);
  return result;
}

}  // namespace kfleet
