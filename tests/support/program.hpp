#pragma once

// The program in a process of its own, as plugins need: one stays loaded for as long as its
// process.

#include <sys/wait.h>

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {

class WithProgram : public InFolder {
 protected:
  /// The tests share one cache of kernels, unless `variables` name another.
  static Reply program(const std::string& arguments, const std::string& variables = "") {
    const std::string line =
        fmt::format("KFLEET_CACHE='{0}/test-cache' {1} '{0}/kfleet' {2} >said 2>errors",
                    KFLEET_BINARY_DIR, variables, arguments);
    const int status = std::system(line.c_str());
    return {WEXITSTATUS(status), read("said"), read("errors")};
  }

  static nlohmann::json summary_from(const std::string& arguments) {
    const Reply reply = program(arguments + " --out out");
    if (reply.exit != 0) throw std::runtime_error(reply.errors);
    return summary_in("out");
  }
};

}  // namespace kfleet::test
