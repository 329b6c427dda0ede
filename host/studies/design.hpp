#pragma once

#include <cstdint>
#include <vector>

#include "host/input/study/varied.hpp"

namespace kfleet {

/// `count` rows of a Sobol sequence in the unit cube, with a digital shift from the seed.
Numbers sobol_points(std::size_t count, std::size_t dimensions, std::uint64_t seed);

/// The settings of the varied keys at each point.
class Design {
 public:
  /// The keys that are `outer` change the most slowly; among equals, the last changes fastest.
  static Design grid(const std::vector<Varied>& keys, const std::vector<bool>& outer = {});
  static Design latin(const std::vector<Varied>& keys, std::size_t samples, std::uint64_t seed);
  /// Points that fill the space evenly.
  static Design filling(const std::vector<Varied>& keys, std::size_t count, std::uint64_t seed);
  /// For Sobol indices. Each sample is the points A, B, and A with each key in turn from B.
  static Design crossed(const std::vector<Varied>& keys, std::size_t samples, std::uint64_t seed);

  std::uint64_t points() const { return points_; }
  double setting(std::uint64_t point, std::size_t key) const;
  void append_settings(std::uint64_t point, Numbers& settings) const;

 private:
  Design(std::vector<Varied> keys, double points);

  std::vector<Varied> keys_;
  std::uint64_t points_;
  std::vector<std::uint64_t> strides_;  ///< The strides of a grid
  Numbers shares_;                      ///< The shares of any other design
  bool is_crossed_ = false;
};

}  // namespace kfleet
