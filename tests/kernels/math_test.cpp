#include <gmock/gmock.h>

#include <random>

#include "kernels/cpu/lane_sums.hpp"
#include "kernels/cpu/pack_math.hpp"
#include "kernels/filter/bias.hpp"
#include "kernels/math/functions.hpp"

namespace kfleet::test {
namespace {

TEST(Dual, GivesTheDerivativesOfAQuotient) {
  const auto x = variable<0>(0.7);
  const auto y = variable<5>(-1.3);
  const auto f = sincos(x * y).sin / sqrt(x + 2.0) - tan(y);
  const double root = std::sqrt(2.7);
  EXPECT_NEAR(f.value, std::sin(-0.91) / root - std::tan(-1.3), 1e-14);
  EXPECT_NEAR(partial<0>(f), -1.3 * std::cos(0.91) / root + std::sin(0.91) / (2 * 2.7 * root),
              1e-14);
  EXPECT_NEAR(partial<5>(f), 0.7 * std::cos(0.91) / root - 1 / std::pow(std::cos(1.3), 2), 1e-13);
  static_assert(sizeof(f) == 3 * sizeof(double), "the slots in between take no room");
}

TEST(Dual, SincIsRightAtZeroAndAtAQuarterTurn) {
  EXPECT_EQ(sinc(variable<0>(0.0)).value, 1);
  EXPECT_EQ(partial<0>(sinc(variable<0>(0.0))), 0);
  const auto at = sinc(variable<0>(pi / 2));
  EXPECT_NEAR(at.value, 2 / pi, 1e-7);
  EXPECT_NEAR(partial<0>(at), -4 / (pi * pi), 1e-6);
}

TEST(Dual, PolarIsFiniteAtZeroRange) {
  const auto [range, angle] = polar(vec(variable<0>(0.0F), variable<1>(0.0F)));
  EXPECT_LT(range.value, 1e-9);
  EXPECT_EQ(partial<0>(range), 0);
  EXPECT_EQ(partial<1>(angle), 0);
}

TEST(BiasDecay, MatchesTheExponentialAndKeepsTheStationaryVariance) {
  EXPECT_EQ(bias_decay(0.0, 0.25).kept, 1);
  EXPECT_EQ(bias_decay(0.0, 0.25).walk_time, 0.25);
  for (const double rate : {1e-6, 0.1, 3.0, 30.0, 1e9}) {
    const auto [kept, walk_time] = bias_decay(rate, 0.1);
    EXPECT_NEAR(kept, std::exp(-rate * 0.1), rate <= 3 ? 1e-10 : 3e-4);
    EXPECT_NEAR(2 * rate * walk_time + kept * kept, 1, 1e-12);
  }
}

template <class Real>
class Lanes : public testing::Test {};
using Reals = testing::Types<float, double>;
TYPED_TEST_SUITE(Lanes, Reals, );

TYPED_TEST(Lanes, SineCosineAndArcTangentMatchTheLibrary) {
  using Real = TypeParam;
  const double rounding = std::numeric_limits<Real>::epsilon();
  for (int i = -4000; i <= 4000; ++i) {
    const auto angle = static_cast<Real>(i * pi / 200 + (i % 3) * 1e-3);  // Ten turns either way
    const auto turn = sincos(Pack<Real>(angle));
    const auto y = static_cast<Real>(std::sin(double{angle}));
    const auto x = static_cast<Real>(std::cos(double{angle}));
    ASSERT_NEAR(turn.sin[0], y, 3 * rounding) << angle;
    ASSERT_NEAR(turn.cos[0], x, 3 * rounding) << angle;
    ASSERT_NEAR(atan2(Pack<Real>(y), Pack<Real>(x))[0], std::atan2(double{y}, double{x}),
                4 * rounding);
  }
}

TYPED_TEST(Lanes, AHugeOrNanNeighbourChangesNoDigit) {
  using Real = TypeParam;
  for (const Real neighbour : {Real(1e20), std::numeric_limits<Real>::quiet_NaN()}) {
    std::vector<Real> angles(Pack<Real>::lanes, neighbour);
    angles[0] = 2.5;
    EXPECT_EQ(sincos(Pack<Real>::load(angles.data())).sin[0], sincos(Pack<Real>(2.5)).sin[0]);
  }
}

TYPED_TEST(Lanes, SumsOfManyPacksLandInTheirColumns) {
  using Real = TypeParam;
  constexpr int columns = 11;
  constexpr int lanes = Pack<Real>::lanes;
  Array<Pack<Real>, columns> row;
  for (int c = 0; c < columns; ++c) {
    std::vector<Real> values(lanes);
    std::iota(values.begin(), values.end(), static_cast<Real>(100 * c));
    row[c] = Pack<Real>::load(values.data());
  }
  std::vector<double> sums(columns, 0.5);
  add_lane_sums(row, sums.data());
  for (int c = 0; c < columns; ++c) EXPECT_EQ(sums[c], 0.5 + lanes * (100 * c + (lanes - 1) / 2.0));
}

}  // namespace
}  // namespace kfleet::test
