// Usage: host STUDY [KEY=VALUE...]
// Runs a whole study with its files on one thread. Prints JSON: its seconds, and the processor's
// time in the part that no other thread could have shared.

#include <unistd.h>

#include <ctime>
#include <iostream>
#include <nlohmann/json.hpp>

#include "bench/overrides.hpp"
#include "bench/timing.hpp"
#include "host/studies/kinds.hpp"
#include "host/support/parallel.hpp"

namespace kfleet::bench {
namespace {

nlohmann::json measure(const std::vector<std::string>& words) {
  const RunRequest request{
      .folder = std::filesystem::temp_directory_path() / fmt::format("kfleet-bench-{}", getpid()),
      .backend = "cpu",
      .threads = 1};
  Warnings warnings;
  const std::clock_t start = std::clock();
  const double seconds = seconds_of([&] {
    kind_named("run").run(load_study(words.at(0), overrides_in(std::span(words).subspan(1))),
                          request, warnings);
  });
  const double busy = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  remove_all(request.folder);
  return {{"seconds", seconds}, {"serial", busy - SharedWork::seconds()}};
}

}  // namespace
}  // namespace kfleet::bench

int main(int count, char** arguments) {
  try {
    std::cout << kfleet::bench::measure({arguments + 1, arguments + count}) << '\n';
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
