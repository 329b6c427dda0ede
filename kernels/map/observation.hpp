#pragma once

// A mapping model's observations on dual numbers. They come from its last source, and have as many
// axes as a landmark. The landmark's slots follow those of the states and the noise.

#include "kernels/filter/update.hpp"
#include "kernels/model/linearize.hpp"

namespace kfleet {

template <class ModelParameters, class Landmark>
struct MapScene {
  ModelParameters parameters;
  Landmark landmark;
};

/// One landmark's part of the covariance.
template <class T, int States, int Dof>
struct LandmarkCovariance {
  Array<T, States * Dof> cross;  ///< With the vehicle's states, by state
  Array<T, triangle_size(Dof)> own;
  int first = 0;  ///< The first of its states, where one instance has all the lanes or threads
};

template <class Model, class T>
struct Observations {
  static constexpr int source = Shape<Model>::sources - 1;
  static constexpr int states = Shape<Model>::dof;
  static constexpr int dof = Model::landmark_dof;
  static constexpr int first_slot = states + dof;
  using Measurement = SourceOf<Model, source>;
  using Sensors = typename Measurement::Sensors;
  using ModelParameters = ParametersOf<Model, T>;
  using Point = Array<T, dof>;
  static_assert(
      sights_landmarks<Measurement> && Sensors::size == dof && Sensors::dof == dof,
      "a mapping model's last measurement observes landmarks, with a number for each axis");

  static constexpr bool has_clutter = requires(const double* at) {
    Measurement::clutter(Vector<dof>::load(at), Vector<2>::load(at));
  };
  static constexpr bool has_first_estimates = requires(const T* at) {
    Model::swung(Model::Motion::seed(at), at);
  };

  KFLEET_FN static auto is_too_close([[maybe_unused]] const auto& readings,
                                     [[maybe_unused]] const T* variances) {
    if constexpr (requires { Measurement::is_too_close(readings, variances); }) {
      return Measurement::is_too_close(readings, variances);
    } else {
      return T(1) < T(0);
    }
  }

  /// Number by number, since a choice between their addresses would put both into memory.
  KFLEET_FN static Point either(bool is_first, const Point& first, const Point& second) {
    Point chosen;
    static_for<dof>([&](int a) { chosen[a] = is_first ? T(first[a]) : T(second[a]); });
    return chosen;
  }

  /// Prediction − reading for the landmark's estimate, with the derivatives at its first estimate
  /// if those are asked for.
  KFLEET_FN static auto linearize(const T* state, const T* reading,
                                  const ModelParameters& model_parameters, const Point& estimate,
                                  const Point& first, bool at_first) {
    const auto rows =
        linearize_at(state, reading, model_parameters, either(at_first, first, estimate));
    Point values = values_in(rows);
    if (at_first) values = values_in(linearize_at(state, reading, model_parameters, estimate));
    return generate<dof>([&](auto m) {
      auto row = get<decltype(m)::value>(rows);
      row.value = values[m];
      return row;
    });
  }

  /// Where an observation puts its landmark, as a tuple with derivatives by the state and the
  /// noise.
  KFLEET_FN static auto locate(const T* state, const T* reading,
                               const ModelParameters& model_parameters) {
    const auto point =
        Measurement::locate(Model::Motion::seed(state),
                            corrected_readings<Model, source>(state, reading), model_parameters);
    return generate<dof>([&](auto axis) { return component<decltype(axis)::value>(point); });
  }

  template <class Rows>
  KFLEET_FN static Point values_in(const Rows& rows) {
    Point values;
    static_for<dof>([&](auto m) { values[m] = value_of(get<decltype(m)::value>(rows)); });
    return values;
  }

  /// The landmark's part of one row of H, times a column.
  template <class Row, class Column>
  KFLEET_FN static T landmark_times(const Row& row, const Column& column) {
    constexpr Slots mask = slots_of<Row> & ~slots_below(first_slot);
    return add_products<mask>(
        row, [&](int slot) { return column(slot - first_slot); }, T(0));
  }

  /// S = H P Hᵀ + R over the vehicle and one landmark.
  template <class Rows, class Noise>
  KFLEET_FN static auto covariance(const T* vehicle_covariance, const Rows& rows,
                                   const Noise& noise,
                                   const LandmarkCovariance<T, states, dof>& part) {
    auto sum = innovation_covariance<states>(vehicle_covariance, rows, noise);
    Array<Point, dof> mixed;  // The vehicle's part of H times the cross covariance
    static_for<dof>([&](auto m) {
      KFLEET_UNROLL
      for (int axis = 0; axis < dof; ++axis) {
        mixed[m][axis] = row_times<states>(get<decltype(m)::value>(rows),
                                           [&](int k) { return part.cross[k * dof + axis]; });
      }
    });
    static_for<dof>([&](auto a) {
      const auto& row_a = get<decltype(a)::value>(rows);
      static_for<decltype(a)::value + 1>([&](auto b) {
        const auto& row_b = get<decltype(b)::value>(rows);
        sum[triangle_index(a, b)] += landmark_times(row_b, [&](int l) { return mixed[a][l]; }) +
                                     landmark_times(row_a, [&](int l) {
                                       return mixed[b][l] + landmark_times(row_b, [&](int k) {
                                                return part.own[triangle_index(k, l)];
                                              });
                                     });
      });
    });
    return sum;
  }

 private:
  KFLEET_FN static auto linearize_at(const T* state, const T* reading,
                                     const ModelParameters& model_parameters, const Point& at) {
    const auto landmark = make_vector<3>([&](auto axis) {
      constexpr int a = decltype(axis)::value;
      if constexpr (dof > a) {
        return variable<first_slot + a>(at[a]);
      } else {
        return T(0);
      }
    });
    return residual_of<Measurement>(
        Model::Motion::seed(state), corrected_readings<Model, source>(state, reading),
        MapScene<ModelParameters, std::remove_const_t<decltype(landmark)>>{model_parameters,
                                                                           landmark});
  }
};

}  // namespace kfleet
