// Logs in memory, through the C++ API.

#include <kfleet/kfleet.hpp>
#include <random>

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;

/// The built-in heading filter without its bias is a random walk, whose filter is three lines.
class Arrays : public InFolder {
 protected:
  static constexpr std::size_t logs = 37;
  static constexpr std::size_t rows = 50;

  Arrays() {
    std::mt19937 random(3);
    std::normal_distribution<double> normal;
    for (std::size_t log = 0; log < logs; ++log) {
      double estimate = 0;
      double variance = 0.01;
      for (std::size_t row = 0; row < rows; ++row) {
        estimate += gyro_.emplace_back(0.01 * normal(random));
        variance += 0.02 * 0.02;
        if (const double reading =
                compass_.emplace_back((row + log) % 7 == 0 ? NAN : 0.1 * normal(random));
            !std::isnan(reading)) {
          const double gain = variance / (variance + 0.01);
          estimate += gain * (reading - estimate);
          variance *= 1 - gain;
        }
        estimates_.push_back(estimate);
        variances_.push_back(variance);
      }
    }
  }

  static Options options(const std::string& backend) {
    return {
        .set = {{"rates", "{gyro=1, heading=1}"},
                {"sensors", "{gyro.noise=0.02, heading.noise=0.1}"},
                {"filter",
                 "{estimate_biases=false, initial_state.heading=0, initial_sigma.heading=0.1}"}},
        .backend = backend};
  }

  std::vector<LogArray> first(std::size_t count) const {
    return {{"gyro", "", {gyro_.data(), count * rows}, {count, rows, 1}},
            {"heading", "heading", {compass_.data(), count * rows}, {count, rows}}};
  }

  Numbers gyro_;
  Numbers compass_;
  Numbers estimates_;
  Numbers variances_;
};

TEST_F(Arrays, EachLogGetsItsOwnFilterAndMissingReadingsAreSkipped) {
  for (const char* backend : {"cpu", "reference"}) {
    for (const std::size_t count : {std::size_t{1}, logs}) {
      const Replayed found = replay("heading", first(count), count == 1, options(backend));
      const auto size = static_cast<std::ptrdiff_t>(count * rows);
      ASSERT_EQ(found.logs * found.times.size(), size);
      EXPECT_THAT(found.states, ElementsAre("heading"));
      EXPECT_EQ(found.times.front(), 1);
      EXPECT_THAT(
          Numbers(found.estimates.get(), found.estimates.get() + size),
          Pointwise(DoubleNear(1e-9), Numbers(estimates_.begin(), estimates_.begin() + size)));
      EXPECT_THAT(
          Numbers(found.covariances.get(), found.covariances.get() + size),
          Pointwise(DoubleNear(1e-9), Numbers(variances_.begin(), variances_.begin() + size)));
      EXPECT_EQ(found.results.number("measurements.gated"), 0);
      EXPECT_EQ(found.results.number("measurements.used"),
                std::count_if(compass_.begin(), compass_.begin() + size,
                              [](double x) { return !std::isnan(x); }));
    }
  }
}

TEST_F(Arrays, AnInputThatALogLacksHoldsAndLeavesTheOthersAlone) {
  gyro_[5 * rows + 3] = gyro_[5 * rows + 2];
  const double held =
      replay("heading", first(logs), false, options("cpu")).estimates.get()[6 * rows - 1];
  gyro_[5 * rows + 3] = NAN;
  const Replayed found = replay("heading", first(logs), false, options("cpu"));
  EXPECT_EQ(found.estimates.get()[6 * rows - 1], held);
  EXPECT_NEAR(found.estimates.get()[7 * rows - 1], estimates_[7 * rows - 1], 1e-9);
}

TEST_F(Arrays, SayWhatDoesNotFit) {
  const auto refusal = [&](const std::vector<LogArray>& log) {
    return refusal_of([&] { replay("heading", log, false, options("cpu")); });
  };
  const LogArray gyro = first(2)[0];
  EXPECT_THAT(refusal({gyro}), HasSubstr("found none for 'heading'"));
  EXPECT_THAT(refusal({gyro, {"headng", "", {compass_.data(), 1}, {1}}}),
              HasSubstr("did you mean 'heading'"));
  EXPECT_THAT(refusal({gyro, first(3)[1]}), HasSubstr("found 3 logs; expected 2"));
  EXPECT_THAT(refusal({gyro, {"heading", "", {compass_.data(), 30}, {2, 5, 3}}}),
              HasSubstr("found the shape (2, 5, 3)"));
  EXPECT_THAT(refusal({gyro, {"heading", "", {compass_.data(), 3}, {2, 5}}}),
              HasSubstr("found 3 numbers; expected 10"));
  EXPECT_THAT(refusal({gyro, first(2)[1], {"heading", "time", {compass_.data(), rows}, {rows}}}),
              HasSubstr("found the time nan"));
  EXPECT_THAT(refusal_of([&] { tune_on("heading", first(2), options("cpu")); }),
              HasSubstr("takes one"));
}

}  // namespace
}  // namespace kfleet::test
