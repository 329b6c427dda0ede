// The peak memory of the whole program on the default planar study, as the runs grow.
#include <benchmark/benchmark.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace {

constexpr std::int64_t default_runs = 4096;

std::optional<double> peak_megabytes(std::int64_t runs) {
  std::string folder = (std::filesystem::temp_directory_path() / "kfleet-bench-XXXXXX").string();
  if (mkdtemp(folder.data()) == nullptr) return std::nullopt;
  std::vector<std::string> words = {KFLEET_PROGRAM,       "run",   "planar-localization",
                                    "--backend",          "cpu",   "--runs",
                                    std::to_string(runs), "--out", folder};
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();

  posix_spawn_file_actions_t quiet;
  posix_spawn_file_actions_init(&quiet);
  posix_spawn_file_actions_addopen(&quiet, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t child = 0;
  int status = -1;
  rusage usage{};
  if (posix_spawn(&child, KFLEET_PROGRAM, &quiet, nullptr, arguments.data(), environ) == 0) {
    wait4(child, &status, 0, &usage);
  }
  posix_spawn_file_actions_destroy(&quiet);
  std::filesystem::remove_all(folder);
  if (status != 0) return std::nullopt;
  return static_cast<double>(usage.ru_maxrss) * 1024 / 1e6;
}

void peak_memory(benchmark::State& state) {
  const std::optional<double> of_default = peak_megabytes(default_runs);
  while (state.KeepRunning()) {
    const std::optional<double> peak = peak_megabytes(state.range(0));
    if (!peak || !of_default) {
      state.SkipWithError("kfleet failed");
      return;
    }
    state.counters["peak_MB"] = *peak;
    state.counters["times_that_of_4096_runs"] = *peak / *of_default;
  }
}

BENCHMARK(peak_memory)
    ->ArgName("runs")
    ->Arg(100'000)
    ->Arg(1'000'000)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace

BENCHMARK_MAIN();
