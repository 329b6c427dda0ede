#pragma once

#include <algorithm>
#include <cstdint>

#include "kernels/core/array.hpp"
#include "kernels/cpu/pack.hpp"
#include "kernels/random/box_muller.hpp"
#include "kernels/random/philox.hpp"

namespace kfleet {
namespace random_lanes {

using Floats = Pack<float>;
using Wide [[gnu::vector_size(sizeof(Floats))]] = std::uint64_t;
using Words [[gnu::vector_size(sizeof(Floats))]] = std::uint32_t;
using SignedWords [[gnu::vector_size(sizeof(Floats))]] = std::int32_t;

/// The full product of the low half of each 64-bit lane with a constant, which xsimd lacks.
inline Wide multiply_low_halves(Wide a, std::uint32_t factor) {
  // NOLINTBEGIN(portability-simd-intrinsics)
#if defined(__AVX512F__)
  return Wide(_mm512_maskz_mul_epu32(0xff, __m512i(a), _mm512_set1_epi64(factor)));
#elif defined(__AVX2__)
  return Wide(__builtin_ia32_pmuludq256(SignedWords(a), SignedWords(Wide{} + factor)));
#elif defined(__SSE2__)
  return Wide(__builtin_ia32_pmuludq128(SignedWords(a), SignedWords(Wide{} + factor)));
#else
  return Wide(vmull_n_u32(vmovn_u64(uint64x2_t(a)), factor));
#endif
  // NOLINTEND(portability-simd-intrinsics)
}

/// Philox counters with a word in the low half of each lane. The high halves are never read.
struct Counters {
  Wide word[4];

  void round(std::uint64_t key_low, std::uint64_t key_high) {
    const Wide first = multiply_low_halves(word[0], Philox::first_factor);
    const Wide second = multiply_low_halves(word[2], Philox::second_factor);
    word[0] = (second >> 32U) ^ word[1] ^ key_low;
    word[1] = second;
    word[2] = (first >> 32U) ^ word[3] ^ key_high;
    word[3] = first;
  }
};

/// Philox4x32-10 for a counter in each float lane.
inline Array<Words, 4> philox(std::uint64_t seed, Words block, std::uint32_t stream, Words run) {
  const Wide zero{};
  Counters even{{Wide(block), zero + stream, Wide(run), zero}};
  Counters odd{{Wide(block) >> 32U, zero + stream, Wide(run) >> 32U, zero}};
  KFLEET_UNROLL_ALWAYS
  for (std::uint64_t round = 0; round < Philox::rounds; ++round) {
    const std::uint64_t key_low = seed + round * Philox::low_key_step;
    const std::uint64_t key_high = (seed >> 32U) + round * Philox::high_key_step;
    even.round(key_low, key_high);
    odd.round(key_low, key_high);
  }
  Array<Words, 4> result;
  KFLEET_UNROLL_ALWAYS
  for (int i = 0; i < 4; ++i) result[i] = Words((even.word[i] & UINT32_MAX) | (odd.word[i] << 32U));
  return result;
}

/// What BoxMuller needs, for a register.
struct FloatLanes {
  using Float = Floats::Register;
  using Word = Words;

  static Float fma(Float a, Float b, Float c) {
    // NOLINTBEGIN(portability-simd-intrinsics)
#if defined(__AVX512F__)
    return _mm512_fmadd_ps(a, b, c);
#elif defined(__FMA__)
    return _mm256_fmadd_ps(a, b, c);
#elif defined(__ARM_NEON)
    return vfmaq_f32(c, a, b);
#else
    // The product is exact in double, so this differs from a fused sum once in 2²⁹ at most.
    using Doubles [[gnu::vector_size(2 * sizeof(Float))]] = double;
    return __builtin_convertvector(
        __builtin_convertvector(a, Doubles) * __builtin_convertvector(b, Doubles) +
            __builtin_convertvector(c, Doubles),
        Float);
#endif
    // NOLINTEND(portability-simd-intrinsics)
  }
  static Float sqrt(Float x) { return xsimd::sqrt(Floats::Batch(x)); }
  static Float to_float(Words words) { return __builtin_convertvector(SignedWords(words), Float); }
  static Words bits(Float x) { return Words(x); }
  static Float from_bits(Words words) { return Float(words); }
};

}  // namespace random_lanes

/// Consecutive numbers of one noise stream for every lane. Drawing them ahead, in one tight loop,
/// hides the latency of Philox and fills the float lanes even when the filter runs in double.
template <class R>
struct NormalPage {
  static constexpr int lanes = Pack<R>::lanes;
  static constexpr int blocks = 16;
  static constexpr int size = 4 * blocks;

  Pack<R> numbers[size];
  std::uint64_t first = std::uint64_t{1} << 40U;  // Past any number

  /// From the block that has this number on. Where all lanes have one run, as in a replay, a sweep
  /// or a bank, each number is drawn only once. Some streams have no use for more than their first
  /// `count` numbers, so at a stream's start only those are drawn, and put at the page's end.
  [[gnu::noinline]] void fill(std::uint64_t seed, const std::uint32_t* runs, int stream,
                              std::uint32_t number, int count);

 private:
  /// Floats have twice the lanes of doubles, and so serve two blocks.
  void put(int place, random_lanes::FloatLanes::Float drawn) {
    using Reals [[gnu::vector_size(Pack<float>::lanes * sizeof(R))]] = R;
    const auto reals = __builtin_convertvector(drawn, Reals);
    KFLEET_UNROLL_ALWAYS
    for (int part = 0; part < Pack<float>::lanes / lanes; ++part)
      numbers[place + 4 * part] = Pack<R>::load(reinterpret_cast<const R*>(&reals) + part * lanes);
  }

  void put_in_all_lanes(int place, random_lanes::FloatLanes::Float drawn) {
    for (int block = 0; block < Pack<float>::lanes; ++block)
      numbers[place + 4 * block] = drawn[block];
  }
};

template <class R>
[[gnu::flatten]] void NormalPage<R>::fill(std::uint64_t seed, const std::uint32_t* runs, int stream,
                                          std::uint32_t number, int count) {
  using namespace random_lanes;
  constexpr int width = Floats::lanes;
  Words run{};
  Words block{};
  bool is_one_run = true;
  KFLEET_UNROLL_ALWAYS
  for (int i = 0; i < width; ++i) {
    run[i] = runs[i % lanes];
    is_one_run &= runs[i % lanes] == runs[0];
  }
  KFLEET_UNROLL_ALWAYS
  for (int i = 0; i < width; ++i) block[i] = is_one_run ? i : i / lanes;
  block += number / 4;
  const int step = is_one_run ? width : width / lanes;
  const int start =
      number > 0 ? 0 : std::max(0, blocks - (count + 4 * step - 1) / (4 * step) * step);

  // Each stage has a loop of its own. A processor then overlaps several turns of its long chain.
  using Transform = BoxMuller<FloatLanes>;
  Array<Words, 4> bits[blocks];
  FloatLanes::Float squares[2 * blocks];
  for (int b = start; b < blocks; b += step, block += step)
    bits[b] = philox(seed, block, stream, run);
  for (int b = start; b < blocks; b += step) {
    squares[std::ptrdiff_t{2} * b] = Transform::squared_radius(bits[b][0]);
    squares[2 * b + 1] = Transform::squared_radius(bits[b][2]);
  }
  for (int b = start; b < blocks; b += step) {
    KFLEET_UNROLL_ALWAYS
    for (int word = 0; word < 4; word += 2) {
      const auto two =
          Transform::on_the_circle(FloatLanes::sqrt(squares[2 * b + word / 2]), bits[b][word + 1]);
      if (is_one_run) {
        put_in_all_lanes(4 * b + word, two.first);
        put_in_all_lanes(4 * b + word + 1, two.second);
      } else {
        put(4 * b + word, two.first);
        put(4 * b + word + 1, two.second);
      }
    }
  }
  first = std::uint64_t{number - number % 4} - std::uint64_t{4} * start;
}

}  // namespace kfleet
