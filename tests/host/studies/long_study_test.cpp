// Ranks, and studies that are stopped and resumed.

#include <sys/wait.h>

#include <atomic>
#include <cstdlib>

#include "host/studies/kinds.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

const std::map<std::string, std::string> long_studies = {
    {"runs", "runs = 700\n"},
    {"sweep",
     "runs = 5\n[sweep]\ndesign = 'sobol'\nsamples = 32\n[sweep.vary]\n'rates.scan' = [2, "
     "5]\n'sensors.range.noise' = { from = 0.1, to = 1 }\n"},
    {"hypotheses", "runs = 7\n[hypotheses.vary]\n'filter.parameters.wheelbase' = [2, 2.5, 3]\n"},
    {"smoother", "runs = 700\nfilter.smooth = true\n"},
    {"forms",
     "runs = 150\nsweep.vary.'filter.kind' = ['extended', 'unscented', "
     "'particle']\nfilter.particles = 50\n"},
    {"tune", "[tune]\npopulation = 16\ngenerations = 6\nruns = 4\n"}};

class LongStudy : public InFolder {
 protected:
  static int shell(const std::string& command) {
    return WEXITSTATUS(std::system(("(" + command + ") >said 2>&1").c_str()));
  }
  static constexpr const char* program = KFLEET_BINARY_DIR "/kfleet";

  static std::string stop_after(int units, const std::string& out, bool tunes = false,
                                const Sets& sets = {}) {
    std::atomic<int> done = 0;
    const RunRequest request{.folder = out,

                             .threads = 1,
                             .resumes = true,
                             .should_stop = [&] { return done >= units; },
                             .on_progress = [&](double /*share*/, double /*seconds*/) { ++done; }};
    try {
      Warnings warnings;
      kind_named(tunes ? "tune" : "run").run(study_of("s.toml", sets), request, warnings);
    } catch (const Interrupted& stop) {
      return stop.what();
    }
    return "finished";
  }

  static void write_study(const std::string& rest) {
    write("s.toml", "model = 'planar-localization'\nduration = 2\n" + rest);
  }
};

class LongStudyOfEachKind : public LongStudy, public testing::WithParamInterface<std::string> {
 protected:
  void SetUp() override {
    use_the_tests_cache();
    if (GetParam() == "smoother" || GetParam() == "forms") SKIP_IF_SANITIZED();
    write_study(long_studies.at(GetParam()));
    ASSERT_EQ(kfleet({command(), "s.toml", "--out", "whole"}).exit, 0);
  }
  static std::string command() { return GetParam() == "tune" ? "tune" : "run"; }
};

TEST_P(LongStudyOfEachKind, GoesOnToTheSameBytes) {
  EXPECT_THAT(stop_after(2, "out", command() == "tune"), HasSubstr("--resume"));
  EXPECT_THAT(stop_after(1, "out", command() == "tune"), HasSubstr("--resume"));
  EXPECT_FALSE(std::filesystem::exists("out/summary.json"));
  const Reply reply = kfleet({command(), "s.toml", "--out", "out", "--resume"});
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  expect_the_same("out", "whole");
}

TEST_P(LongStudyOfEachKind, HasTheSameBytesOnTwoAndThreeRanks) {
  if (!std::filesystem::exists(KFLEET_BINARY_DIR "/kfleet-mpi.so"))
    GTEST_SKIP() << "built without MPI";
  const std::string line = fmt::format("'{}' {} s.toml --out out", program, command());
  ASSERT_EQ(shell(mpirun(2) + line), 0) << read("said");
  expect_the_same("out", "whole");
  stop_after(1, "out", command() == "tune");
  ASSERT_EQ(shell(mpirun(3) + line + " --resume"), 0) << read("said");
  expect_the_same("out", "whole");
}

INSTANTIATE_TEST_SUITE_P(, LongStudyOfEachKind,
                         testing::Values("runs", "sweep", "hypotheses", "tune"),
                         [](const auto& instance) { return instance.param; });

TEST_F(LongStudy, AScoreThatIsStoppedIsNotToldToResume) {
  std::atomic<bool> has_begun = false;
  const RunRequest request{
      .folder = "out",
      .threads = 1,
      .should_stop = [&] { return has_begun.load(); },
      .on_progress = [&](double /*share*/, double /*seconds*/) { has_begun = true; }};
  Warnings warnings;
  EXPECT_THAT(
      [&] {
        kind_named("score").run(study_of(case_of("answers/short-run/score")), request, warnings);
      },
      testing::ThrowsMessage<Interrupted>(testing::Not(HasSubstr("--resume"))));
}

TEST_F(LongStudy, ShowsTheLineOfItsEquationsThatHasChanged) {
  SKIP_IF_SANITIZED();
  use_the_tests_cache();
  std::string study = cart_study;
  study.insert(study.find("position' ="), "# " + std::string(200, '.') + "\n");
  write("s.toml", study);
  ASSERT_THAT(stop_after(1, "out"), HasSubstr("--resume"));
  write("s.toml", study.insert(study.find("= push") + 2, "2 * "));
  EXPECT_THAT(kfleet({"run", "s.toml", "--out", "out", "--resume"}).errors,
              testing::AllOf(HasSubstr("velocity' = push"), HasSubstr("velocity' = 2 * push")));
}

TEST_F(LongStudy, GoesOnAfterAKillOrALostRank) {
  SKIP_IF_SANITIZED();
  write("s.toml", "model = 'planar-localization'\nruns = 20000\n");
  ASSERT_EQ(kfleet({"run", "s.toml", "--out", "whole"}).exit, 0);
  const std::string line =
      fmt::format("{} run s.toml --out out --threads 1 --save-every 0", program);
  const std::string once_saved =
      " & while kill -0 $! && ! [ -e out/.kfleet-unfinished/progress ]; do sleep 0.005; done; ";
  std::vector<std::string> ways = {line + once_saved + "kill -9 $!; wait $!"};
  if (std::filesystem::exists(KFLEET_BINARY_DIR "/kfleet-mpi.so"))
    ways.push_back(mpirun(2) + "sh -c 'echo $$ >rank$OMPI_COMM_WORLD_RANK; exec " + line + "'" +
                   once_saved + "kill -9 $(cat rank1); wait $!");
  for (const std::string& way : ways) {
    std::filesystem::remove_all("out");
    EXPECT_NE(shell(way), 0);
    ASSERT_FALSE(std::filesystem::exists("out/summary.json"));
    ASSERT_EQ(kfleet({"run", "s.toml", "--out", "out", "--resume"}).errors, "");
    expect_the_same("out", "whole");
  }
}

TEST_F(LongStudy, GoesOnAfterAFullDisk) {
  write_study("runs = 1500\n");
  ASSERT_EQ(kfleet({"run", "s.toml", "--out", "whole"}).exit, 0);
  EXPECT_EQ(shell(fmt::format("ulimit -f 120; '{}' run s.toml --out out --save-every 0", program)),
            1);
  EXPECT_THAT(read("said"), testing::AllOf(HasSubstr("cannot write"), HasSubstr("--resume")));
  ASSERT_EQ(kfleet({"run", "s.toml", "--out", "out", "--resume"}).errors, "");
  expect_the_same("out", "whole");
}

TEST_F(LongStudy, RefusesToGoOnWithAChangedStudyAndKeepsItsProgress) {
  write("map.csv", "x,y\n5,8\n-3,2\n");
  write_study("runs = 300\nlandmarks.file = 'map.csv'\n");
  stop_after(2, "out");
  const auto resume = [](const std::string& set) {
    return kfleet({"run", "s.toml", "--out", "out", "--resume", "--set", set});
  };
  EXPECT_THAT(resume("seed=2").errors, HasSubstr("seed was 1, and is now 2"));
  EXPECT_EQ(resume("filter.outliers=2").exit, 2);
  write("map.csv", "x,y\n5,8\n-3,2.5\n");
  EXPECT_THAT(resume("seed=1").errors, HasSubstr("files that it reads"));
  write("map.csv", "x,y\n5,8\n-3,2\n");

  Warnings warnings;
  EXPECT_THROW(
      kind_named("run").run(study_of("s.toml"),
                            {.folder = "out", .should_stop = [] { return true; }}, warnings),
      Interrupted);
  EXPECT_THAT(warnings.all().at(0), HasSubstr("has an unfinished study"));
  const std::string progress = read("out/.kfleet-unfinished/progress");
  write("out/.kfleet-unfinished/progress", progress.substr(0, progress.size() - 1));
  EXPECT_THAT(resume("seed=1").errors, HasSubstr("damaged"));
  write("out/.kfleet-unfinished/progress", progress);
  EXPECT_EQ(resume("seed=1").errors, "");
}

TEST_F(LongStudy, WarnsOfTasksThatSrunStartedWithoutPmix) {
  for (const int tasks : {1, 4}) {
    ASSERT_EQ(
        shell(fmt::format("SLURM_STEP_NUM_TASKS={} '{}' run heading --runs 4", tasks, program)), 0);
    EXPECT_EQ(read("said").find("srun --mpi=pmix") != std::string::npos, tasks == 4);
  }
}

TEST_F(LongStudy, SaysWhatIsWrongOnceOnAnyRanks) {
  if (!std::filesystem::exists(KFLEET_BINARY_DIR "/kfleet-mpi.so"))
    GTEST_SKIP() << "built without MPI";
  EXPECT_EQ(shell(mpirun(2) + program + " run heading --set sed=1"), 2);
  EXPECT_EQ(read("said").find("unknown key"), read("said").rfind("unknown key"));
  EXPECT_EQ(shell(mpirun(2) + "sh -c '" + program + " run heading --seed $OMPI_COMM_WORLD_RANK'"),
            2);
  EXPECT_THAT(read("said"), HasSubstr("the ranks must agree"));
}

}  // namespace
}  // namespace kfleet::test
