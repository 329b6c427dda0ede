// What users stored with format 1. The files in tests/formats/1 never change.

#include <kfleet/kfleet.hpp>

#include "tests/support/folder.hpp"

namespace kfleet::test {
namespace {

class FormatOne : public InFolder {
 protected:
  FormatOne() {
    std::filesystem::copy(KFLEET_SOURCE_DIR "/tests/formats/1", ".",
                          std::filesystem::copy_options::recursive);
  }

  /// Later versions may add fields. Another processor may round differently.
  static void expect_all_of(const std::string& stored, const std::string& now) {
    const auto figures = summary_in(now).flatten();
    const auto expected = summary_in(stored).flatten();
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
  for (const std::string kind : {"runs", "sweep"}) {
    for (const std::string& study : {kind + ".toml", kind + "/study.toml"}) {
      ASSERT_EQ(kfleet({"run", study, "--backend", "cpu", "--out", "out"}).exit, 0) << study;
      expect_all_of(kind, "out");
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
}

}  // namespace
}  // namespace kfleet::test
