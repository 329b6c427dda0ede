#pragma once

#include "kernels/cpu/lane_context.hpp"

namespace kfleet {

/// One instance in all lanes, which differ only in their particles.
template <class Model, class R>
class ParticleContext : public LaneContext<Model, R> {
  using Lanes = LaneContext<Model, R>;
  using T = Pack<R>;

 public:
  ParticleContext(const Launch<R>& launch, std::uint32_t instance, double* step_sums, R* workspace)
      : Lanes(launch, instance, step_sums, workspace), instance_(instance) {}

  std::uint64_t particle_seed() const {
    return Streams::particle_seed(this->launch().seed, this->launch().run_of(instance_));
  }

  template <int Count, class Body>
  void each_particle(std::uint32_t draw, const Body& body) const {
    for (int first = 0; first < particles_in_a_row; first += T::lanes) {
      Array<std::uint32_t, T::lanes> places;
      for (int lane = 0; lane < T::lanes; ++lane) places[lane] = first + lane;
      LaneNormals<R, 1> normals(particle_seed(), places, draw);
      for (int row = 0; row * particles_in_a_row < this->launch().particles; ++row) {
        Array<T, Count> drawn;
        if constexpr (Count > 0) drawn = normals.template draw<Count>(0, row);
        body(row * particles_in_a_row + first, drawn);
      }
    }
  }

  static T total(T own) {
    return folded(own, [](R a, R b) { return a + b; });
  }
  static T least(T own) {
    return folded(own, [](R a, R b) { return a < b ? a : b; });
  }

  using Lanes::serialize;
  void serialize(std::size_t place, R& value, bool saves) {
    R& kept = this->launch().paused.at(instance_, place);
    (saves ? kept : value) = saves ? value : kept;
  }

 private:
  template <class Join>
  static R folded(T lanes, const Join& join) {
    R all = lanes[0];
    for (int lane = 1; lane < T::lanes; ++lane) all = join(all, lanes[lane]);
    return all;
  }

  std::uint32_t instance_;
};

}  // namespace kfleet
