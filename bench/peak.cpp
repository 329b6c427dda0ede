// Prints, as JSON, the most floating-point operations that one core does in a second.

#include <algorithm>
#include <iostream>

#include "bench/timing.hpp"

namespace {

#if defined(__AVX512F__)
constexpr int register_bytes = 64;
#elif defined(__AVX__)
constexpr int register_bytes = 32;
#else
constexpr int register_bytes = 16;
#endif

/// Twelve chains of multiply-adds hide their latency, and fit in sixteen registers.
template <class Real>
double peak() {
  using Register [[gnu::vector_size(register_bytes)]] = Real;
  constexpr int chains = 12;
  constexpr int turns = 10'000'000;
  volatile Real opaque = 0.5;
  double least = 1e9;
  for (int repeat = 0; repeat < 20; ++repeat) {
    least = std::min(least, kfleet::bench::seconds_of([&] {
                       const Register half = Register{} + Real{opaque};
                       Register sums[chains];
                       for (Register& sum : sums) sum = Register{} + Real{opaque};
                       for (int turn = 0; turn < turns; ++turn) {
#pragma GCC unroll 12
                         for (Register& sum : sums) sum = sum * half + half;
                       }
                       Register all{};
#pragma GCC unroll 12
                       for (const Register& sum : sums) all += sum;
                       Real total = 0;
                       for (unsigned lane = 0; lane < register_bytes / sizeof(Real); ++lane)
                         total += all[lane];
                       opaque = std::min<Real>(total, 0.5);
                     }));
  }
  return 2.0 * chains * turns * register_bytes / sizeof(Real) / least;
}

}  // namespace

int main() {
  std::cout << R"({"f64": )" << peak<double>() << R"(, "f32": )" << peak<float>() << "}\n";
}
