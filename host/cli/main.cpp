#include <unistd.h>

#include <iostream>

#include "host/cli/command_line.hpp"

int main(int count, char** arguments) {
  const kfleet::Console console{std::cout, std::cerr, isatty(STDERR_FILENO) != 0};
  return static_cast<int>(kfleet::run_command_line({arguments + 1, arguments + count}, console));
}
