#pragma once

// A block of Philox gives four normals, and a sample seldom needs a multiple of four. So a stream
// has a page in shared memory: a few whole samples, which are also whole blocks. The members of a
// team share out its blocks, and no number is made twice.

#include <cstddef>

#include "kernels/cuda/warp.cuh"
#include "kernels/random/normals.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

template <class Model, int TeamThreads>
class NoisePages {
  using Whole = Shape<Model>;
  static constexpr int instances = warp_threads / TeamThreads;
  static constexpr int streams = Streams::wandering(Whole::sensors) + 1;

  /// The size of a stream's samples, or 0 if this kernel seldom or never draws them.
  KFLEET_FN static constexpr int sample_size(int stream) {
    int size = 0;
    static_for<Whole::sources>([&](auto source) {
      constexpr bool is_mapped = landmark_dof_of < Model >> 0 && source == Whole::sources - 1;
      if (stream == Streams::readings(source) && Uses<Model>::source(source) && !is_mapped)
        size = SensorsOf<Model, decltype(source)::value>::dof;
    });
    for_each_sensor<Model>([&](auto place) {
      using Place = decltype(place);
      const bool walks = Lean<Model>
                             ? ((usage_of<Model>().switches.walking_sensors >> Place::sensor) & 1U)
                             : Place::has_bias_state;
      if (stream == Streams::bias_walk(Place::sensor) && walks) size = Place::dof;
    });
    if (stream == Streams::wandering(Whole::sensors))
      size = Whole::propagates_truth ? TruthModelOf<Model>::Motion::dof : Whole::wandering_dof;
    return size;
  }

  /// The samples on a page, which is a power of two. With none, each sample makes its own blocks:
  /// one thread then wastes nothing, or little of a long sample.
  KFLEET_FN static constexpr int samples_for(int size) {
    constexpr int most_blocks_a_thread = 5;
    if (size == 0 || (TeamThreads == 1 && size % 4 == 0)) return 0;
    int samples = size % 4 == 0 ? 1 : size % 2 == 0 ? 2 : 4;
    while (2 * samples * size <= 4 * TeamThreads) samples *= 2;
    return samples * size <= 4 * most_blocks_a_thread * TeamThreads ? samples : 0;
  }

  KFLEET_FN static constexpr int normals_before(int stream) {
    int normals = 0;
    for (int s = 0; s < stream; ++s) normals += samples_for(sample_size(s)) * sample_size(s);
    return normals;
  }

 public:
  /// Sample `sample` of a stream. All threads of the warp must ask for the same.
  template <int Count, int Stream, class Real>
  KFLEET_FN Array<Real, Count> draw(const RunNormals& run, std::uint32_t sample, int lane) {
    constexpr int samples = Count == sample_size(Stream) ? samples_for(Count) : 0;
    if constexpr (samples == 0) {
      return run.draw<Count, Real>(Stream, sample);
    } else {
      constexpr int blocks = samples * Count / 4;
      constexpr int first = normals_before(Stream);
      const int own = first * instances + lane / TeamThreads;
      if (const std::uint32_t page = sample / samples; page != pages_[Stream]) {
        sync_warp();
        KFLEET_KEEP_LOOP
        for (int block = lane % TeamThreads; block < blocks; block += TeamThreads) {
          run.draw_block(Stream, page * blocks + block, [&](int i, float normal) {
            normals_[own + (4 * block + i) * instances] = normal;
          });
        }
        if (lane == 0) pages_[Stream] = page;
        sync_warp();
      }
      const float* const found =
          &normals_[own + static_cast<int>(sample % samples) * Count * instances];
      Array<Real, Count> normals;
      KFLEET_UNROLL
      for (int i = 0; i < Count; ++i) normals[i] = found[std::ptrdiff_t{i} * instances];
      return normals;
    }
  }

  KFLEET_FN void clear(int lane) {
    for (int stream = lane; stream < streams; stream += warp_threads) pages_[stream] = UINT32_MAX;
  }

 private:
  std::uint32_t pages_[streams];  // The number of the page that each stream has here
  Array<float, normals_before(streams) * instances> normals_;
};

}  // namespace kfleet
