// The pass over a map's covariance, against the plain sum.

#include "kernels/cpu/products.hpp"

#include <gtest/gtest.h>

#include <random>
#include <vector>

namespace kfleet::test {
namespace {

TEST(Products, AreTakenOffEveryCellOfTheTriangleInTilesAndInPanels) {
  constexpr int rows = 5;
  for (const auto& [first, end] :
       {std::pair{0, 2}, {0, 33}, {0, 206}, {70, 206}, {0, 800}, {0, 802}, {0, 1031}}) {
    const std::size_t stride = end + 64;
    std::mt19937 random(end);
    std::vector<double> w(rows * stride);
    for (double& number : w) number = static_cast<double>(random() % 17) - 8;
    std::vector<double> covariance(stride * (end + map_tile), 1000);
    SoloTeam<double, 1> team;
    subtract_products(team, covariance.data(), w.data(), stride, rows, first, end);
    for (int i = first; i < end; ++i) {
      for (int j = first; j <= i; ++j) {
        double expected = 1000;
        for (int p = 0; p < rows; ++p) expected -= w[p * stride + i] * w[p * stride + j];
        ASSERT_EQ(covariance[i * stride + j], expected) << i << ", " << j << " of " << end;
      }
    }
  }
}

}  // namespace
}  // namespace kfleet::test
