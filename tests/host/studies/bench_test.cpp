#include <kfleet/kfleet.hpp>

#include "host/studies/bench/timings.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

class Bench : public InFolder {};

TEST_F(Bench, TimesEachPrecisionInGrowingBatchesThatAgree) {
  SKIP_IF_SANITIZED();
  const auto results =
      bench("planar-localization", {.set = {{"sweep.vary.path.speed", "[1, 2]"}}, .threads = 1});
  const auto summary = nlohmann::json::parse(results.summary_json());
  EXPECT_EQ(results.verdict(), "agree");
  EXPECT_THAT(summary["warnings"].at(0).get<std::string>(),
              HasSubstr("leaves out the study's sweep"));
  std::map<std::string, std::uint32_t> largest;
  for (const auto& row : summary["backends"]) {
    if (row["backend"] != "cpu") continue;
    const std::uint32_t runs = row["runs"];
    EXPECT_EQ(runs, std::max(1U, 4 * std::exchange(largest[row["precision"]], runs)));
    EXPECT_DOUBLE_EQ(row["steps_per_second"].get<double>(),
                     600.0 * runs / row["seconds"].get<double>());
    EXPECT_EQ(row["difference"] == 0, row["precision"] == "f64");
    EXPECT_LT(row["difference"], 1e-2);
  }
  EXPECT_GT(std::min(largest["f64"], largest["f32"]), 16);
  EXPECT_EQ(results.column("backends", "runs").size(), summary["backends"].size());
}

TEST_F(Bench, SaysWhenAPrecisionDisagrees) {
  SKIP_IF_SANITIZED();
  // So far from the origin, f32 has steps of a metre.
  const Reply reply = kfleet({"bench", "planar-localization", "--threads", "1", "--set",
                              "path.radius=1e7", "--set", "sensors.range.max=inf", "--out", "out"});
  EXPECT_EQ(reply.exit, 3) << reply.errors;
  EXPECT_THAT(reply.errors, HasSubstr("cpu in f32 disagrees"));
  EXPECT_EQ(summary_in("out")["verdict"], "disagree");
}

TEST(BenchCrossing, IsWhereTheGpuHasMadeUpForItsStart) {
  const Backend gpu{.name = "cuda", .devices = {DeviceShare{}}};
  // The CPU takes 1 ms a run, and the GPU 1 s to start and then 0.1 ms a run.
  Timings found{{{{"cpu"}, Precision::f64, {{1, 1e-3}, {256, 0.256}}},
                 {gpu, Precision::f64, {{256, 0.0256}, {1024, 0.1024}}}},
                1};
  EXPECT_EQ(found.gpu_wins_from(Precision::f64), 2048);
  found.device_start = 0.9;
  EXPECT_EQ(found.gpu_wins_from(Precision::f64), 1024);
  found.series[1].timings = {{256, 0.3}};
  EXPECT_EQ(found.gpu_wins_from(Precision::f64), std::nullopt);
  EXPECT_EQ(found.gpu_wins_from(Precision::f32), std::nullopt);
}

}  // namespace
}  // namespace kfleet::test
