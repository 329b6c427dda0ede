#include <unistd.h>

#include <csignal>
#include <iostream>
#include <sstream>
#include <thread>

#include "host/front/cli/command_line.hpp"

namespace {

using kfleet::Exit;

Exit run_as_rank(const std::vector<std::string>& arguments, kfleet::Ranks& ranks) {
  const bool is_first = ranks.rank() == 0;
  std::ostringstream unheard;
  const Exit exit = kfleet::run_command_line(
      arguments, {is_first ? std::cout : unheard, is_first ? std::cerr : unheard, false, &ranks});
  if (exit == Exit::done || exit == Exit::requirement_failed) return exit;
  if (!is_first) {
    // Most errors strike every rank. Then the first says so, and ends this one.
    std::this_thread::sleep_for(std::chrono::seconds(3));
    std::cerr << "rank " << ranks.rank() << ": " << unheard.str();
  }
  ranks.abort(static_cast<int>(exit));
  return exit;
}

}  // namespace

int main(int count, char** words) {
  std::signal(SIGXFSZ, SIG_IGN);  // A file past its limit is then an error like a full disk.
  try {
    const std::vector<std::string> arguments(words + 1, words + count);
    if (const auto ranks = kfleet::join_ranks())
      return static_cast<int>(run_as_rank(arguments, *ranks));
    return static_cast<int>(
        kfleet::run_command_line(arguments, {std::cout, std::cerr, isatty(STDERR_FILENO) != 0}));
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return static_cast<int>(Exit::could_not_run);
  }
}
