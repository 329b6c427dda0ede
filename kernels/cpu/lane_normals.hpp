#pragma once

#include <cstdint>

#include "kernels/core/array.hpp"
#include "kernels/cpu/normal_page.hpp"
#include "kernels/model/shape.hpp"
#include "kernels/random/streams.hpp"
#include "kernels/run/filter_type.hpp"

namespace kfleet {

template <class Model>
inline constexpr int streams_of = Streams::outliers(
    Shape<Model>::sensors, reading_traits_of<Model>().has_outliers ? Shape<Model>::sources : 0);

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
    constexpr int at_once = Page::size / 4;
    Page& page = pages_[stream];
    Array<Pack<R>, Count> normals;
    KFLEET_UNROLL
    for (int start = 0; start < Count; start += at_once) {
      const std::uint32_t number = sample * Count + start;
      const int count = Count - start < at_once ? Count - start : at_once;
      if (number - page.first > static_cast<std::uint64_t>(Page::size - count)) [[unlikely]] {
        page.fill(seed_, runs_.data(), static_cast<int>(first_stream_ + stream), number,
                  Count - start);
      }
      const Pack<R>* const drawn = page.numbers + (number - page.first);
      KFLEET_UNROLL
      for (int i = 0; i < count; ++i) normals[start + i] = drawn[i];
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
