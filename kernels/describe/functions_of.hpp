#pragma once

#include <algorithm>
#include <bit>

#include "kernels/describe/functions.hpp"
#include "kernels/describe/map_functions_of.hpp"
#include "kernels/model/linearize.hpp"

namespace kfleet {

template <class Model>
class FunctionsOf final : public ModelFunctions {
  using Whole = Shape<Model>;
  using Motion = typename Model::Motion;

 public:
  static auto model_parameters_of(const Numbers& numbers) {
    return make_parameters<Model, double>([&](int i) { return numbers.at(i); });
  }

  static constexpr int step_entries() {
    using Rows = decltype(Motion::jacobian(
        linearize_process<Model, double>(nullptr, nullptr, 0, ParametersOf<Model, double>())));
    int entries = 0;
    static_for<Rows::size>(
        [&](auto i) { entries += count_slots(slots_of<TypeAt<decltype(i)::value, Rows>>); });
    return entries;
  }

  Numbers step(const Numbers& core, const Numbers& inputs, double dt,
               const Numbers& model_parameters) const override {
    return stored<Motion>(Model::Process::step(Motion::load(core.data()),
                                               SensorsOf<Model, 0>::load(inputs.data()), dt,
                                               model_parameters_of(model_parameters)));
  }

  Numbers residual(int source, const Numbers& core, const Numbers& reading,
                   const Surroundings& surroundings) const override {
    return of_measurement<Numbers>(source, [&](auto index) {
      using Measurement = SourceOf<Model, decltype(index)::value>;
      return numbers_of(residual_of<Measurement>(Motion::load(core.data()),
                                                 Measurement::Sensors::load(reading.data()),
                                                 scene_of(surroundings)));
    });
  }

  Numbers predict(int source, const Numbers& core,
                  const Surroundings& surroundings) const override {
    return of_measurement<Numbers>(source, [&](auto index) {
      return prediction<SourceOf<Model, decltype(index)::value>>(Motion::load(core.data()),
                                                                 scene_of(surroundings));
    });
  }

  Numbers plus(Numbers state, const Numbers& step) const override {
    Whole::plus(state.data(), step.data());
    return state;
  }

  Numbers minus(const Numbers& a, const Numbers& b) const override {
    const auto difference = Whole::minus(a.data(), b.data());
    return {difference.data(), difference.data() + Whole::dof};
  }

  Numbers reading_plus(int source, Numbers reading, const Numbers& error) const override {
    static_for<Whole::sources>([&](auto index) {
      if (index != source) return;
      SensorsOf<Model, decltype(index)::value>::plus(reading.data(), error.data());
    });
    return reading;
  }

  Numbers own_noise([[maybe_unused]] const Numbers& next_core,
                    [[maybe_unused]] const Numbers& inputs, [[maybe_unused]] double dt,
                    [[maybe_unused]] const Numbers& model_parameters,
                    [[maybe_unused]] const Numbers& walks) const override {
    Numbers triangle(triangle_size(Whole::dof));
    if constexpr (has_own_noise<Model>) {
      Model::Process::add_noise(Motion::load(next_core.data()),
                                SensorsOf<Model, 0>::load(inputs.data()), dt,
                                model_parameters_of(model_parameters), walks.data(),
                                AddToCovariance<double>{triangle.data()});
    }
    return triangle;
  }

  Numbers wander(Numbers wandered, [[maybe_unused]] const Numbers& normals,
                 [[maybe_unused]] double dt,
                 [[maybe_unused]] const Numbers& model_parameters) const override {
    if constexpr (Whole::wandering_dof > 0)
      Model::Process::wander(wandered.data(), normals.data(), dt,
                             model_parameters_of(model_parameters));
    return wandered;
  }

  const MapFunctions* map() const override {
    if constexpr (landmark_dof_of < Model >> 0) {
      static const MapFunctionsOf<Model> functions;
      return &functions;
    } else {
      return nullptr;
    }
  }

  void linearize_step(const Numbers& state, const double* inputs, double dt,
                      const Numbers& model_parameters, Linearization& result) const override {
    const auto next =
        linearize_process<Model>(state.data(), inputs, dt, model_parameters_of(model_parameters));
    result.value.resize(Motion::size);
    Motion::store(next, result.value.data());
    set_partials<0>(Motion::jacobian(next), result);
  }

  void linearize_residual(int source, const Numbers& state, const double* reading,
                          const Surroundings& surroundings, Linearization& result) const override {
    static_for<Whole::sources - 1>([&](auto measurement) {
      constexpr int index = decltype(measurement)::value + 1;
      if (index != source) return;
      const auto rows = rows_of<index>(state.data(), reading, scene_of(surroundings));
      result.value.resize(rows.size);
      static_for<decltype(rows)::size>(
          [&](auto i) { result.value[i] = value_of(get<decltype(i)::value>(rows)); });
      set_partials<index>(rows, result);
    });
  }

  static Scene<Model, double> scene_of(const Surroundings& surroundings) {
    static constexpr Array<double, SensorsOf<Model, 0>::size> no_inputs{};
    const double* const at = surroundings.landmark;
    return {model_parameters_of(surroundings.model_parameters),
            at == nullptr ? vec(0.0, 0.0, 0.0) : vec(at[0], at[1], at[2]),
            surroundings.estimate.data(),
            surroundings.inputs == nullptr ? no_inputs.data() : surroundings.inputs};
  }

  template <class Spaces, class Point>
  static Numbers stored(const Point& point) {
    Numbers numbers(Spaces::size);
    Spaces::store(point, numbers.data());
    return numbers;
  }

 private:
  template <class Result, class Body>
  static Result of_measurement(int source, const Body& body) {
    Result result;
    static_for<Whole::sources - 1>([&](auto measurement) {
      constexpr int index = decltype(measurement)::value + 1;
      if (index == source) result = body(Index<index>{});
    });
    return result;
  }

  template <class Measurement, class Point>
  static Numbers prediction(const Point& core, const Scene<Model, double>& scene) {
    if constexpr (requires { Measurement::predict(core, scene); }) {
      return stored<typename Measurement::Sensors>(Measurement::predict(core, scene));
    } else {
      return {};
    }
  }

  template <class Rows>
  static Numbers numbers_of(const Rows& rows) {
    Numbers values(Rows::size);
    static_for<Rows::size>([&](auto i) { values[i] = value_of(get<decltype(i)::value>(rows)); });
    return values;
  }

  template <int Source>
  static constexpr int mapped_dof = Source == Whole::sources - 1 ? landmark_dof_of<Model> : 0;

  template <int Source>
  static auto rows_of(const double* state, const double* reading,
                      const Scene<Model, double>& scene) {
    if constexpr (mapped_dof<Source> != 0) {
      typename Observations<Model, double>::Point at;
      static_for<mapped_dof<Source>>(
          [&](auto a) { at[a] = component<decltype(a)::value>(scene.landmark); });
      return Observations<Model, double>::linearize(state, reading, scene.parameters, at, at,
                                                    false);
    } else {
      return linearize_measurement<Model, Source>(state, reading, scene);
    }
  }

  template <int Source, class Rows>
  static void set_partials(const Rows& rows, Linearization& result) {
    using Noise = ChannelNoise<Model, Source, double>;
    constexpr int mapped = mapped_dof<Source>;
    constexpr int slots = Whole::dof + Noise::channels + mapped;
    Array<int, Noise::channels> noise_slots;
    static_for<Noise::channels>(
        [&](auto c) { noise_slots[c] = Noise::template slot<decltype(c)::value>; });
    result.jacobian.resize(Rows::size * Whole::dof);
    result.by_noise.resize(Rows::size * Noise::channels);
    result.by_landmark.resize(Rows::size * mapped);
    static_for<Rows::size>([&](auto i) {
      double dense[slots] = {};
      spread_partials(get<decltype(i)::value>(rows), dense);
      std::copy_n(dense, Whole::dof, result.jacobian.begin() + i * Whole::dof);
      for (int c = 0; c < Noise::channels; ++c)
        result.by_noise[i * Noise::channels + c] = dense[noise_slots[c]];
      std::copy_n(dense + slots - mapped, mapped, result.by_landmark.begin() + i * mapped);
    });
  }

  template <class Row>
  static void spread_partials([[maybe_unused]] const Row& row, [[maybe_unused]] double* dense) {
    if constexpr (Differentiated<Row>) {
      int next = 0;
      for (Slots rest = slots_of<Row>; rest != 0; rest &= rest - 1)
        dense[std::countr_zero(rest)] = row.partials[next++];
    }
  }
};

}  // namespace kfleet
