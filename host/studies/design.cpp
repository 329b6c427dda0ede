#include "host/studies/design.hpp"

#include <boost/random/sobol.hpp>
#include <random>

#include "host/support/errors.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

double unit_interval(std::uint64_t bits) { return static_cast<double>(bits >> 11U) * 0x1p-53; }

Numbers room_for_shares(std::size_t count, std::size_t dimensions) {
  require_memory(8.0 * static_cast<double>(count * dimensions), "take fewer samples");
  return Numbers(count * dimensions);
}

}  // namespace

Numbers sobol_points(std::size_t count, std::size_t dimensions, std::uint64_t seed) {
  Numbers points = room_for_shares(count, dimensions);
  if (dimensions == 0) return points;
  std::mt19937_64 random(seed);
  std::vector<std::uint64_t> shifts(dimensions);
  for (std::uint64_t& shift : shifts) shift = random();
  boost::random::sobol sequence(dimensions);
  // Boost leaves out the first point, without which a power of two is not balanced.
  for (std::size_t i = 0; i < points.size(); ++i)
    points[i] = unit_interval((i < dimensions ? 0 : sequence()) ^ shifts[i % dimensions]);
  return points;
}

Design::Design(std::vector<Varied> keys, double points) : keys_(std::move(keys)) {
  if (points > most_points)
    refuse("{}: the design has {:.4g} points; expected at most {}", keys_.at(0).origin, points,
           most_points);
  points_ = static_cast<std::uint64_t>(points);
}

Design Design::grid(const std::vector<Varied>& keys, const std::vector<bool>& outer) {
  double points = 1;
  for (const Varied& key : keys) {
    if (key.levels() == 0)
      refuse("{}: {}: points is missing; a grid needs it", key.origin, key.name);
    points *= key.levels();
  }
  Design design(keys, points);
  design.strides_.resize(keys.size());
  std::uint64_t stride = 1;
  for (const bool slow : {false, true}) {
    for (std::size_t k = keys.size(); k-- > 0;) {
      if ((!outer.empty() && outer[k]) != slow) continue;
      design.strides_[k] = stride;
      stride *= keys[k].levels();
    }
  }
  return design;
}

Design Design::latin(const std::vector<Varied>& keys, std::size_t samples, std::uint64_t seed) {
  Design design(keys, static_cast<double>(samples));
  design.shares_ = room_for_shares(samples, keys.size());
  std::mt19937_64 random(seed);
  for (std::size_t k = 0; k < keys.size(); ++k) {
    const auto share = [&](std::size_t sample) -> double& {
      return design.shares_[sample * keys.size() + k];
    };
    // std::shuffle differs between standard libraries.
    for (std::size_t i = 0; i < samples; ++i) {
      share(i) = (static_cast<double>(i) + unit_interval(random())) / static_cast<double>(samples);
      std::swap(share(i), share(random() % (i + 1)));
    }
  }
  return design;
}

Design Design::filling(const std::vector<Varied>& keys, std::size_t count, std::uint64_t seed) {
  Design design(keys, static_cast<double>(count));
  design.shares_ = sobol_points(count, keys.size(), seed);
  return design;
}

Design Design::crossed(const std::vector<Varied>& keys, std::size_t samples, std::uint64_t seed) {
  Design design(keys, static_cast<double>(samples * (keys.size() + 2)));
  design.shares_ = sobol_points(samples, 2 * keys.size(), seed);
  design.is_crossed_ = true;
  return design;
}

double Design::setting(std::uint64_t point, std::size_t key) const {
  const Varied& varied = keys_[key];
  const std::size_t count = keys_.size();
  if (!strides_.empty())
    return varied.level(static_cast<int>(point / strides_[key] % varied.levels()));
  if (!is_crossed_) return varied.at(shares_[point * count + key]);
  const std::uint64_t member = point % (count + 2);
  const bool from_b = member == 1 || member == key + 2;
  return varied.at(shares_[(point / (count + 2) * 2 + (from_b ? 1 : 0)) * count + key]);
}

void Design::append_settings(std::uint64_t point, Numbers& settings) const {
  for (std::size_t key = 0; key < keys_.size(); ++key) settings.push_back(setting(point, key));
}

}  // namespace kfleet
