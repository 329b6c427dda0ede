#pragma once

#include "kernels/model/linearize.hpp"
#include "models/functions.hpp"
#include "models/map_functions_of.hpp"

namespace kfleet {

template <class Model>
class FunctionsOf final : public ModelFunctions {
  using Whole = Shape<Model>;
  using Motion = typename Model::Motion;

 public:
  Numbers step(const Numbers& motion, const Numbers& inputs, double dt,
               const Numbers& vehicle) const override {
    return stored<Motion>(Model::Process::step(Motion::load(motion.data()),
                                               SensorsOf<Model, 0>::load(inputs.data()), dt,
                                               vehicle_of(vehicle)));
  }

  Numbers mismatch(int source, const Numbers& motion, const Numbers& reading,
                   const Surroundings& surroundings) const override {
    return of_measurement<Numbers>(source, [&](auto index) {
      using Measurement = SourceOf<Model, decltype(index)::value>;
      return numbers_of(mismatch_of<Measurement>(Motion::load(motion.data()),
                                                 Measurement::Sensors::load(reading.data()),
                                                 scene_of(surroundings)));
    });
  }

  Numbers predict(int source, const Numbers& motion,
                  const Surroundings& surroundings) const override {
    return of_measurement<Numbers>(source, [&](auto index) {
      return prediction<SourceOf<Model, decltype(index)::value>>(Motion::load(motion.data()),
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

  Numbers own_noise([[maybe_unused]] const Numbers& next_motion,
                    [[maybe_unused]] const Numbers& inputs, [[maybe_unused]] double dt,
                    [[maybe_unused]] const Numbers& vehicle,
                    [[maybe_unused]] const Numbers& walks) const override {
    Numbers triangle(triangle_size(Whole::dof));
    if constexpr (has_own_noise<Model>) {
      Model::Process::add_noise(Motion::load(next_motion.data()),
                                SensorsOf<Model, 0>::load(inputs.data()), dt, vehicle_of(vehicle),
                                walks.data(), AddToCovariance<double>{triangle.data()});
    }
    return triangle;
  }

  Numbers wander(Numbers wandered, [[maybe_unused]] const Numbers& normals,
                 [[maybe_unused]] double dt,
                 [[maybe_unused]] const Numbers& vehicle) const override {
    if constexpr (Whole::wandering_dof > 0)
      Model::Process::wander(wandered.data(), normals.data(), dt, vehicle_of(vehicle));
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

  Linearization linearize_step(const Numbers& state, const Numbers& inputs, double dt,
                               const Numbers& vehicle) const override {
    const auto next =
        linearize_process<Model>(state.data(), inputs.data(), dt, vehicle_of(vehicle));
    return {stored<Motion>(next), slopes_of(Motion::jacobian(next))};
  }

  Linearization linearize_mismatch(int source, const Numbers& state, const Numbers& reading,
                                   const Surroundings& surroundings) const override {
    return of_measurement<Linearization>(source, [&](auto index) {
      const auto rows = linearize_measurement<Model, decltype(index)::value>(
          state.data(), reading.data(), scene_of(surroundings));
      return Linearization{numbers_of(rows), slopes_of(rows)};
    });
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
  static Numbers prediction(const Point& motion, const Scene<Model, double>& scene) {
    if constexpr (requires { Measurement::predict(motion, scene); }) {
      return stored<typename Measurement::Sensors>(Measurement::predict(motion, scene));
    } else {
      return {};
    }
  }

  static auto vehicle_of(const Numbers& numbers) {
    return make_vehicle<Model, double>([&](int i) { return numbers.at(i); });
  }

  static Scene<Model, double> scene_of(const Surroundings& surroundings) {
    static constexpr Array<double, SensorsOf<Model, 0>::size> no_inputs{};
    const double* const at = surroundings.landmark;
    return {vehicle_of(surroundings.vehicle),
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

  template <class Rows>
  static Numbers numbers_of(const Rows& rows) {
    Numbers values(Rows::size);
    static_for<Rows::size>([&](auto i) { values[i] = value_of(get<decltype(i)::value>(rows)); });
    return values;
  }

  template <class Rows>
  static Numbers slopes_of(const Rows& rows) {
    Numbers slopes;
    static_for<Rows::size>([&](auto i) {
      for (int j = 0; j < Whole::dof; ++j) {
        slopes.push_back(row_times<Whole::dof>(get<decltype(i)::value>(rows),
                                               [&](int k) { return k == j ? 1.0 : 0.0; }));
      }
    });
    return slopes;
  }
};

}  // namespace kfleet
