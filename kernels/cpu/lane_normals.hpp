#pragma once

#include <cstdint>

#include "kernels/core/array.hpp"
#include "kernels/cpu/normal_page.hpp"

namespace kfleet {

/// The noise of each lane's run: the numbers of random/streams.hpp.
template <class R, int StreamCount>
class LaneNormals {
  using Page = NormalPage<R>;

 public:
  LaneNormals(std::uint64_t seed, const Array<std::uint32_t, Page::lanes>& runs,
              std::uint32_t first_stream = 0)
      : seed_(seed), runs_(runs), first_stream_(first_stream) {}

  template <int Count>
  Array<Pack<R>, Count> draw(int stream, std::uint32_t sample) {
    using Floats [[gnu::vector_size(Page::lanes * sizeof(float))]] = float;
    Page& page = pages_[stream];
    Floats drawn[Count];
    KFLEET_UNROLL
    for (int i = 0; i < Count; ++i) {
      const std::uint32_t number = sample * Count + i;
      if (number / Page::numbers != page.page) [[unlikely]] {
        page.fill(seed_, runs_.data(), static_cast<int>(first_stream_ + stream),
                  number / Page::numbers);
      }
      const std::size_t block = number / 4 % Page::blocks;
      __builtin_memcpy(&drawn[i], &page.words[number % 4][block * Page::lanes], sizeof(Floats));
    }
    Array<Pack<R>, Count> normals;
    KFLEET_UNROLL
    for (int i = 0; i < Count; ++i) {
      normals[i] = Pack<R>::of(__builtin_convertvector(drawn[i], typename Pack<R>::Register));
    }
    return normals;
  }

 private:
  Array<Page, StreamCount> pages_;
  std::uint64_t seed_;
  Array<std::uint32_t, Page::lanes> runs_;
  std::uint32_t first_stream_;
};

}  // namespace kfleet
