#include <random>

#include "host/analysis/allan/deviation.hpp"
#include "host/input/study/by_name.hpp"
#include "tests/support/recordings.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;
using testing::Not;

/// Flicker noise is the sum of Gauss-Markov terms of one size whose times grow fourfold.
Numbers static_axis(std::size_t rows, double rate, double density, double instability, double walk,
                    unsigned seed) {
  std::mt19937_64 engine(seed);
  std::normal_distribution<double> normal;
  Numbers flickers(9);
  double walked = 0;
  Numbers samples(rows);
  for (double& sample : samples) {
    walked += walk / std::sqrt(rate) * normal(engine);
    sample = 0.01 + walked + density * std::sqrt(rate) * normal(engine);
    double time = 1;
    for (double& flicker : flickers) {
      const double kept = std::exp(-1 / (rate * time));
      flicker = kept * flicker +
                instability * std::sqrt(std::log(4.0) / pi * (1 - kept * kept)) * normal(engine);
      sample += flicker;
      time *= 4;
    }
  }
  return samples;
}

TEST(AllanDeviation, OfARampIsItsSlopeTimesTauOverRootTwo) {
  Numbers ramp(2'000'000);  // So long that it skips windows
  for (std::size_t i = 0; i < ramp.size(); ++i) ramp[i] = 1e-3 * static_cast<double>(i) / 50;
  const std::vector<AllanPoint> curve = allan_deviation(ramp, 50);
  EXPECT_EQ(curve.front().tau, 0.02);
  EXPECT_EQ(curve.back().tau, 10000);
  for (const AllanPoint& point : curve)
    EXPECT_NEAR(point.deviation / (1e-3 * point.tau / std::sqrt(2)), 1, 1e-4) << point.tau;
}

TEST(AllanDeviation, RecoversTheTermsOfASimulatedDay) {
  SKIP_IF_SANITIZED();
  for (unsigned seed = 0; seed < 5; ++seed) {
    const NoiseTerms found =
        noise_terms(allan_deviation(static_axis(432'000, 5, 1e-4, 3e-5, 1.5e-6, seed), 5), 86400);
    EXPECT_NEAR(found.density.value / 1e-4, 1, 0.1) << seed;
    EXPECT_NEAR(found.instability.value / 3e-5, 1, 0.3) << seed;
    EXPECT_NEAR(found.walk.value / 1.5e-6, 1, 0.5) << seed;
    EXPECT_TRUE(found.density.is_seen && found.instability.is_seen && found.walk.is_seen) << seed;
  }
}

TEST(AllanDeviation, OfAShortLogGivesUpperLimitsAndBarsThatHoldTheTruth) {
  double held = 0;
  double bars = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    const std::vector<AllanPoint> curve =
        allan_deviation(static_axis(3000, 50, 1e-4, 0, 1e-6, seed), 50);
    const NoiseTerms found = noise_terms(curve, 60);
    EXPECT_TRUE(found.density.is_seen);
    EXPECT_FALSE(found.walk.is_seen) << seed;
    EXPECT_GT(found.walk.value, 1e-6);
    for (const AllanPoint& point : curve) {
      const double truth = std::sqrt(1e-8 / point.tau + 1e-12 * point.tau / 3);
      held += point.low < truth && truth < point.high ? 1 : 0;
      ++bars;
    }
  }
  EXPECT_GT(held / bars, 0.93);
}

class Allan : public InFolder {
 protected:
  static void write_imu(double knock, bool has_accel = true) {
    std::string text = has_accel ? "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n"
                                 : "time,gyro_x,gyro_y,gyro_z\n";
    const Numbers noise = static_axis(2000, 20, 1e-4, 0, 0, 1);
    for (std::size_t row = 0; row < noise.size(); ++row) {
      text += fmt::format("{},{},{},{}", static_cast<double>(row) / 20, noise[row], -noise[row],
                          noise[row] + (row / 10 == 120 ? knock : 0));
      text +=
          has_accel ? fmt::format(",{0},{0},{1}\n", 10 * noise[row], 9.8 + 10 * noise[row]) : "\n";
    }
    write("imu.csv", text);
  }
};

TEST_F(Allan, WritesANoiseFileThatAStudyReads) {
  write_imu(0);
  const Reply reply = kfleet({"allan", "imu.csv", "--out", "out"});
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  EXPECT_THAT(reply.errors, AllOf(HasSubstr("too short to show the bias_walk of gyro x, y and z"),
                                  Not(HasSubstr("moved"))));
  const Study study = study_of("gnss-ins", {"sensors.noise_file=out/imu.yaml"});
  EXPECT_NEAR(by_name(study).number("sensors.gyro.noise_density"), 1e-4, 1e-5);
  EXPECT_NEAR(by_name(study).number("sensors.accel.noise_density"), 1e-3, 1e-4);
  EXPECT_THAT(read("out/imu.yaml"), HasSubstr("update_rate: 20.000"));
}

TEST_F(Allan, SaysWhenTheImuMovedAndWhatTheLogLacks) {
  write_imu(0.05, false);
  const Reply reply = kfleet({"allan", "imu.csv", "--out", "out"});
  EXPECT_THAT(reply.errors, AllOf(HasSubstr("imu.csv:1202: gyro shows that the IMU moved, 60 s"),
                                  HasSubstr("found only gyro")));
  EXPECT_FALSE(files_in("out").contains("imu.yaml"));
  EXPECT_THAT(kfleet({"allan", write("short.csv", "time,gyro_x,gyro_y,gyro_z\n0,0,0,0\n")}).errors,
              HasSubstr("expected at least 100"));
  EXPECT_THAT(kfleet({"allan", write("empty.toml", "")}).errors, HasSubstr("log.imu.file"));
}

class AllanOfARecording : public WithRecordings {};

TEST_F(AllanOfARecording, AgreesWithAllanTools) {
  const Reply reply = kfleet({"allan", study("static-imu"), "--out", "out"});
  EXPECT_THAT(reply.errors, AllOf(HasSubstr("bias_walk of gyro x;"), Not(HasSubstr("moved"))));
  const std::map<std::string, std::array<double, 4>> expected = {
      {"gyro_x", {7.136e-4, 2.335e-4, 1.261e-4, 9.090e-5}},
      {"gyro_y", {7.524e-4, 2.635e-4, 1.473e-4, 2.196e-4}},
      {"gyro_z", {6.779e-4, 2.253e-4, 1.426e-4, 2.968e-4}},
      {"accel_x", {7.070e-3, 2.892e-3, 3.316e-3, 8.496e-3}},
      {"accel_y", {5.020e-3, 2.195e-3, 2.790e-3, 3.094e-3}},
      {"accel_z", {6.084e-3, 2.300e-3, 2.360e-3, 4.117e-3}}};
  const std::vector<double> taus = column_in("out/allan.csv", "tau");
  for (const auto& [column, deviations] : expected) {
    for (int decade = 0; decade < 4; ++decade) {
      const double found = column_in("out/allan.csv", column)
                               .at(std::ranges::find(taus, std::pow(10, decade)) - taus.begin());
      EXPECT_EQ(fmt::format("{:.3e}", found), fmt::format("{:.3e}", deviations[decade])) << column;
    }
  }
  const auto gyro = summary_in("out")["gyro"];
  EXPECT_NEAR(gyro["noise_density"][1].get<double>(), 7.4e-4, 1e-5);
  EXPECT_NEAR(gyro["bias_instability"][1].get<double>(), 2.21e-4, 1e-6);
  EXPECT_NEAR(gyro["bias_walk"][1].get<double>(), 1.0e-5, 1e-6);
}

}  // namespace
}  // namespace kfleet::test
