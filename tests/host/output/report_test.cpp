#include <complex>
#include <cstdlib>

#include "host/output/report/envelope.hpp"
#include "host/output/report/thinned_table.hpp"
#include "host/output/results/result_files.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Report : public InFolder {
 protected:
  void SetUp() override {
    SKIP_IF_SANITIZED();
    if (std::system("command -v chromium >/dev/null") != 0) GTEST_SKIP() << "no chromium";
  }

  /// What a reader sees: the page's text, then for each chart its axes and what hovering says.
  static std::string seen(const std::string& folder = "out") {
    const std::string html = read(folder + "/report.html");
    EXPECT_LT(html.size(), 5'000'000);
    write("probed.html", html + R"(<script>
      const lines = [document.body.innerText, "drawn " + document.body.dataset.drawn, "struck " + Boolean(window.struck)];
      for (const each of Object.values(Chart.instances)) {
        each.tooltip.setActiveElements([{ datasetIndex: 0, index: 0 }], { x: 0, y: 0 });
        const said = each.tooltip.body[0].lines[0];
        const title = each.options.scales[each.options.indexAxis === "y" ? "x" : "y"].title.text;
        lines.push(/\d/.test(said) && !/NaN|undefined/.test(said) && title ? "chart of " + title : "BAD CHART " + title + said);
      }
      document.documentElement.textContent = lines.join("\n");
    </script>)");
    EXPECT_EQ(
        std::system(
            "HOME=$PWD chromium --headless --no-sandbox --disable-gpu "
            "--disable-background-networking "
            "--host-resolver-rules='MAP * ~NOTFOUND' --dump-dom probed.html >seen 2>/dev/null"),
        0);
    std::string text = read("seen");
    EXPECT_THAT(text, AllOf(HasSubstr("drawn whole"), HasSubstr("struck false"),
                            Not(HasSubstr("BAD CHART")), Not(HasSubstr("undefined"))));
    return text;
  }
};

TEST_F(Report, ShowsEveryModel) {
  for (const std::string& model : model_names()) {
    const auto summary = summary_of(model, {"runs=16", "duration=5"});
    EXPECT_THAT(seen(), AllOf(HasSubstr(summary["verdict"]), HasSubstr("chart of mean NEES [1]"),
                              HasSubstr("chart of error ["), HasSubstr("chart of rank"),
                              HasSubstr("model = \"" + model)))
        << model;
  }
}

TEST_F(Report, ShowsEveryKindOfStudy) {
  summary_of(planar, {"runs=1", "duration=1", "sweep={design='sobol', samples=32}",
                      "sweep.vary.sensors.range.noise={from=0.1, to=1}",
                      "sweep.vary.filter.estimate_biases=[true, false]"});
  EXPECT_THAT(seen(), AllOf(HasSubstr("Heat maps"), HasSubstr("chart of share of the variance"),
                            HasSubstr("chart of position RMSE [m]")));
  summary_of("kidnapped-robot", {"runs=1", "hypotheses.count=64"});
  EXPECT_THAT(seen(), AllOf(HasSubstr("chart of weight"), HasSubstr("chart of y [m]")));
  kfleet(
      {"tune", "heading", "--set", "duration=20", "--set", "tune.generations=3", "--out", "out"});
  EXPECT_THAT(seen(), AllOf(HasSubstr("not fitted"), HasSubstr("chart of value [deg]")));
  kfleet({"simulate", "heading", "--set", "duration=20", "--out", "log"});
  std::filesystem::remove("log/truth.csv");
  summary_of("log/study.toml");
  EXPECT_THAT(seen(), AllOf(HasSubstr("chart of mean NIS"), HasSubstr("chart of gain [dB]"),
                            HasSubstr("chart of bias [deg/s]")));
  EXPECT_EQ(summary_of("line-localization",
                       {"runs=2", "duration=1", "sensors.speed.noise=1e200"})["failed"],
            2);
  EXPECT_THAT(seen(), HasSubstr("2 failed"));
}

TEST_F(Report, ShowsOutagesAndTheAllanDeviation) {
  kfleet({"simulate", "gnss-ins", "--set", "duration=5", "--set", "path.speed=0", "--out", "log"});
  summary_of("log/study.toml", {"sensors.fix.outages=[[2, 4]]", "analysis.find_cause=false"});
  EXPECT_THAT(seen(), HasSubstr("chart of horizontal error [m]"));
  std::filesystem::remove_all("out");
  kfleet({"allan", "log/imu.csv", "--out", "out"});
  EXPECT_THAT(seen(), AllOf(HasSubstr("chart of Allan deviation [rad/s]"), HasSubstr("under ")));
}

TEST_F(Report, ShowsABudget) {
  kfleet({"budget", "heading", "--set", "duration=5", "--set", "budget.require.heading=0.05",
          "--out", "out"});
  EXPECT_THAT(seen(), AllOf(HasSubstr("chart of share of the mean square [%]"),
                            HasSubstr("sensors.gyro.noise [%]"),
                            HasSubstr("How good each source must be")));
}

TEST_F(Report, ShowsFormsModesAndTheSmoother) {
  use_the_tests_cache();
  write("cart.toml", cart_study);
  summary_of("cart.toml", {R"(sweep.vary.filter.kind=["extended", "unscented"])"});
  EXPECT_THAT(seen(), AllOf(HasSubstr("Filter forms on the same noise"), HasSubstr("a step [ns]"),
                            HasSubstr("chart of RMSE of position [m]")));
  summary_of("cart.toml",
             {"hypotheses.transition=0.9", "hypotheses.vary.filter.sensors.push.noise=[0.6, 6]"});
  EXPECT_THAT(seen(), HasSubstr("chart of probability"));
  summary_of("cart.toml", {"filter.smooth=true"});
  EXPECT_THAT(seen(), HasSubstr("smoother"));
}

TEST_F(Report, StaysSmallForHugeStudies) {
  summary_of("heading", {"runs=1", "duration=1",
                         "sweep.vary.sensors.heading={noise={from=0.01, to=1, points=400}, "
                         "bias={from=0, to=1, points=400}}"});
  EXPECT_THAT(seen(), HasSubstr("of 160000 rows are drawn"));
  summary_of("inertial-localization", {"runs=1", "duration=1000"});
  EXPECT_THAT(seen(), HasSubstr("Of 10000 rows, the least and the greatest"));
}

TEST_F(Report, OpensWithTheChecksAndWhatToDoNext) {
  summary_of(verdict_case("blocks-cancel"), {"runs=128"});
  const std::string text = seen();
  EXPECT_THAT(
      text.substr(0, text.find("Consistency")),
      AllOf(HasSubstr("NIS of each sensor\tfailed"), HasSubstr("Readings at the gate\tpassed"),
            HasSubstr("What to do next"), HasSubstr("Try filter.sensors.gnss.noise")));
}

TEST_F(Report, OfABenchmarkHasTheRatesOfEachPrecision) {
  ASSERT_EQ(kfleet({"bench", "planar-localization", "--out", "out"}).exit, 0);
  EXPECT_THAT(seen(), AllOf(HasSubstr("agrees with the CPU"),
                            HasSubstr("chart of steps a second\nchart of steps a second")));
}

class LongTables : public InFolder {};

TEST_F(LongTables, AreSampledAllOverWhereTheirLengthIsKnown) {
  std::string table = "row,level\n";
  for (int row = 0; row < 20'000; ++row) table += fmt::format("{},{}\n", 100'000 + row, row % 4);
  const auto thin = thinned_table(*ResultFiles().open(write("t.csv", table)), 2000,
                                  Thinning::at_random, {}, 20'000);
  const Numbers rows = thin["columns"]["row"];
  const Numbers levels = thin["columns"]["level"];
  EXPECT_EQ(thin["rows"], 20'000);
  EXPECT_NEAR(rows.size(), 1000, 5);
  EXPECT_NEAR(rows[rows.size() / 2], 110'000, 100);
  for (const double level : {0, 1, 2, 3}) EXPECT_NEAR(std::ranges::count(levels, level), 250, 60);
}

class Envelopes : public InFolder {};

TEST_F(Envelopes, KeepEveryPeakAndEverySensor) {
  std::string table = "time,rare,peaks\n";
  for (int row = 1; row <= 5000; ++row)
    table += fmt::format("{},{},{}\n", row, row % 100 == 0 ? "7" : "",
                         row == 1234   ? 9
                         : row == 1236 ? -9
                                       : 0);
  const auto thin = envelope_of(*ResultFiles().open(write("t.csv", table)), 3000);
  EXPECT_LE(thin["shown"], 1002);
  const auto columns = nlohmann::json::parse(thin["columns"].dump());
  const auto count = [&](const char* name, int value) {
    return std::count(columns[name].begin(), columns[name].end(), value);
  };
  EXPECT_GE(count("rare", 7), 50);
  const auto peak =
      std::find(columns["peaks"].begin(), columns["peaks"].end(), 9) - columns["peaks"].begin();
  EXPECT_NEAR(columns["time"].at(peak), 1234, 16);
  EXPECT_EQ(columns["peaks"].at(peak + 1), -9);
  EXPECT_EQ(columns["time"].back(), 5000);
  EXPECT_EQ(envelope_of(*ResultFiles().open("t.csv"), 15'000)["shown"], 5000);
}

TEST_F(Envelopes, ShowTheGnssInTheReport) {
  SKIP_IF_SANITIZED();
  summary_of(verdict_case("blocks-cancel"), {"analysis.find_cause=false"});
  const std::string html = read("out/report.html");
  const std::size_t start = html.find("[{\"name\"");
  const auto nis = nlohmann::json::parse(
      html.substr(start, html.find("</script>", start) - start))[0]["steps"]["columns"]["nis"];
  const auto peaks = [](const auto& all) {
    return std::ranges::count_if(all, [](const auto& each) { return each > 2.5; });
  };
  EXPECT_GT(peaks(column_in("out/steps.csv", "nis")), 50);
  EXPECT_EQ(peaks(nis), peaks(column_in("out/steps.csv", "nis")));
}

TEST_F(Report, LaysResultsOverEachOtherAndKeepsTheirNamesText) {
  const std::string hostile =
      "a</script><script>window.struck=1</script><img src=x onerror=window.struck=1><!--";
  write("<img src=x onerror=window.struck=1>.toml",
        "model = 'planar-localization'\nruns = 8\nduration = 2\n");
  ASSERT_EQ(kfleet({"run", "<img src=x onerror=window.struck=1>.toml", "--out", hostile}).exit, 0);
  EXPECT_THAT(seen(hostile), HasSubstr("img src=x"));
  summary_of(planar, {"runs=8", "duration=2", "sensors.range.noise=0.7"});
  const Reply reply = kfleet({"compare", hostile, "out", "--out", "both"});
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  EXPECT_THAT(seen("both"),
              AllOf(HasSubstr("window.struck=1&lt;/script"),
                    HasSubstr("sensors.range.noise\t0.1\t0.7"), HasSubstr("chart of RMSE and")));
}

using ReportData = InFolder;

TEST_F(ReportData, OfNoResultIsRefused) {
  summary_of("heading", {"runs=1", "duration=1"});
  EXPECT_THAT(kfleet({"compare", "out", "none"}).errors, HasSubstr("none: found no summary.json"));
  EXPECT_THAT(kfleet({"compare", "out", "out", "--out", "out"}).errors,
              HasSubstr("choose another --out"));
  write("later/summary.json", R"({"format": 2, "verdict": "", "model": ""})");
  EXPECT_THAT(kfleet({"compare", "out", "later"}).errors, HasSubstr("up to format 1"));
}

TEST_F(ReportData, KeepsTheLastRowAndEveryWeightThatCounts) {
  std::string text = "weight,row\n";
  for (int row = 0; row < 1000; ++row) text += fmt::format("{},{}\n", row == 333 ? 0.9 : 1e-4, row);
  const auto rows = thinned_table(*ResultFiles().open(write("t.csv", text)), 100,
                                  Thinning::evenly)["columns"]["row"]
                        .get<Numbers>();
  EXPECT_THAT(rows, AllOf(testing::Contains(333), testing::Contains(999),
                          testing::SizeIs(testing::Le(51))));
}

TEST_F(ReportData, HasTheHeadingFiltersComplementaryPair) {
  summary_of("heading", {"runs=1", "duration=200", "rates={gyro=50, heading=50}",
                         "sensors.heading.noise_density=3 deg*sqrt(s)"});
  const auto response = nlohmann::json::parse(read("out/plots.json"))["responses"].at(0);
  const double k1 = 7.4917e-4 / std::pow(3 * degree, 2);
  const double k2 = 5.2360e-5 / std::pow(3 * degree, 2);
  for (std::size_t i = 0; i < response["frequency"].size(); ++i) {
    const double omega = 2 * pi * response["frequency"][i].get<double>();
    const std::complex<double> s(0, omega);
    const std::complex<double> f = (k1 * s + k2) / (s * s + k1 * s + k2);
    EXPECT_NEAR(response["from_sensor"][i].get<double>() / std::abs(f), 1, 0.01);
    EXPECT_NEAR(response["from_inputs"][i].get<double>() / std::abs(1.0 - f), 1, 0.01);
    EXPECT_NEAR(
        response["drift"][i].get<double>() / std::hypot(0.01 / omega, 0.001 / omega / omega), 1,
        1e-6);
  }
}

}  // namespace
}  // namespace kfleet::test
