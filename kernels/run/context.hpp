#pragma once

// A back end runs instances by giving event_loop.hpp a context, which has:
//
//   Scalar, Real             what the filter computes with, and what one lane of it holds
//   launch()                 the Launch
//   events(), values()       those of its timeline
//   team()                   the covariance and those who share it (filter/team.hpp)
//   parameter(i)             one of the instance's parameters
//   parameters()             where they all lie
//   normals<N>(stream, n)    sample n of one of its noise streams; an Index names a busy stream
//   own_normals<N>(…)        the same, where each member of a team asks for another sample
//   add_to_step(epoch, row)  adds a row to the sums over instances
//   sum(column)              a running sum of the instance; also add_to_sum() and clear_sum()
//   status()                 the thread's own run status, which need not be in registers
//   add_to_run(column, x)    adds to one of the instance's own results, which start at zero
//   trace(epoch, column, x)  records x if this is the launch's first instance
//   record(place, x)         puts x into the instance's record, if it has one
//   own_reading(place)       from the instance's own copy of the timeline's values
//   serialize(place, x, saves)  copies x to or from the instance's paused row
//   ticket(n)                uniform number n of the instance alone, even among those of one run
//   workspace()              memory for the filter type; its numbers are `workspace_stride` apart
//   set_mode(m)              from here on the parameters are those of this mode of an IMM
//
// For particles, all lanes or threads have one instance, and the context also has:
//
//   each_particle<N>(n, f)   calls f(place, N normals of draw n), with a particle in each lane
//   total(x), least(x)       over the lanes or threads
//   particle_seed()

#include <cstring>

#include "kernels/model/shape.hpp"
#include "kernels/run/usage.hpp"

namespace kfleet {

template <class Model>
KFLEET_FN constexpr Layout layout_of() {
  using Whole = Shape<Model>;
  using TruthModel = typename TruthModelOf<Model>::Motion;
  return {Whole::dof,
          Whole::size,
          Whole::channels,
          Whole::sources,
          Whole::model_parameter_count,
          landmark_dof_of<Model>,
          Model::Motion::count + Whole::sensors,
          Whole::propagates_truth,
          Whole::correlations,
          TruthModel::size - Model::Motion::size,
          TruthModel::dof - Model::Motion::dof,
          FromEquations<Model> ? Whole::kept_inputs : 0,
          filter_type_of<Model>(),
          reading_traits_of<Model>()};
}

/// An instance's status, and the epochs at which it changed; −1 for never.
template <class T>
struct RunStatus {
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
  using Real = typename Context::Real;

  KFLEET_FN explicit Parameters(const Context& context) : context_(context) {}

  KFLEET_FN T setting(Setting field) const { return context_.parameter(Layout::setting(field)); }
  KFLEET_FN T setting(TypeSetting field) const {
    return context_.parameter(layout_of<Model>().setting(field));
  }
  KFLEET_FN T truth(int channel, ChannelField field) const {
    return context_.parameter(Layout::truth(channel, field));
  }
  KFLEET_FN T assumed(int channel, ChannelField field) const {
    return context_.parameter(layout_of<Model>().assumed(channel, field));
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
  /// For the event with these values, whose readings may lack some rows.
  KFLEET_FN T source([[maybe_unused]] const Real* values, int index, SourceField field) const {
    if constexpr (reading_traits_of<Model>().has_per_sample_noise) {
      return context_.parameter(layout_of<Model>().source(values, index, field));
    } else {
      return source(index, field);
    }
  }
  KFLEET_FN T map(MapSetting field) const {
    return context_.parameter(layout_of<Model>().map(field));
  }
  KFLEET_FN Vec2<T> reach() const {
    return {map(MapSetting::first_reach), map(MapSetting::second_reach)};
  }
  /// `values` are those of the event, which has the time.
  KFLEET_FN auto model_parameters(const Real* values = nullptr) const {
    return model_parameters_at(layout_of<Model>().model_parameters(0), values);
  }
  KFLEET_FN auto true_model_parameters(const Real* values) const {
    return model_parameters_at(layout_of<Model>().true_model_parameters(0), values);
  }

  /// Gives independent normals the truth model's correlations, which start at `First`.
  template <class Spaces, int First>
  KFLEET_FN void correlate(T* normals) const {
    for_each_correlated<Spaces>([&](int first, int dof, int cells) {
      KFLEET_UNROLL
      for (int i = dof - 1; i >= 0; --i) {
        T sum(0);
        KFLEET_UNROLL
        for (int j = 0; j <= i; ++j)
          sum += normals[first + j] * context_.parameter(layout_of<Model>().true_correlation(
                                          First + cells + triangle_size(i) + j));
        normals[first + i] = sum;
      }
    });
  }

  /// Calls set(i, j, cell, covariance) with what the filter assumes of each correlated pair.
  template <class Spaces, int First, class Set>
  KFLEET_FN void for_each_covariance(const T* sigma, const Set& set) const {
    for_each_correlated<Spaces>([&](int first, int dof, int cells) {
      KFLEET_UNROLL
      for (int i = 0; i < dof; ++i) {
        KFLEET_UNROLL
        for (int j = 0; j <= i; ++j) {
          const int cell = cells + triangle_size(i) + j;
          set(first + i, first + j, cell,
              sigma[first + i] * sigma[first + j] *
                  context_.parameter(layout_of<Model>().correlation(First + cell)));
        }
      }
    });
  }

 private:
  template <class Spaces, class Body>
  KFLEET_FN static void for_each_correlated([[maybe_unused]] const Body& body) {
    static_for<Spaces::correlations == 0 ? 0 : Spaces::count>([&](auto block) {
      constexpr int b = decltype(block)::value;
      using Space = typename Spaces::template At<b>;
      if constexpr (correlations_of<Space> != 0)
        body(Spaces::template dof_before<b>, Space::dof, Spaces::template correlations_before<b>);
    });
  }

  KFLEET_FN auto model_parameters_at(int first, [[maybe_unused]] const Real* values) const {
    if constexpr (FromEquations<Model>) {
      return ParameterRow<T>{
          context_.parameters() + first,
          T(Model::uses_time && values != nullptr ? values[EventValues::time] : Real(0))};
    } else {
      auto model_parameters =
          make_parameters<Model, T>([&](int i) { return context_.parameter(first + i); });
      if constexpr (OnEarth<Model>) {
        model_parameters.earth.anchor = model_parameters.earth.shift = {T(0), T(0), T(0)};
        if constexpr (std::is_same_v<Real, float>) {
          if (values == nullptr) return model_parameters;
          const float bits = values[EventValues::anchor];
          std::uint32_t distance = 0;
          memcpy(&distance, &bits, sizeof(distance));
          const Real* const at = values + distance;
          model_parameters.earth.anchor = {T(at[0]), T(at[1]), T(at[2])};
          model_parameters.earth.shift = {T(at[3]), T(at[4]), T(at[5])};
        }
      }
      return model_parameters;
    }
  }

  const Context& context_;
};

/// Takes an instance's numbers to its paused row, or from it, one after another.
template <class Context>
class Serializer {
  using T = typename Context::Scalar;

 public:
  KFLEET_FN Serializer(Context& context, bool saves) : context_(context), saves_(saves) {}

  KFLEET_FN void operator()(T& number) { context_.serialize(place_++, number, saves_); }

  template <int Count>
  KFLEET_FN void operator()(Array<T, Count>& numbers) {
    KFLEET_UNROLL_ON_DEVICE
    for (int i = 0; i < Count; ++i) (*this)(numbers[i]);
  }

  /// Numbers that the whole team reads.
  template <class Number>
  KFLEET_FN void shared(Number* numbers, int count) {
    context_.team().sync();
    context_.team().each(count, [&](int i) { context_.serialize(place_ + i, numbers[i], saves_); });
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

template <class T, int Count, class Context>
KFLEET_FN Array<T, Count> own_values(const Context& context, const typename Context::Real* shared) {
  Array<T, Count> own;
  static_for<Count>([&](int i) { own[i] = context.own_reading(shared - context.values() + i); });
  return own;
}

/// A whole state of the timeline, or of the instance's own log.
template <class Model, class Context>
KFLEET_FN auto state_in(const Context& context, const typename Context::Real* shared) {
  using T = typename Context::Scalar;
  if constexpr (Shape<Model>::takes_per_run_logs) {
    if (Uses<Model>::switches(context).has_per_run_logs) [[unlikely]] {
      return own_values<T, Shape<Model>::size>(context, shared);
    }
  }
  return broadcast<T, Shape<Model>::size>(shared);
}

}  // namespace kfleet
