#include "host/engine/run/chunk_result.hpp"

#include <cstring>
#include <type_traits>

namespace kfleet {
namespace {

template <class Sequence>
void pack(const Sequence& all, std::string& bytes) {
  using Item = typename Sequence::value_type;
  const std::size_t count = all.size();
  bytes.append(reinterpret_cast<const char*>(&count), sizeof(count));
  if constexpr (std::is_arithmetic_v<Item>) {
    if (count > 0) bytes.append(reinterpret_cast<const char*>(all.data()), count * sizeof(Item));
  } else {
    for (const Item& item : all) pack(item, bytes);
  }
}

template <class Sequence>
void unpack(std::string_view& bytes, Sequence& all) {
  using Item = typename Sequence::value_type;
  const auto take = [&](void* data, std::size_t size) {
    if (size > 0) std::memcpy(data, bytes.data(), size);
    bytes.remove_prefix(size);
  };
  std::size_t count = 0;
  take(&count, sizeof(count));
  all.resize(count);
  if constexpr (std::is_arithmetic_v<Item>) {
    take(all.data(), count * sizeof(Item));
  } else {
    for (Item& item : all) unpack(bytes, item);
  }
}

}  // namespace

std::string ChunkResult::bytes() const {
  std::string all;
  pack(parts, all);
  pack(texts, all);
  return all;
}

ChunkResult ChunkResult::in(std::string_view bytes) {
  ChunkResult chunk;
  unpack(bytes, chunk.parts);
  unpack(bytes, chunk.texts);
  return chunk;
}

}  // namespace kfleet
