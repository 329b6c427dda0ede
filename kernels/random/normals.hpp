#pragma once

#include <cstdint>
#include <cstring>

#include "kernels/core/array.hpp"
#include "kernels/random/box_muller.hpp"
#include "kernels/random/philox.hpp"
#include "kernels/random/streams.hpp"

namespace kfleet {

/// What BoxMuller needs, for one number.
struct OneFloat {
  using Float = float;
  using Word = std::uint32_t;

  KFLEET_FN static float fma(float a, float b, float c) { return ::fmaf(a, b, c); }
  /// A device's usual root is quick, and a last digit off.
  KFLEET_FN static float sqrt(float x) {
#ifdef __CUDA_ARCH__
    return __fsqrt_rn(x);
#else
    return ::sqrtf(x);
#endif
  }
  KFLEET_FN static float to_float(Word word) {
    return static_cast<float>(static_cast<std::int32_t>(word));
  }
  KFLEET_FN static Word bits(float x) { return same_bits<Word>(x); }
  KFLEET_FN static float from_bits(Word word) { return same_bits<float>(word); }

 private:
  template <class To, class From>
  KFLEET_FN static To same_bits(From from) {
    To to;
    memcpy(&to, &from, sizeof(to));
    return to;
  }
};

/// The noise of one run, a few numbers at a time. cpu/lane_normals.hpp gives the same for lanes.
class RunNormals {
 public:
  KFLEET_FN RunNormals(std::uint64_t seed, std::uint32_t run)
      : RunNormals(Philox::keys_of(seed), run) {}
  KFLEET_FN RunNormals(const Philox::Keys& keys, std::uint32_t run) : keys_(keys), run_(run) {}

  /// The `Count` numbers of one sample of a stream.
  template <int Count, class Real>
  KFLEET_FN Array<Real, Count> draw(int stream, std::uint32_t sample) const {
    constexpr int pairs = (Count + 1) / 2;
    const std::uint32_t first = sample * Count;
    Array<float, 2 * pairs + 1> drawn{};
    Words words{};
    KFLEET_UNROLL
    for (int i = 0; i < pairs; ++i) {
      const std::uint32_t pair = first / 2 + i;
      const bool low = pair % 2 == 0;
      if (i == 0 || low) words = block(stream, pair / 2);
      const auto two = BoxMuller<OneFloat>::normals(low ? words.v[0] : words.v[2],
                                                    low ? words.v[1] : words.v[3]);
      drawn[2 * i] = two.first;
      drawn[2 * i + 1] = two.second;
    }
    Array<Real, Count> normals;
    const bool starts_mid_pair = Count % 2 == 1 && first % 2 == 1;
    KFLEET_UNROLL
    for (int i = 0; i < Count; ++i) normals[i] = starts_mid_pair ? drawn[i + 1] : drawn[i];
    return normals;
  }

  /// Calls put(i, normal) for the four numbers of one block of a stream.
  template <class Put>
  KFLEET_FN void draw_block(int stream, std::uint32_t number, const Put& put) const {
    const Words words = block(stream, number);
    KFLEET_UNROLL_ALWAYS
    for (int i = 0; i < 4; i += 2) {
      const auto two = BoxMuller<OneFloat>::normals(words.v[i], words.v[i + 1]);
      put(i, two.first);
      put(i + 1, two.second);
    }
  }

  /// Uniform between 0 and 1, and different for each instance.
  KFLEET_FN float ticket(std::uint32_t sample, std::uint32_t instance) const {
    return (static_cast<float>(block(Streams::tickets, sample, instance).v[0] >> 9U) + 0.5F) *
           0x1p-23F;
  }

 private:
  using Words = Philox::Words;

  KFLEET_FN Words block(int stream, std::uint32_t number, std::uint32_t instance = 0) const {
    return Philox::of({{number, static_cast<std::uint32_t>(stream), run_, instance}}, keys_);
  }

  Philox::Keys keys_;
  std::uint32_t run_;
};

}  // namespace kfleet
