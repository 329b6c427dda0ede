// The whole program, from outside: its time and its peak memory. Each figure that has a target is a
// ratio of two runs that follow one another.

#include <benchmark/benchmark.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "bench/timing.hpp"

namespace {

using Words = std::vector<std::string>;

struct Cost {
  double seconds;
  double megabytes;
};

const std::filesystem::path& scratch() {
  static const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / ("kfleet-bench-" + std::to_string(getpid()));
  return folder;
}

Cost cost_of(Words words) {
  words.insert(words.begin(), KFLEET_PROGRAM);
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
  posix_spawn_file_actions_t quiet;
  posix_spawn_file_actions_init(&quiet);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&quiet, stream, "/dev/null", O_WRONLY, 0);
  int status = -1;
  rusage usage{};
  const double seconds = kfleet::bench::seconds_of([&] {
    pid_t child = 0;
    if (posix_spawn(&child, KFLEET_PROGRAM, &quiet, nullptr, arguments.data(), environ) == 0)
      wait4(child, &status, 0, &usage);
  });
  posix_spawn_file_actions_destroy(&quiet);
  if (status != 0) throw std::runtime_error("kfleet " + words[1] + " failed");
  return {seconds, static_cast<double>(usage.ru_maxrss) * 1024 / 1e6};
}

Cost run(const std::string& study, const Words& sets, const Words& options = {}) {
  Words words = {"run", study, "--backend", "cpu", "--out", scratch() / "out"};
  for (const std::string& set : sets) words.insert(words.end(), {"--set", set});
  words.insert(words.end(), options.begin(), options.end());
  const Cost cost = cost_of(words);
  std::filesystem::remove_all(scratch() / "out");
  return cost;
}

constexpr const char* planar = "planar-localization";

void start(benchmark::State& state) {
  while (state.KeepRunning()) state.counters["ms"] = 1e3 * cost_of({"list"}).seconds;
}

void memory(benchmark::State& state) {
  while (state.KeepRunning()) {
    const double peak = run(planar, {"runs=" + std::to_string(state.range(0))}).megabytes;
    state.counters["peak MB"] = peak;
    state.counters["times that of 4096 runs"] = peak / run(planar, {}).megabytes;
  }
}

void two_cores(benchmark::State& state) {
  const auto on = [](const char* threads) {
    return run(planar, {"runs=65536"}, {"--threads", threads}).seconds;
  };
  while (state.KeepRunning()) state.counters["speedup"] = on("1") / on("2");
}

void sweep(benchmark::State& state) {
  const std::string points = std::to_string(state.range(0));
  while (state.KeepRunning()) {
    const Cost cost = run(
        planar, {"runs=1", "sweep={design='latin', samples=" + points + "}",
                 "sweep.vary.sensors.range={noise={from=0.02, to=0.5}, bias={from=-0.5, to=0.5}}",
                 "sweep.vary.sensors.speed={noise={from=0.02, to=0.5}, bias={from=-0.3, to=0.3}}"});
    state.counters["seconds"] = cost.seconds;
    state.counters["peak MB"] = cost.megabytes;
    state.counters["share of the plain rate"] =
        run(planar, {"runs=" + points}).seconds / cost.seconds;
  }
}

std::filesystem::path write_log(std::int64_t rows) {
  std::filesystem::path folder = scratch() / std::to_string(rows);
  if (!std::filesystem::create_directories(folder)) return folder;
  std::ofstream gyro(folder / "gyro.csv");
  gyro << "time,gyro\n";
  for (std::int64_t row = 0; row < rows; ++row)
    gyro << 1'700'000'000 + row / 1000 << '.' << std::to_string(1000 + row % 1000).substr(1)
         << ",0.0" << row * 7919 % 1'000'003 << '\n';
  std::ofstream(folder / "heading.csv") << "time,heading\n1700000000.5,0\n";
  return folder;
}

void long_log(benchmark::State& state) {
  // The replay is cut short, but the whole file is read.
  const auto read = [](const std::filesystem::path& log) {
    return run("heading",
               {"log.path=" + log.string(), "filter.initial_state.heading=0", "duration=1"});
  };
  const std::filesystem::path whole = write_log(state.range(0));
  const std::filesystem::path tenth = write_log(state.range(0) / 10);
  while (state.KeepRunning()) {
    const Cost cost = read(whole);
    const double of_tenth = read(tenth).seconds;
    state.counters["seconds"] = cost.seconds;
    state.counters["peak MB"] = cost.megabytes;
    state.counters["seconds for a tenth"] = of_tenth;
    state.counters["times as long"] = cost.seconds / of_tenth;
  }
}

constexpr auto five_times = [](auto* one) { one->Iterations(1)->Repetitions(5); };

}  // namespace

int main(int count, char** arguments) {
  using benchmark::RegisterBenchmark;
  benchmark::Initialize(&count, arguments);
  if (benchmark::ReportUnrecognizedArguments(count, arguments)) return 2;
  RegisterBenchmark("start", start)->Apply(five_times);
  RegisterBenchmark("two_cores", two_cores)->Apply(five_times);
  RegisterBenchmark("sweep", sweep)->Arg(100'000)->Iterations(1)->Repetitions(3);
  RegisterBenchmark("sweep", sweep)->Arg(1'000'000)->Iterations(1);
  RegisterBenchmark("memory", memory)->Arg(1'000'000)->Iterations(1);
  RegisterBenchmark("long_log", long_log)->Arg(10'000'000)->Apply(five_times);
  benchmark::RunSpecifiedBenchmarks();
  std::filesystem::remove_all(scratch());
}
