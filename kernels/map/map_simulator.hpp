#pragma once

#include "kernels/map/memory.hpp"
#include "kernels/map/observation.hpp"
#include "kernels/run/simulator.hpp"

namespace kfleet {

/// A mapping instance's own truth model: on top of its sensors' errors, the observations that it
/// misses, its clutter, and how far its truth has wandered from the shared one.
template <class Model, class Context>
class MapSimulator {
  using Whole = Shape<Model>;
  using Motion = typename Model::Motion;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using LandmarkModel = Observations<Model, T>;
  static constexpr int dof = LandmarkModel::dof;
  static constexpr int wandering = Whole::wandering_dof;

 public:
  struct Observation {
    typename LandmarkModel::Point reading;
    decltype(T() < T()) present;
  };

  KFLEET_FN explicit MapSimulator(Context& context) : sensors_(context) { wandered_.fill(T(0)); }

  /// The inputs of a step, which the biases and the truth then take.
  KFLEET_FN auto step(Context& context, const Event& event, const Real* values) {
    const auto inputs = sensors_.step(context, event, values);
    if constexpr (wandering > 0) {
      if (!Uses<Model>::wandering(context.launch().map)) return inputs;
      const auto draws = context.template normals<wandering>(
          Index<Streams::wandering(Whole::sensors)>{}, event.step);
      Model::Process::wander(wandered_.data(), draws.data(), T(values[EventValues::dt]),
                             Parameters<Model, Context>(context).model_parameters());
    }
    return inputs;
  }

  template <int Source>
  KFLEET_FN auto read(Context& context, const Event& event, const Real* values) const {
    const Real* const ideal = values + EventValues::readings;
    auto reading = sensors_.template read<Source>(context, event, ideal, 0);
    add_wandering<Source>(context, ideal + SensorsOf<Model, Source>::size, nullptr, reading);
    return reading;
  }

  KFLEET_FN static const Real* entry(const Real* values, int number) {
    return values + EventValues::readings +
           std::ptrdiff_t{EventValues::landmark_size + dof} * number;
  }

  /// Each member of a team may take another.
  KFLEET_FN Observation observe(Context& context, const Event& event, const Real* values,
                                int number) const {
    const Real* const head = entry(values, number);
    Observation observation{sensors_.template read<LandmarkModel::source, true>(
                                context, event, head + EventValues::landmark_size, number,
                                T(head[MapEntry::noise_factor])),
                            T(head[MapEntry::threshold]) > T(0)};
    if (!Uses<Model>::template simulates<LandmarkModel::source>(event)) return observation;

    const std::uint32_t sample = event.sample + number;
    observation.present = context.template own_normals<1>(Streams::detection(Whole::sensors),
                                                          sample)[0] < T(head[MapEntry::threshold]);
    if (head[MapEntry::identity] >= 0) {
      const Real* const landmark =
          context.values() + layout_of<Model>().landmarks() +
          EventValues::landmark_size * static_cast<std::ptrdiff_t>(head[MapEntry::identity]);
      add_wandering<LandmarkModel::source>(context, entry(values, event.readings), landmark,
                                           observation.reading);
    } else if constexpr (LandmarkModel::has_clutter) {
      if (!any(observation.present)) return observation;
      // The angle of two normals is uniform.
      const auto draws =
          context.template own_normals<2 * dof>(Streams::clutter(Whole::sensors), sample);
      const auto shares = make_vector<dof>(
          [&](int a) { return quick_atan2(draws[2 * a], draws[2 * a + 1]) * constant<T>(1 / pi); });
      LandmarkModel::Sensors::store(
          LandmarkModel::Measurement::clutter(shares, Parameters<Model, Context>(context).reach()),
          observation.reading.data());
    }
    return observation;
  }

  KFLEET_FN Array<T, Whole::size> truth(const Real* shared_truth) const {
    auto state = sensors_.truth(shared_truth);
    static_for<wandering>([&](int i) { state[i] += wandered_[i]; });
    return state;
  }

  KFLEET_FN void serialize(Serializer<Context>& serializer) {
    sensors_.serialize(serializer);
    serializer(wandered_);
  }

 private:
  template <int Source, class Reading>
  KFLEET_FN void add_wandering([[maybe_unused]] const Context& context,
                               [[maybe_unused]] const Real* shared_truth,
                               [[maybe_unused]] const Real* landmark,
                               [[maybe_unused]] Reading& reading) const {
    if constexpr (wandering > 0) {
      if (!Uses<Model>::wandering(context.launch().map)) return;
      const MapScene<typename LandmarkModel::ModelParameters, Vec3<T>> scene{
          Parameters<Model, Context>(context).model_parameters(),
          make_vector<3>([&](int a) { return landmark == nullptr ? T(0) : T(landmark[a]); })};
      const auto predict_at = [&](const Array<T, Whole::size>& state) {
        return SourceOf<Model, Source>::predict(Motion::load(state.data()), scene);
      };
      using Sensors = SensorsOf<Model, Source>;
      const auto moved =
          Sensors::minus(predict_at(truth(shared_truth)), predict_at(sensors_.truth(shared_truth)));
      Sensors::plus(reading.data(), LandmarkModel::values_in(moved).data());
    }
  }

  Simulator<Model, Context> sensors_;
  Array<T, wandering> wandered_;
};

}  // namespace kfleet
