// The whole program on nvcc's own PTX, which ptxrun runs with its checks of bounds, races and
// waits.

#include <sys/wait.h>

#include <sstream>

#include "host/studies/saved_progress.hpp"
#include "tests/support/equations.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

struct DeviceCalls {
  double blocking = 0;
  double filter_launches = 0;
  double lean_launches = 0;
  double copied = 0;
  double fetched = 0;
  std::set<int> busy_devices;
  bool has_context = false;
};

class Ptxrun : public InFolder {
 protected:
  void SetUp() override {
    if (std::string_view(KFLEET_PTXRUN_FOLDER).empty())
      GTEST_SKIP() << "built without KFLEET_PTXRUN";
  }

  static std::string command(const std::string& arguments) {
    return fmt::format("'{0}/tool/ptxrun' '{0}/kfleet' {1}", KFLEET_PTXRUN_FOLDER, arguments);
  }

  static Reply shell(const std::string& line) {
    const int status = std::system(
        fmt::format("export KFLEET_CACHE='{}/test-cache' PTXRUN_CALLS=calls; ({}) >said 2>errors",
                    KFLEET_BINARY_DIR, line)
            .c_str());
    return {WEXITSTATUS(status), read("said"), read("errors")};
  }

  /// `before` is ptxrun's settings, or mpirun. Returns the notes and warnings.
  static std::string emulate(const std::string& arguments, const std::string& before = "") {
    const Reply reply = shell(before + " " + command(arguments));
    if (reply.exit != 0 || reply.errors.find("ptxrun: ") != std::string::npos)
      throw std::runtime_error(arguments + "\n" + reply.errors);
    return reply.errors;
  }

  static DeviceCalls calls() {
    DeviceCalls all;
    std::istringstream lines(read("calls"));
    std::string name;
    std::getline(lines, name);
    double count = 0;
    double blocking = 0;
    double bytes = 0;
    double blocks = 0;
    for (int device = 0;
         std::getline(lines >> count >> blocking >> bytes >> blocks >> device >> std::ws, name);) {
      all.blocking += blocking;
      all.has_context = all.has_context || name == "context";
      if (name.find("copy") != std::string::npos) all.copied += bytes;
      if (name.find("to host") != std::string::npos) all.fetched += bytes;
      if (name.find("filter_kernel") == std::string::npos) continue;
      all.filter_launches += count;
      if (name.find("Lean") != std::string::npos) all.lean_launches += count;
      all.busy_devices.insert(device);
    }
    return all;
  }

  /// Each column of each table, within a share of its largest number.
  static void expect_close(const std::string& folder, const std::string& expected, double share,
                           double least) {
    ASSERT_EQ(files_in(folder), files_in(expected));
    int compared = 0;
    for (const std::filesystem::path file : files_in(expected)) {
      if (file.extension() != ".csv") continue;
      const std::string text = read(expected / file);
      std::istringstream heading(text.substr(0, text.find('\n')));
      for (std::string name; std::getline(heading, name, ',');) {
        const Numbers column = column_in(expected / file, name);
        double largest = least;
        for (const double cell : column) largest = std::fmax(largest, std::abs(cell));
        EXPECT_THAT(column_in(folder / file, name),
                    testing::Pointwise(testing::NanSensitiveDoubleNear(share * largest), column))
            << folder << "/" << file.string() << ": " << name;
        ++compared;
      }
    }
    EXPECT_GT(compared, 3);
  }

  static void expect_the_references_figures(const std::string& arguments,
                                            bool in_single_too = true) {
    emulate(arguments + " --backend reference --out reference");
    emulate(arguments + " --backend cuda --out f64", "PTXRUN_RACES=1");
    EXPECT_GT(calls().filter_launches, 0);
    expect_close("f64", "reference", 1e-4, 1e-4);
    EXPECT_EQ(summary_in("f64")["verdict"], summary_in("reference")["verdict"]);
    if (!in_single_too) return;
    emulate(arguments + " --backend cuda --precision f32 --out f32", "PTXRUN_RACES=1");
    expect_close("f32", "reference", 2e-2, 1e-2);
  }
};

std::map<std::string, std::string> studies_of_every_kind() {
  const std::string short_planar = "planar-localization --set duration=2 ";
  const std::string drawn =
      "run slam-in-clutter --runs 2 --set duration=2 --set 'hypotheses={matches=\"drawn\", "
      "count=3}' ";
  std::map<std::string, std::string> all = {
      {"sweep", "run " + short_planar +
                    "--runs 11 --set 'sweep.vary={\"sensors.speed.noise\"=[0.1, 0.3], "
                    "\"filter.estimate_biases\"=[true, false]}'"},
      {"sweep_of_timelines", "run " + short_planar +
                                 "--runs 2 --set 'sweep={design=\"latin\", samples=5, "
                                 "vary={\"path.speed\"={from=1, to=4}}}'"},
      {"tuning", "tune " + short_planar + "--set 'tune={population=9, generations=2, runs=5}'"},
      {"bank",
       "run kidnapped-robot --runs 3 --set duration=2 --set 'hypotheses={count=75, "
       "resample_below=0.6}'"},
      {"bank_of_teams",
       "run inertial-localization --runs 2 --set duration=1 --set 'hypotheses={count=13, "
       "resample_below=0.8, vary={\"filter.sensors.bearing.noise\"={from=0.005, to=0.1}}}'"},
      {"bank_of_maps", drawn},
      {"bank_of_large_maps", drawn + "--set filter.map.capacity=140"},
      {"large_map", "run planar-slam --runs 2 --set duration=2 --set filter.map.capacity=140"},
      {"causes", "run " + short_planar + "--runs 35 --set filter.sensors.range.noise=0.02"},
      {"ranks_by_cublas", "run heading --runs 70 --set duration=2 --set analysis.runs=70"}};
  for (const std::string& model : model_names())
    all[identifier(model)] =
        fmt::format("run {} --runs {} --set duration=2", model, model.ends_with("slam") ? 3 : 35);
  return all;
}

class PtxrunStudy : public Ptxrun,
                    public testing::WithParamInterface<std::pair<const std::string, std::string>> {
};

TEST_P(PtxrunStudy, GivesTheReferencesFigures) { expect_the_references_figures(GetParam().second); }

INSTANTIATE_TEST_SUITE_P(, PtxrunStudy, testing::ValuesIn(studies_of_every_kind()),
                         [](const auto& instance) { return instance.param.first; });

/// Each has enough runs for a kernel of its own, and a last warp that is not full.
std::map<std::string, std::string> lean_studies() {
  return {
      {"gated",
       "planar-localization --set duration=2 --set 'filter={association=\"nearest\", gate=0.9}'"},
      {"sweep",
       "planar-localization --set duration=1 --set 'sweep.vary.sensors.speed.noise=[0.1, 0.3]'"},
      {"unscented", "planar-localization --set duration=1 --set filter.kind=unscented"},
      {"gnss", "gnss-ins --set duration=1.1"},
      {"inertial", "inertial-localization --set duration=0.5"},
      {"small_map", "planar-slam --set duration=0.6"},
      {"equations", "drone.toml --set duration=0.5 --set rates.step=200"},
      {"teams", "spiral.toml --set duration=0.5 --set rates.step=4"}};
}

class PtxrunLean : public PtxrunStudy {};

TEST_P(PtxrunLean, GivesTheReferencesFigures) {
  write("drone.toml", drone_study);
  write("spiral.toml", spiral_study(26, 3));
  const auto& [name, study] = GetParam();
  expect_the_references_figures("run --runs 259 --set analysis.find_cause=false " + study,
                                name == "gnss" || name == "inertial");
  EXPECT_GT(calls().lean_launches, 0);
}

INSTANTIATE_TEST_SUITE_P(, PtxrunLean, testing::ValuesIn(lean_studies()),
                         [](const auto& instance) { return instance.param.first; });

TEST_F(Ptxrun, AReplayGivesTheReferencesFigures) {
  emulate("simulate planar-localization --set duration=5 --out log");
  expect_the_references_figures("run log/study.toml");
}

TEST_F(Ptxrun, APluginGivesTheReferencesFigures) {
  expect_the_references_figures("run rover --runs 35 --set duration=3 --plugin '" KFLEET_SOURCE_DIR
                                "/examples/rover.hpp'");
}

TEST_F(Ptxrun, EquationsWithADelayGiveTheReferencesFigures) {
  expect_the_references_figures(
      "run --runs 9 --set duration=1 --set sensors.fix.delay=0.13 " + write("s.toml", drone_study),
      false);
}

class PtxrunForms : public Ptxrun, public testing::WithParamInterface<Variant> {};

TEST_P(PtxrunForms, GiveTheReferencesFigures) {
  std::string arguments =
      "run " + GetParam().study + " --runs 3 --set duration=2 --set analysis.find_cause=false";
  for (const std::string& set : GetParam().sets) arguments += fmt::format(R"( --set "{}")", set);
  expect_the_references_figures(arguments, false);
}

/// Without those that add only a model, for which nvcc takes a minute each.
std::vector<Variant> forms_for_nvcc() {
  std::vector<Variant> all = form_variants();
  std::erase_if(all, [](const Variant& each) {
    return each.name == "invariant" || each.name == "robust" ||
           each.name.find("_in_") != std::string::npos;
  });
  return all;
}

INSTANTIATE_TEST_SUITE_P(Form, PtxrunForms, testing::ValuesIn(forms_for_nvcc()),
                         [](const auto& each) { return each.param.name; });

TEST_F(Ptxrun, SixtyFourStatesGiveTheReferencesFigures) {
  expect_the_references_figures("run --runs 2 --set duration=3 " + write("s.toml", rod_study(64)),
                                false);
}

TEST_F(Ptxrun, ManyRunsWaitSeldomAndUseFourDevicesWithTheBytesOfOne) {
  const std::string study = "run planar-localization --runs 4096 --backend cuda --out ";
  emulate(study + "one");
  EXPECT_LE(calls().blocking, 60);
  emulate(study + "four", "PTXRUN_DEVICES=4");
  EXPECT_EQ(calls().busy_devices.size(), 4);
  expect_the_same("four", "one");
}

TEST_F(Ptxrun, PointsWithTimelinesOfTheirOwnShareTheirLaunches) {
  emulate(
      "run planar-localization --backend cuda --runs 1 --set 'sweep={design=\"latin\", "
      "samples=256, vary={\"path.speed\"={from=1, to=5}}}'");
  EXPECT_LE(calls().filter_launches, 10);
  EXPECT_LT(calls().copied, 60e6);
  EXPECT_GT(calls().copied, 1e6);
}

TEST_F(Ptxrun, BanksShareTheirLaunchesAndStayOnTheDevice) {
  const auto of_runs = [](int runs) {
    emulate(
        fmt::format("run slam-in-clutter --backend cuda --runs {} --set duration=4 --set "
                    "hypotheses.matches=drawn --set hypotheses.count=32",
                    runs));
    return calls();
  };
  const DeviceCalls one = of_runs(1);
  const DeviceCalls two = of_runs(2);
  EXPECT_EQ(two.filter_launches, one.filter_launches);
  EXPECT_EQ(two.blocking, one.blocking);
  EXPECT_LT(two.copied - one.copied, 100e6 / 256 / 10);  // This is a tenth of the study.
}

TEST_F(Ptxrun, ALongStudyOutlivesTheWatchdogWithTheSameBytes) {
  for (const std::string study :
       {"planar-localization --runs 33", "planar-slam --runs 1 --set duration=10"}) {
    emulate("run " + study + " --backend cuda --out whole");
    const double whole = calls().filter_launches;
    emulate("run " + study + " --backend cuda --out cut", "PTXRUN_WATCHDOG=200000");
    EXPECT_GT(calls().filter_launches, 10 * whole);
    expect_the_same("cut", "whole");
  }
}

TEST_F(Ptxrun, ThreadsRanksAndLittleMemoryChangeNoByte) {
  const std::string study =
      "run planar-localization --runs 1700 --set duration=0.5 --backend cuda --out ";
  emulate(study + "whole --threads 1");
  emulate(study + "streams --threads 4", "PTXRUN_RACES=1 PTXRUN_DEVICES=2 PTXRUN_MEMORY_KB=2000");
  expect_the_same("streams", "whole");
  if (!std::filesystem::exists(KFLEET_BINARY_DIR "/kfleet-mpi.so")) return;
  emulate(study + "ranks", "PTXRUN_DEVICES=2 " + mpirun(3));
  expect_the_same("ranks", "whole");
}

TEST_F(Ptxrun, ASignalEndsALongRunBetweenTwoSlices) {
  const Reply reply =
      shell("PTXRUN_WATCHDOG=200000 " +
            command("run heading --runs 1 --set duration=3000 --backend cuda --out out") +
            " & while kill -0 $! && ! [ -e out/.kfleet-unfinished ]; do sleep 0.005; done; kill "
            "$!; wait $!");
  EXPECT_EQ(reply.exit, 1);
  EXPECT_THAT(reply.errors, HasSubstr("interrupted"));
}

TEST_F(Ptxrun, AStudyGoesOnFromAFullDiskToTheSameBytes) {
  const std::string study =
      "run planar-localization --runs 4096 --set duration=3 --backend cuda --save-every 0 --out ";
  emulate(study + "whole");
  const Reply stopped = shell("ulimit -f 200; PTXRUN_DEVICES=4 " + command(study + "out"));
  EXPECT_THAT(stopped.errors, HasSubstr("repeat the command with --resume"));
  EXPECT_THAT(emulate(study + "out --resume"), Not(HasSubstr("afresh")));
  expect_the_same("out", "whole");
}

TEST_F(Ptxrun, GoesOnFromWhatEitherReleaseSavedOnAGpu) {
  for (const char* folder : {"first", "second"})
    std::filesystem::copy(KFLEET_SOURCE_DIR "/tests/formats/1-second-release/gpu", folder,
                          std::filesystem::copy_options::recursive);
  std::filesystem::copy(KFLEET_SOURCE_DIR "/tests/formats/1-second-release/gpu.toml", ".");
  emulate("run gpu.toml --backend cuda --out whole");
  // `auto` would take the CPU for so little, were the study not begun on the GPU.
  EXPECT_THAT(emulate("run gpu.toml --out second --resume"), Not(HasSubstr("afresh")));
  expect_the_same_figures("second", "whole", 1e-6);

  // The first release had larger units, and no sums for the checks.
  const std::string file = "first/.kfleet-unfinished/progress";
  SavedProgress progress = SavedProgress::in(read(file));
  progress.fingerprint.at("the work's units") = "2";
  progress.units_done = 0;
  std::erase_if(progress.numbers,
                [](const auto& each) { return each.first.starts_with("checks"); });
  write(file, progress.bytes());
  EXPECT_THAT(emulate("run gpu.toml --out first --resume"), Not(HasSubstr("afresh")));
  EXPECT_EQ(column_in("first/runs.csv", "run"), column_in("whole/runs.csv", "run"));
  EXPECT_NEAR(summary_in("first")["nees"]["mean"], summary_in("whole")["nees"]["mean"], 1e-9);
}

TEST_F(Ptxrun, FetchesLittleForEachRunAtAnyDuration) {
  for (const int duration : {1, 20}) {
    const auto fetched_for = [&](int runs) {
      emulate(fmt::format("run planar-localization --backend cuda --runs {} --set duration={}",
                          runs, duration));
      return calls().fetched;
    };
    const double each = (fetched_for(1536) - fetched_for(512)) / 1024;
    EXPECT_LE(each, 80) << duration;
    EXPECT_GE(each, 4 * sizeof(double)) << duration;
  }
}

TEST_F(Ptxrun, AFirstUseCompilesOneKernelForTheGpuAndNoRuntime) {
  const std::string said =
      emulate("run heading --runs 256 --set duration=1 --backend cuda", "KFLEET_CACHE=$PWD/empty");
  EXPECT_THAT(said, HasSubstr("(lean) for sm_80"));
  EXPECT_EQ(said.find("Compiling"), said.rfind("Compiling")) << said;
}

TEST_F(Ptxrun, BenchTimesTheGpuBesideTheCpu) {
  emulate("bench heading --set duration=20 --out out");
  const auto summary = summary_in("out");
  EXPECT_EQ(summary["verdict"], "agree");
  EXPECT_THAT(read("out/backends.csv"),
              AllOf(HasSubstr("\ncuda,f64,256,"), HasSubstr("\ncuda,f32,256,")));
  EXPECT_TRUE(summary["gpu_wins_from"]["f64"].is_null());  // Not an emulated one
}

TEST_F(Ptxrun, TheCpuBackEndOpensNoContext) {
  emulate("run heading --runs 4 --set duration=1 --backend cuda");
  EXPECT_TRUE(calls().has_context);
  write("calls", "");
  emulate("run heading --backend cpu");
  EXPECT_FALSE(calls().has_context);
}

TEST_F(Ptxrun, SaysWhenDoubleIsSlowAndTheDeviceIdle) {
  const std::string study = "run heading --runs 4 --set duration=1 --backend cuda";
  EXPECT_THAT(emulate(study, "PTXRUN_F64_RATIO=64"),
              AllOf(HasSubstr("--precision f32"), HasSubstr("idle")));
  EXPECT_THAT(emulate(study + " --precision f32", "PTXRUN_F64_RATIO=64"),
              Not(HasSubstr("--precision")));
  EXPECT_THAT(emulate(study), Not(HasSubstr("--precision")));
}

}  // namespace
}  // namespace kfleet::test
