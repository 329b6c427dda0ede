#include "host/support/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "host/support/descriptor.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

std::vector<char*> pointers_to(Command& words) {
  std::vector<char*> pointers;
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

/// Returns the error's number, or 0.
int spawn(pid_t& child, Command command, const std::filesystem::path& scratch, int output) {
  Command variables;
  if (!scratch.empty()) variables.push_back("TMPDIR=" + scratch.string());
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (scratch.empty() || !std::string_view(*variable).starts_with("TMPDIR="))
      variables.emplace_back(*variable);
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
  const int error = posix_spawn(&child, command[0].c_str(), &actions, nullptr,
                                pointers_to(command).data(), pointers_to(variables).data());
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

}  // namespace

std::string environment_variable(const char* name) {
  const char* const value = std::getenv(name);
  return value == nullptr ? "" : value;
}

std::filesystem::path find_program(const std::string& name) {
  const auto runs = [](const std::filesystem::path& file) {
    std::error_code ignored;
    return is_regular_file(file, ignored) && access(file.c_str(), X_OK) == 0;
  };
  if (name.find('/') != std::string::npos) return runs(name) ? std::filesystem::absolute(name) : "";
  for (const std::filesystem::path folder : words_of(environment_variable("PATH"), ":")) {
    if (runs(folder / name)) return absolute(folder / name);
  }
  return {};
}

Ending run_program(const Command& command, const std::filesystem::path& scratch) {
  const auto cannot_run = [&](int error) {
    throw std::system_error(error, std::generic_category(), "cannot run " + command[0]);
  };
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) cannot_run(errno);
  const Descriptor reading(ends[0]);
  pid_t child = 0;
  {
    const Descriptor writing(ends[1]);
    if (const int error = spawn(child, command, scratch, writing.number())) cannot_run(error);
  }
  Ending ending;
  std::array<char, 4096> buffer{};
  for (ssize_t size = 1; size > 0 || (size < 0 && errno == EINTR);) {
    size = ::read(reading.number(), buffer.data(), buffer.size());
    if (size > 0) ending.printed.append(buffer.data(), size);
  }
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  ending.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  ending.status = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
  return ending;
}

}  // namespace kfleet
