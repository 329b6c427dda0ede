#include <gmock/gmock.h>

#include <Eigen/Core>
#include <random>

#include "kernels/random/normals.hpp"

namespace kfleet::test {
namespace {

double normal(std::uint64_t seed, std::uint32_t run, int stream, std::uint32_t number) {
  return RunNormals(seed, run).draw<1, double>(stream, number)[0];
}

void expect_box_muller(std::uint32_t radial, std::uint32_t angular, double first, double second) {
  const double radius = std::sqrt(-2 * std::log(((radial >> 1U) + 0.5) / 0x1p31));
  const double angle =
      pi * static_cast<std::int32_t>(angular << 1U) / 0x1p32 + (angular >> 31U) * pi;
  const double rounding = 3e-7 * (radius + 1 / radius);  // Near 1 a float uniform is coarse.
  EXPECT_NEAR(first, radius * std::cos(angle), rounding);
  EXPECT_NEAR(second, radius * std::sin(angle), rounding);
}

TEST(Normals, AreBoxMullerToFloatRounding) {
  std::mt19937 words(1);
  for (int i = 0; i < 10000; ++i) {
    const std::uint32_t radial = words() >> (i % 32);  // Far into the tail too
    const std::uint32_t angular = words();
    const auto [first, second] = BoxMuller<OneFloat>::normals(radial, angular);
    expect_box_muller(radial, angular, first, second);
  }
  EXPECT_EQ(BoxMuller<OneFloat>::normals(UINT32_MAX, 0).first, 0);
}

// Stored studies depend on these numbers. The words are Philox4x32-10's published answer for zeros.
TEST(Normals, StartWithThePublishedPhiloxWords) {
  expect_box_muller(0x6627e8d5, 0xe169c58d, normal(0, 0, 0, 0), normal(0, 0, 0, 1));
  expect_box_muller(0xbc57ac4c, 0x9b00dbd8, normal(0, 0, 0, 2), normal(0, 0, 0, 3));
}

TEST(Philox, GivesThePublishedAnswerForTheDigitsOfPi) {
  EXPECT_THAT(Philox::of({{0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}}, 0x299f31d0a4093822).v,
              testing::ElementsAre(0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1));
}

TEST(Normals, OfAStreamDoNotDependOnHowManyAreDrawnAtOnce) {
  for (std::uint32_t sample = 0; sample < 8; ++sample) {
    const auto three = RunNormals(7, 2).draw<3, double>(5, sample);
    const auto six = RunNormals(7, 2).draw<6, double>(5, sample);
    for (int i = 0; i < 3; ++i) EXPECT_EQ(three[i], normal(7, 2, 5, 3 * sample + i));
    for (int i = 0; i < 6; ++i) EXPECT_EQ(six[i], normal(7, 2, 5, 6 * sample + i));
  }
}

TEST(Normals, HaveTheMomentsOfAGaussianAndNoCorrelation) {
  constexpr int count = 100000;
  Eigen::Array<double, 7, 1> means = Eigen::Array<double, 7, 1>::Zero();
  for (std::uint32_t n = 0; n < count; ++n) {
    const double x = normal(1, 0, 0, n);
    means += Eigen::Array<double, 7, 1>{x,
                                        (x * x - 1) / std::sqrt(2),
                                        (std::pow(x, 4) - 3) / std::sqrt(96),
                                        x * normal(1, 0, 0, n + 1),
                                        x * normal(1, 0, 1, n),
                                        x * normal(1, 1, 0, n),
                                        x * normal(1 + (1ULL << 32U), 0, 0, n)};
  }
  EXPECT_LT(means.abs().maxCoeff() / std::sqrt(count), 4) << means;
}

}  // namespace
}  // namespace kfleet::test
