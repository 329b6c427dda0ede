#include <sys/resource.h>
#include <unistd.h>

#include <csignal>

#include "host/output/results/output_folder.hpp"
#include "host/studies/kinds.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::ThrowsMessage;

class Results : public InFolder {
 protected:
  static Reply run_line(const std::string& runs) {
    return kfleet(
        {"run", "line-localization", "--set", "duration=1", "--runs", runs, "--out", "out"});
  }
};

TEST_F(Results, ReplaceOlderOnesWholeAndLeaveOtherFiles) {
  write("out/notes.txt", "mine");
  run_line("1");
  EXPECT_THAT(files_in("out"), Contains("trajectory.csv"));
  EXPECT_EQ(run_line("2").exit, 0);
  EXPECT_EQ(summary_in("out")["runs"], 2);
  EXPECT_THAT(files_in("out"), Not(Contains("trajectory.csv")));
  EXPECT_EQ(read("out/notes.txt"), "mine");
}

TEST_F(Results, NeverReplaceAFileOfSomebodyElse) {
  write("out/study.toml", "mine");
  const Reply reply = run_line("2");
  EXPECT_EQ(reply.exit, 2);
  EXPECT_THAT(reply.errors, HasSubstr("out/study.toml was not written by kfleet"));
  EXPECT_THAT(files_in("out"), ElementsAre("study.toml"));
  EXPECT_EQ(read("out/study.toml"), "mine");
}

TEST_F(Results, NeverReplaceAFileThatWasEdited) {
  run_line("2");
  replace_line("out/study.toml", 3, "runs = 3");
  EXPECT_EQ(run_line("4").exit, 2);
  EXPECT_THAT(read("out/study.toml"), HasSubstr("runs = 3"));
}

TEST_F(Results, NeverReplaceALog) {
  kfleet({"simulate", "line-localization", "--set", "duration=1", "--out", "out"});
  EXPECT_THAT(run_line("2").errors, HasSubstr("out holds log files"));
  EXPECT_THAT(files_in("out"), Contains("scan.csv"));
}

TEST_F(Results, AreNotWrittenByTwoAtOnce) {
  const OutputFolder other("out", "results", {"summary.json"});
  const Reply reply = run_line("2");
  EXPECT_EQ(reply.exit, 1);
  EXPECT_THAT(reply.errors, HasSubstr("another kfleet"));
}

TEST_F(Results, ThatWouldNotFitAreRefusedFirst) {
  EXPECT_THAT([] { OutputFolder("new/out", "results", {"summary.json"}).begin(1e18); },
              ThrowsMessage<std::runtime_error>(HasSubstr("MB free")));
  EXPECT_THAT(files_in("."), ElementsAre());
}

TEST_F(Results, StayAsTheyWereWhenAWriteFails) {
  run_line("2");
  const std::set<std::string> before = files_in("out");
  rlimit limit{};
  getrlimit(RLIMIT_FSIZE, &limit);
  const rlimit small{4096, limit.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const Reply reply = run_line("200");
  setrlimit(RLIMIT_FSIZE, &limit);
  std::signal(SIGXFSZ, handler);

  EXPECT_EQ(reply.exit, 1);
  EXPECT_THAT(reply.errors, HasSubstr("cannot write"));
  EXPECT_EQ(files_in("out"), before);
  EXPECT_EQ(summary_in("out")["runs"], 2);
}

TEST_F(Results, StayAsTheyWereInAReadOnlyFolder) {
  run_line("2");
  namespace fs = std::filesystem;
  fs::permissions(".", static_cast<fs::perms>(0755));
  fs::permissions("out", static_cast<fs::perms>(0555));
  const uid_t user = geteuid();
  constexpr uid_t nobody = 65534;
  if (user == 0 && seteuid(nobody) != 0) GTEST_SKIP() << "root may write anywhere";
  const Reply reply = run_line("3");
  ASSERT_EQ(seteuid(user), 0);
  fs::permissions("out", fs::perms::owner_all);
  EXPECT_EQ(reply.exit, 1);
  EXPECT_THAT(reply.errors, HasSubstr("cannot write to out: Permission denied"));
  EXPECT_EQ(summary_in("out")["runs"], 2);
}

TEST(TableText, KeepsAUsersTextFromBeingAFormulaOrSeveralCells) {
  TableText text;
  for (const char* cell : {"=1+1", "@x", "a,\"b", "plain"}) text.text_cell(cell);
  EXPECT_EQ(text.text(), R"('=1+1,'@x,"a,""b",plain)");
}

TEST_F(Results, OfAnInterruptedStudyDoNotAppear) {
  const Study study = study_of("line-localization", {"duration=1"});
  Warnings warnings;
  const RunRequest request{.folder = "new/out", .should_stop = [] { return true; }};
  EXPECT_THAT([&] { kind_named("run").run(study.copy(), request, warnings); },
              ThrowsMessage<std::runtime_error>(HasSubstr("interrupted")));
  EXPECT_THAT(files_in("."), ElementsAre());
}

TEST_F(Results, HoldEveryRunOfSeveralBatches) {
  ASSERT_EQ(kfleet({"run", "line-localization", "--set", "duration=0.1", "--runs", "16390", "--out",
                    "all"})
                .exit,
            0);
  kfleet({"run", "all/study.toml", "--only-run", "16389", "--out", "last"});
  const std::string last = read("last/runs.csv");
  EXPECT_THAT(read("all/runs.csv"), testing::EndsWith(last.substr(last.find('\n'))));
  EXPECT_EQ(summary_in("all")["measurements"]["used"], 16390 * 3);
}

}  // namespace
}  // namespace kfleet::test
