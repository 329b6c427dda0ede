// What users stored with earlier releases. The files in tests/formats never change.

#include <kfleet/kfleet.hpp>
#include <sstream>

#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

class FormatOne : public InFolder {
 protected:
  FormatOne() {
    std::filesystem::copy(KFLEET_SOURCE_DIR "/tests/formats/1", ".",
                          std::filesystem::copy_options::recursive);
  }

  /// Later versions may add fields. Another processor may round differently.
  static void expect_all_of(const std::string& stored, const std::string& now,
                            const nlohmann::json& corrections = nlohmann::json::object()) {
    const auto figures = summary_in(now).flatten();
    auto expected = summary_in(stored).flatten();
    expected.update(corrections);
    for (const auto& item : expected.items()) {
      const std::string& name = item.key();
      if (std::set<std::string>{"/version", "/target", "/seconds", "/steps_per_second"}.contains(
              name) ||
          name.starts_with("/diagnosis") || name.starts_with("/warnings"))
        continue;
      ASSERT_TRUE(figures.contains(name)) << name;
      if (item.value().is_number()) {
        const double value = item.value();
        EXPECT_NEAR(figures[name], value, 1e-6 * std::abs(value) + 1e-7) << name;
      } else {
        EXPECT_EQ(figures[name], item.value()) << name;
      }
    }
  }
};

TEST_F(FormatOne, StudiesGiveTheirStoredResults) {
  SKIP_IF_SANITIZED();
  // Each study assumes too much noise for one sensor, which its mean NEES does not show.
  nlohmann::json corrections = {
      {"runs", {{"/verdict", "underconfident"}}},
      {"sweep", {{"/sweep/verdicts/underconfident", 1}, {"/sweep/verdicts/inconclusive", 1}}}};
  for (const std::string sensor : {"speed", "steering", "range", "bearing"})
    corrections["runs"]["/states/" + sensor + "_bias/found"] = nullptr;
  for (const std::string kind : {"runs", "sweep"}) {
    for (const std::string& study : {kind + ".toml", kind + "/study.toml"}) {
      ASSERT_EQ(kfleet({"run", study, "--backend", "cpu", "--out", "out"}).exit, 0) << study;
      expect_all_of(kind, "out", corrections[kind]);
    }
  }
}

TEST_F(FormatOne, ResultsOpen) {
  const Results runs("runs");
  EXPECT_EQ(runs.number("nees.mean"), summary_in("runs")["nees"]["mean"]);
  EXPECT_EQ(runs.column("runs", "nees"), column_in("runs/runs.csv", "nees"));
  EXPECT_EQ(runs.column("steps", "time").size(), 8);
  EXPECT_EQ(Results("sweep").column("points", "nees").size(), 3);
  EXPECT_EQ(kfleet({"compare", "runs", "sweep"}).exit, 0);
  EXPECT_EQ(kfleet({"run", "runs.toml", "--out", "runs"}).exit, 0);
}

TEST_F(FormatOne, SavedProgressGoesOn) {
  const Reply reply =
      kfleet({"run", "runs.toml", "--backend", "cpu", "--out", "unfinished", "--resume"});
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  EXPECT_THAT(reply.errors, testing::Not(testing::HasSubstr("afresh")));
  expect_all_of("runs", "unfinished");
  const auto summary = summary_in("unfinished");
  EXPECT_EQ(summary["checks"].at(1)["outcome"], "not made");
  EXPECT_EQ(summary["checks"].at(1)["finding"], "the saved progress is from an older kfleet");
  EXPECT_EQ(summary["warnings"].size(), 0);
}

/// What the first release saved of a sweep and a tuning.
class FormatOneProgress : public InFolder {
 protected:
  static void resume(const std::string& command, const std::string& kind) {
    std::filesystem::copy(KFLEET_SOURCE_DIR "/tests/formats/1-progress", ".",
                          std::filesystem::copy_options::recursive);
    const Reply reply =
        kfleet({command, kind + ".toml", "--backend", "cpu", "--out", kind, "--resume"});
    ASSERT_EQ(reply.exit, 0) << reply.errors;
    EXPECT_THAT(reply.errors, testing::Not(testing::HasSubstr("afresh")));
  }

  static std::set<std::ptrdiff_t> commas_in_rows(const std::string& file) {
    std::set<std::ptrdiff_t> counts;
    std::istringstream lines(read(file));
    for (std::string line; std::getline(lines, line);) counts.insert(std::ranges::count(line, ','));
    return counts;
  }
};

TEST_F(FormatOneProgress, OfASweepGoesOnInItsOwnColumns) {
  resume("run", "sweep");
  const auto whole = summary_of("sweep.toml");
  EXPECT_THAT(column_in("sweep/points.csv", "nees"),
              testing::Pointwise(testing::DoubleNear(1e-6), column_in("out/points.csv", "nees")));
  EXPECT_EQ(commas_in_rows("sweep/points.csv").size(), 1);
  const auto of_blocks = summary_in("sweep")["checks"].at(3)["points"];
  EXPECT_GT(of_blocks["not_made"], 0);
  EXPECT_GT(of_blocks["passed"].get<int>() + of_blocks["failed"].get<int>(), 0);
  EXPECT_EQ(whole["checks"].at(3)["points"]["not_made"], 0);
}

TEST_F(FormatOneProgress, OfATuningGoesOnAndSeeksProcessNoiseToo) {
  resume("tune", "tune");
  const auto keys = summary_in("tune")["tune"]["keys"];
  EXPECT_NEAR(column_in("tune/tuning.csv", "filter.sensors.heading.noise").back(), 0.052, 0.01);
  EXPECT_TRUE(keys.contains("filter.process_noise.heading"));
  EXPECT_EQ(commas_in_rows("tune/tuning.csv").size(), 1);
}

/// By the folder of the samples, and the study's name.
class StoredProgress : public InFolder,
                       public testing::WithParamInterface<std::tuple<std::string, std::string>> {};

TEST_P(StoredProgress, GoesOnToTheFiguresOfAWholeStudy) {
  const auto& [folder, name] = GetParam();
  use_the_tests_cache();
  if (name == "runs") SKIP_IF_SANITIZED();
  std::filesystem::copy(KFLEET_SOURCE_DIR "/tests/formats/" + folder, ".",
                        std::filesystem::copy_options::recursive);
  const std::string command = name == "tune" || name == "fit" ? "tune" : "run";
  const Reply reply = kfleet({command, name + ".toml", "--out", name, "--resume"});
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  EXPECT_THAT(reply.errors, testing::Not(testing::HasSubstr("afresh")));
  ASSERT_EQ(kfleet({command, name + ".toml", "--out", "out"}).exit, 0);
  // The second release's attitude filter had the exact Jacobian.
  expect_the_same_figures(name, "out", name == "attitude" ? 1e-3 : 1e-6);
}

INSTANTIATE_TEST_SUITE_P(, StoredProgress,
                         testing::Combine(testing::Values("1-second-release", "2-progress"),
                                          testing::Values("runs", "attitude", "sweep")),
                         [](const auto& each) {
                           return std::get<1>(each.param) + "_of_format_" +
                                  std::get<0>(each.param)[0];
                         });

INSTANTIATE_TEST_SUITE_P(OtherKinds, StoredProgress,
                         testing::Combine(testing::Values("1-second-release"),
                                          testing::Values("auto", "bank", "tune", "fit")),
                         [](const auto& each) { return std::get<1>(each.param); });

/// By the folder, the command that wrote it, a table, and a column of that.
class SecondReleasesResults : public InFolder,
                              public testing::WithParamInterface<std::array<std::string, 4>> {};

TEST_P(SecondReleasesResults, OpenAndTheirStudyGivesThemAgain) {
  const auto& [name, command, table, column] = GetParam();
  std::filesystem::copy(KFLEET_SOURCE_DIR "/tests/formats/1-second-release", ".",
                        std::filesystem::copy_options::recursive);
  const std::string folder = "results/" + name;
  const Results stored(folder);
  const auto figures = nlohmann::json::parse(stored.summary_json()).flatten();
  const auto written = summary_in(folder).flatten();
  for (const auto& item : written.items()) EXPECT_EQ(figures.at(item.key()), item.value());
  for (const std::string& file : files_in(folder)) {
    if (file.ends_with(".csv")) {
      EXPECT_FALSE(stored.table(file.substr(0, file.size() - 4)).empty()) << file;
    }
  }
  const Results again = perform(command, name == "allan" ? "rest.csv" : folder + "/study.toml");
  ASSERT_THAT(stored.column(table, column), testing::Contains(testing::Gt(0)));
  EXPECT_THAT(again.column(table, column), testing::Pointwise(testing::NanSensitiveDoubleNear(1e-5),
                                                              stored.column(table, column)));
}

INSTANTIATE_TEST_SUITE_P(, SecondReleasesResults,
                         testing::ValuesIn(std::vector<std::array<std::string, 4>>{
                             {"runs", "run", "runs", "nees"},
                             {"sweep", "run", "points", "nees"},
                             {"bank", "run", "steps", "nees"},
                             {"replay", "run", "steps", "nis"},
                             {"tune", "tune", "tuning", "filter.sensors.heading.noise"},
                             {"fit", "tune", "tuning", "filter.sensors.heading.noise"},
                             {"score", "score", "runs", "nees"},
                             {"budget", "budget", "budget", "heading_true_sigma"},
                             {"allan", "allan", "allan", "gyro_x"}}),
                         [](const auto& each) { return each.param[0]; });

}  // namespace
}  // namespace kfleet::test
