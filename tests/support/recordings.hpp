#pragma once

// Real recordings may not be redistributed, so their tests are skipped without them, unless
// KFLEET_REQUIRE_RECORDINGS is set.

#include "tests/support/folder.hpp"

namespace kfleet::test {

class WithRecordings : public InFolder {
 protected:
  void SetUp() override {
    if (std::filesystem::exists(KFLEET_RECORDINGS "/data")) return;
    ASSERT_EQ(std::getenv("KFLEET_REQUIRE_RECORDINGS"), nullptr) << "none in " KFLEET_RECORDINGS;
    GTEST_SKIP() << "no recordings";
  }

  static std::string study(const std::string& name) {
    return KFLEET_RECORDINGS "/studies/" + name + ".toml";
  }
  static std::string data(const std::string& name) { return KFLEET_RECORDINGS "/data/" + name; }
};

}  // namespace kfleet::test
