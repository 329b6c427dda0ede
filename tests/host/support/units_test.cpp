#include "host/support/units.hpp"

#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

TEST(Units, ConvertToSi) {
  EXPECT_DOUBLE_EQ(parse_quantity("2 deg", "rad"), pi / 90);
  EXPECT_DOUBLE_EQ(parse_quantity("2°", "rad"), pi / 90);
  EXPECT_DOUBLE_EQ(parse_quantity("12 mg", "m/s^2"), 0.1176798);
  EXPECT_DOUBLE_EQ(parse_quantity("4.5 deg/sqrt(h)", "rad/s/sqrt(Hz)"), 4.5 * pi / 180 / 60);
  EXPECT_DOUBLE_EQ(parse_quantity("0.1 m/s/√h", "m/s^2/sqrt(Hz)"), 0.1 / 60);
  EXPECT_DOUBLE_EQ(parse_quantity("100 µg/√Hz", "m/s^2/sqrt(Hz)"), 9.80665e-4);
  EXPECT_DOUBLE_EQ(parse_quantity("0.5 gauss", "T"), parse_quantity("50 µT", "T"));
  EXPECT_DOUBLE_EQ(parse_quantity("36 km/h", "m/s"), 10);
  EXPECT_DOUBLE_EQ(parse_quantity("3 m s^-2", "m/s²"), 3);
  EXPECT_DOUBLE_EQ(parse_quantity(" -1e1min ", "s"), -600);
  EXPECT_DOUBLE_EQ(parse_quantity("10 %", ""), 0.1);
  EXPECT_DOUBLE_EQ(parse_quantity("7", "m"), 7);
}

TEST(Units, ThatAreWrongAreNamed) {
  const auto refusal = [](const std::string& text, const char* unit) {
    return refusal_of([&] { parse_quantity(text, unit); });
  };
  EXPECT_THAT(refusal("2 deg", "m"), HasSubstr("'deg' does not convert to m"));
  EXPECT_THAT(refusal("2 deg/s", "rad/s/sqrt(Hz)"), HasSubstr("does not convert"));
  EXPECT_THAT(refusal("2 furlong", "m"), HasSubstr("unknown unit 'furlong'"));
  EXPECT_THAT(refusal("2 m/(s", "m/s"), HasSubstr("is not a unit"));
  EXPECT_THAT(refusal("2 1 m", "m"), HasSubstr("is not a unit"));
  EXPECT_THAT(refusal("0,5 m", "m"), HasSubstr("decimal point"));
  EXPECT_THAT(refusal("m", "m"), HasSubstr("number"));
  EXPECT_THAT(refusal("1 " + std::string(100000, '(') + "m", "m"), HasSubstr("too long"));
}

TEST(Time, KeepsEveryDigit) {
  EXPECT_EQ(parse_time("1403715523912143104", 0), 1403715523912143104);
  EXPECT_EQ(parse_time("1403715523.912143104", 9), 1403715523912143104);
  EXPECT_EQ(parse_time("1.403715523912143104E+12", 6), 1403715523912143104);
  EXPECT_EQ(parse_time("-0.0000000015", 9), -2);
  EXPECT_EQ(parse_time("1e-30", 9), 0);
  EXPECT_EQ(format_time(1403715523912143104), "1403715523.912143104");
  EXPECT_EQ(format_time(-500'000'000), "-0.5");
  EXPECT_EQ(format_time(10'000'000'000), "10");
  for (const char* text : {"", "nan", "12:30", "1403715523912143104"})
    EXPECT_FALSE(parse_time(text, 9)) << text;
}

}  // namespace
}  // namespace kfleet::test
