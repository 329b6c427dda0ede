#pragma once

#include "kernels/describe/map_functions.hpp"
#include "kernels/map/observation.hpp"

namespace kfleet {

template <class Model>
class MapFunctionsOf final : public MapFunctions {
  using LandmarkModel = Observations<Model, double>;
  using Measurement = typename LandmarkModel::Measurement;
  using Sensors = typename Measurement::Sensors;
  static constexpr int dof = Model::landmark_dof;

 public:
  Numbers locate(const Numbers& core, const Numbers& reading,
                 const Numbers& model_parameters) const override {
    Numbers point(dof);
    Vector<dof>::store(
        Measurement::locate(
            Model::Motion::load(core.data()), Sensors::load(reading.data()),
            make_parameters<Model, double>([&](int i) { return model_parameters.at(i); })),
        point.data());
    return point;
  }

  bool is_too_close(const Numbers& reading, const Numbers& variances) const override {
    return LandmarkModel::is_too_close(Sensors::load(reading.data()), variances.data());
  }

  bool is_in_view(const Numbers& reading, const Numbers& reach) const override {
    return Measurement::is_in_view(Sensors::load(reading.data()), Vector<2>::load(reach.data()));
  }

  Numbers clutter([[maybe_unused]] const Numbers& shares,
                  [[maybe_unused]] const Numbers& reach) const override {
    Numbers reading(dof);
    if constexpr (LandmarkModel::has_clutter) {
      Sensors::store(
          Measurement::clutter(Vector<dof>::load(shares.data()), Vector<2>::load(reach.data())),
          reading.data());
    }
    return reading;
  }
};

}  // namespace kfleet
