#pragma once

// A block of Philox gives four normals, and a reading often needs one or two. So each member of a
// team makes a whole block, and the next readings of that stream find theirs in shared memory.

#include "kernels/cuda/warp.cuh"
#include "kernels/model/shape.hpp"
#include "kernels/random/normals.hpp"

namespace kfleet {

template <class Model>
KFLEET_FN constexpr Slots sensors_with_bias_states() {
  Slots all = 0;
  for_each_sensor<Model>([&](auto place) {
    if (decltype(place)::has_bias_state) all |= Slots{1} << decltype(place)::sensor;
  });
  return all;
}

template <class Model, int TeamThreads>
class NoisePages {
  using Whole = Shape<Model>;
  static constexpr int instances = warp_threads / TeamThreads;
  static constexpr int page_normals = 4 * TeamThreads;
  static constexpr bool wanders = Whole::own_truth || Whole::wandering_dof > 0;

  // Any other sensor's bias seldom walks, and has no page.
  static constexpr Slots biased = sensors_with_bias_states<Model>();
  static constexpr int walks = count_slots(biased);
  static constexpr int pages = Whole::sources + walks + (wanders && TeamThreads > 1 ? 1 : 0);

 public:
  /// A sample may start anywhere in its first block, unless its size divides the block's.
  template <int Count>
  KFLEET_FN static constexpr bool holds(int stream) {
    return Count > 0 && (Count <= 2 || Count + 3 <= page_normals) && page_of(stream) < pages;
  }

  KFLEET_FN void clear(int lane) {
    for (int page = lane; page < pages; page += warp_threads) starts_[page] = never;
  }

  /// All threads of the warp must ask for the same sample.
  template <int Count, class Real>
  KFLEET_FN Array<Real, Count> draw(const RunNormals& run, int stream, std::uint32_t sample,
                                    int lane) {
    const int page = page_of(stream);
    float* const own = normals_[page] + lane / TeamThreads;
    const std::uint32_t first = sample * Count;
    std::uint32_t start = starts_[page];
    if (first - start > static_cast<std::uint32_t>(page_normals - Count)) {
      const int member = lane % TeamThreads;
      start = first / 4 * 4;
      const Array<float, 4> block = run.draw<4, float>(stream, first / 4 + member);
      sync_warp();
      static_for<4>([&](int i) { own[place_of(4 * member + i)] = block[i]; });
      if (lane == 0) starts_[page] = start;
      sync_warp();
    }
    const float* const found = own + place_of(first - start);
    Array<Real, Count> normals;
    static_for<Count>([&](int i) { normals[i] = found[place_of(i)]; });
    return normals;
  }

 private:
  static constexpr std::uint32_t never = 0U - 2 * page_normals;

  KFLEET_FN static constexpr std::uint32_t place_of(std::uint32_t normal) {
    return normal * instances;
  }

  KFLEET_FN static constexpr int page_of(int stream) {
    if (stream == Streams::wandering(Whole::sensors)) return Whole::sources + walks;
    if (stream < Streams::readings(0) || stream >= Streams::detection(Whole::sensors)) return pages;
    const int number = (stream - Streams::readings(0)) / 2;
    if (stream == Streams::readings(number)) return number;
    return ((biased >> number) & 1U) == 0
               ? pages
               : Whole::sources + count_slots(biased & slots_below(number));
  }

  std::uint32_t starts_[pages];  // The number of each page's first normal
  float normals_[pages][4 * warp_threads];
};

}  // namespace kfleet
