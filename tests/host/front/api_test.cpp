#include <Eigen/Dense>
#include <kfleet/kfleet.hpp>

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;
using Api = InFolder;

TEST_F(Api, GivesTheCommandLinesNumbers) {
  const auto summary = summary_of("heading", {"runs=40", "sensors.heading.noise=2 deg"});
  const Results results =
      v1::run("heading", {.set = {{"runs", "40"}, {"sensors.heading.noise", "2 deg"}}});
  EXPECT_EQ(results.verdict(), summary["verdict"].get<std::string>());
  EXPECT_EQ(results.number("nees.mean"), summary["nees"]["mean"]);
  EXPECT_EQ(results.column("runs", "nees"), column_in("out/runs.csv", "nees"));
  EXPECT_THAT(refusal_of([&] { results.column("runs", "neez"); }), HasSubstr("'nees'"));
  EXPECT_THAT(refusal_of([&] { results.number("verdict"); }), HasSubstr("no number"));
}

TEST_F(Api, HasEveryKindOfStudyAndNeedsNoFileForItsResults) {
  std::filesystem::copy(KFLEET_SOURCE_DIR "/tests/formats/1-second-release", ".",
                        std::filesystem::copy_options::recursive);
  const std::map<std::string, std::string> studies = {{"run", "bank.toml"},
                                                      {"tune", "fit.toml"},
                                                      {"score", "logs/score.toml"},
                                                      {"budget", "budget.toml"},
                                                      {"allan", "rest.csv"}};
  for (const auto& [kind, summary] : kinds()) {
    if (kind == "bench") continue;  // It takes seconds, and has a test of its own.
    ASSERT_EQ(kfleet({kind, studies.at(kind), "--out", "files/" + kind}).exit, 0) << kind;
    const auto before = files_in(".");
    // No temporary file can be made there.
    setenv("TMPDIR", "/proc/nowhere", 1);
    const Results results = perform(kind, studies.at(kind));
    unsetenv("TMPDIR");
    EXPECT_EQ(files_in("."), before);
    EXPECT_EQ(results.folder(), "");
    EXPECT_THAT(results.files(), testing::IsSupersetOf({"summary.json", "report.html"}));
    for (const std::string& name : results.files()) {
      if (name.ends_with(".csv")) {
        EXPECT_EQ(results.file(name), read(std::filesystem::path("files") / kind / name))
            << kind << ": " << name;
      }
    }
  }
  EXPECT_THAT(refusal_of([] { perform("walk", "heading"); }), HasSubstr("budget"));
}

TEST_F(Api, RefusesAsTheCommandLineDoes) {
  const std::string message = refusal_of([] { v1::run("heading", {.set = {{"rnus", "4"}}}); });
  EXPECT_THAT(kfleet({"run", "heading", "--set", "rnus=4"}).errors, HasSubstr(message));
  EXPECT_THAT(refusal_of([] { v1::run("heading", {.backend = "gpu"}); }), HasSubstr("'gpu'"));
}

TEST_F(Api, StopsWhenAskedTo) {
  EXPECT_THROW(v1::run("heading", {.out = "out", .should_stop = [] { return true; }}),
               std::runtime_error);
  EXPECT_FALSE(std::filesystem::exists("out/summary.json"));
}

TEST_F(Api, EachFilterIsTheKalmanFilterOfItsOwnReadings) {
  constexpr int count = 19;  // Ends in a pack that is not full.
  for (const char* backend : {"cpu", "reference"}) {
    Filters filters("heading", count, {.backend = backend});
    std::vector<double> start;
    std::vector<Eigen::Vector2d> x;
    for (int i = 0; i < count; ++i) {
      x.emplace_back(0.01 * i, 1e-4 * i);
      start.insert(start.end(), {x[i][0], x[i][1]});
    }
    filters.start(start);
    Eigen::Matrix2d p = Eigen::Vector2d(std::pow(3 * degree, 2), 1e-4).asDiagonal();
    for (int k = 0; k < 10; ++k) {
      const double dt = 0.1 + 0.05 * k;
      std::vector<double> gyros(count);
      std::vector<double> compasses(count);
      for (int i = 0; i < count; ++i) {
        gyros[i] = 0.1 * std::sin(i + k);
        compasses[i] = 0.2 * std::cos(i * k);
      }
      filters.predict(dt, gyros);
      filters.update("heading", compasses);
      const Eigen::Matrix2d f{{1, -dt}, {0, 1}};
      p = f * p * f.transpose() + Eigen::Matrix2d{{1e-4 * dt, 0}, {0, 1e-6 * dt}};
      const double s = p(0, 0) + std::pow(3 * degree, 2);
      for (int i = 0; i < count; ++i) {
        x[i][0] += (gyros[i] - x[i][1]) * dt;
        const double innovation = compasses[i] - x[i][0];
        x[i] += p.col(0) / s * innovation;
        ASSERT_NEAR(filters.estimate(i)[0], x[i][0], 1e-8) << backend;
        ASSERT_NEAR(filters.estimate(i)[1], x[i][1], 1e-8);
        ASSERT_NEAR(filters.nis(i), innovation * innovation / s, 1e-6);
      }
      p -= (p.col(0) * p.row(0) / s).eval();
      for (int cell = 0; cell < 4; ++cell)
        ASSERT_NEAR(filters.covariance(count - 1)[cell], p(cell), 1e-11);
    }
  }
}

TEST_F(Api, FiltersSightLandmarksAsTheReferenceDoes) {
  for (const char* model : {planar, "planar-slam"}) {
    std::vector<std::vector<double>> ends;
    for (const char* backend : {"cpu", "reference"}) {
      Filters filters(model, 3, {.backend = backend});
      for (int k = 0; k < 5; ++k) {
        filters.predict(0.1, std::vector{0.0, 0.0});
        filters.update("scan", std::vector{8.0, 1.6, 9.7, -0.8}, std::vector{0, 1});
      }
      EXPECT_GT(filters.nis(2), 0);
      ends.push_back(filters.estimate(2));
      for (const double cell : filters.covariance(2)) ends.back().push_back(100 * cell);
    }
    EXPECT_THAT(ends[0], testing::Pointwise(testing::DoubleNear(1e-6), ends[1])) << model;
  }
}

TEST_F(Api, ABadReadingFailsItsOwnFilterAlone) {
  Filters filters("heading", 2);
  filters.update("heading", std::vector<double>{NAN, 0.1});
  filters.predict(1, std::vector{0.0});
  EXPECT_TRUE(filters.failed(0));
  EXPECT_FALSE(filters.failed(1));
}

TEST_F(Api, FiltersRefuseWhatDoesNotFit) {
  Filters filters(planar, 4);
  const std::vector<double> two(2);
  EXPECT_THAT(refusal_of([&] { filters.predict(1, std::vector<double>(3)); }),
              HasSubstr("found 3"));
  EXPECT_THAT(refusal_of([&] { filters.predict(0, two); }), HasSubstr("above zero"));
  EXPECT_THAT(refusal_of([&] { filters.update("gnss", two); }), HasSubstr("'gnss'"));
  EXPECT_THAT(refusal_of([&] { filters.update("scan", two, std::vector{25}); }),
              HasSubstr("0 to 24"));
  EXPECT_THAT(refusal_of([&] { filters.estimate(4); }), HasSubstr("0 to 3"));
  filters.predict(1, two);
  EXPECT_FALSE(filters.failed(3));
}

}  // namespace
}  // namespace kfleet::test
