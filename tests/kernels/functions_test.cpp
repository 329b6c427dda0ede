// The functions that a user's model may call, against C's.

#include "kernels/math/functions.hpp"

#include <gmock/gmock.h>

#include <random>

#include "kernels/cpu/pack_math.hpp"

namespace kfleet::test {
namespace {

template <class Real>
class ModelFunction : public testing::Test {
 protected:
  using Limits = std::numeric_limits<Real>;

  static std::vector<Real> edge_cases() {
    std::vector<Real> all = {Limits::quiet_NaN()};
    for (const Real size : {Real(0), Limits::denorm_min(), Limits::min(), Real(1e-20), Real(0.5),
                            Real(1), Real(2), Real(3), Real(pi), Real(88), Real(100), Real(709),
                            Real(740), Real(1e7), Real(1e22), Limits::max(), Limits::infinity()})
      all.insert(all.end(), {size, -size});
    return all;
  }

  /// Arguments of every size, and as near as a number gets to the zeros of sin and cos.
  static std::vector<Real> arguments() {
    std::vector<Real> all = edge_cases();
    std::mt19937 engine(1);
    std::uniform_real_distribution<double> power(-12, 24);
    for (int i = 0; i < 6000; ++i) {
      all.push_back(static_cast<Real>((i % 2 == 0 ? 1 : -1) * std::exp2(power(engine))));
      all.push_back(static_cast<Real>((i - 3000) * pi / 2));
    }
    return all;
  }

  static bool agrees(Real found, Real in_c) {
    if (std::isnan(in_c)) return std::isnan(found);
    if (std::isinf(in_c) || in_c == 0)
      return found == in_c && std::signbit(found) == std::signbit(in_c);
    constexpr int last_places = 4;
    return std::abs(found - in_c) <=
           last_places * std::max(Limits::epsilon() * std::abs(in_c), Limits::denorm_min());
  }

  /// Each argument has the next ones for its neighbours, and must get the same value alone.
  template <class Function, class InC>
  static void expect_as_in_c(const Function& function, const InC& in_c) {
    const std::vector<Real> all = arguments();
    for (std::size_t i = 0; i + Pack<Real>::lanes <= all.size(); ++i) {
      const Real found = function(Pack<Real>::load(&all[i]))[0];
      ASSERT_TRUE(agrees(found, in_c(all[i]))) << all[i] << " gives " << found;
      ASSERT_TRUE(std::isnan(found) || found == function(Pack<Real>(all[i]))[0]) << all[i];
    }
  }
};
using Precisions = testing::Types<float, double>;
TYPED_TEST_SUITE(ModelFunction, Precisions, );

TYPED_TEST(ModelFunction, OfOneArgumentGivesWhatCGives) {
  using Real = TypeParam;
  using Many = Pack<Real>;
  this->expect_as_in_c([](Many x) { return kfleet::sin(x); }, [](Real x) { return std::sin(x); });
  this->expect_as_in_c([](Many x) { return kfleet::cos(x); }, [](Real x) { return std::cos(x); });
  this->expect_as_in_c([](Many x) { return kfleet::tan(x); }, [](Real x) { return std::tan(x); });
  this->expect_as_in_c([](Many x) { return kfleet::exp(x); }, [](Real x) { return std::exp(x); });
  this->expect_as_in_c([](Many x) { return kfleet::log(x); }, [](Real x) { return std::log(x); });
  this->expect_as_in_c([](Many x) { return kfleet::abs(x); }, [](Real x) { return std::abs(x); });
  this->expect_as_in_c([](Many x) { return kfleet::sqrt(x); }, [](Real x) { return std::sqrt(x); });
}

TYPED_TEST(ModelFunction, OfTwoArgumentsGivesWhatCGives) {
  using Real = TypeParam;
  using Many = Pack<Real>;
  for (const Real other : this->edge_cases()) {
    SCOPED_TRACE(other);
    this->expect_as_in_c([=](Many x) { return kfleet::pow(x, Many(other)); },
                         [=](Real x) { return std::pow(x, other); });
    this->expect_as_in_c([=](Many x) { return kfleet::pow(other, x); },
                         [=](Real x) { return std::pow(other, x); });
    this->expect_as_in_c([=](Many x) { return kfleet::atan2(x, Many(other)); },
                         [=](Real x) { return std::atan2(x, other); });
    this->expect_as_in_c([=](Many x) { return kfleet::atan2(Many(other), x); },
                         [=](Real x) { return std::atan2(other, x); });
  }
}

TYPED_TEST(ModelFunction, APowerHasItsSlopesAtANegativeBaseAndAtZero) {
  using Many = Pack<TypeParam>;
  const auto cube = kfleet::pow(variable<0>(Many(-2)), 3);
  EXPECT_EQ(cube.value[0], -8);
  EXPECT_EQ(partial<0>(cube)[0], 12);
  EXPECT_EQ(partial<0>(kfleet::pow(variable<0>(Many(0)), 2))[0], 0);
  EXPECT_EQ(partial<0>(kfleet::pow(variable<0>(Many(0)), 0))[0], 0);
  const auto both = kfleet::pow(variable<0>(Many(2)), variable<1>(Many(3)));
  EXPECT_EQ(partial<0>(both)[0], 12);
  EXPECT_NEAR(partial<1>(both)[0], 8 * std::log(2.0), 1e-5);
}

TYPED_TEST(ModelFunction, SelectLetsNothingOfTheOtherSideThrough) {
  using Many = Pack<TypeParam>;
  for (const auto& [level, expected] : {std::pair(-1.0, 3.0), std::pair(4.0, 0.25)}) {
    const auto x = variable<0>(Many(level));
    EXPECT_EQ(partial<0>(kfleet::select(x.value > 0, kfleet::sqrt(x), 3 * x))[0], expected);
  }
}

}  // namespace
}  // namespace kfleet::test
