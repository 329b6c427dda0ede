// The cache of compiled code, on a source that compiles in an instant.

#include <dlfcn.h>
#include <sys/stat.h>

#include "host/engine/cache/cache_folder.hpp"
#include "host/engine/cache/compile.hpp"
#include "host/engine/cache/compilers.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

class KernelCache : public InFolder {
 protected:
  KernelCache() {
    setenv("KFLEET_CACHE", std::filesystem::absolute("cache").c_str(), 1);
    write("inner file.hpp", "#define ANSWER 1\n");
    const std::string outer =
        std::filesystem::absolute(write("outer.hpp", "#include \"inner file.hpp\"\n"));
    recipe_ = {"the answer", fmt::format("#include \"{}\"\nint answer = ANSWER;\n", outer), "a.cpp",
               host_compiler("").command};
    recipe_.command.insert(recipe_.command.end(), {"-shared", "-fPIC", "-MD", "-MF", "{}/kernels.d",
                                                   "-o", "{}/kernels.so", "{}/a.cpp"});
  }
  ~KernelCache() override {
    for (const char* name : {"KFLEET_CACHE", "KFLEET_CACHE_SIZE", "XDG_CACHE_HOME", "TMPDIR"})
      unsetenv(name);
  }

  /// The answer, negated if it had to be compiled.
  int answer() const {
    testing::internal::CaptureStderr();
    const int found = *static_cast<int*>(dlsym(module_of(recipe_).library, "answer"));
    return testing::internal::GetCapturedStderr().find("Compiling") == std::string::npos ? found
                                                                                         : -found;
  }

  static std::vector<std::filesystem::path> entries(const std::string& folder = "cache/kernels") {
    std::vector<std::filesystem::path> all;
    for (const std::string& name : files_in(folder)) {
      if (!name.starts_with("lock-")) all.push_back(std::filesystem::path(folder) / name);
    }
    return all;
  }

  Recipe recipe_;
};

TEST_F(KernelCache, CompilesAgainWhenAnythingHasChangedAndOnlyThen) {
  EXPECT_EQ(answer(), -1);
  EXPECT_EQ(answer(), 1);
  const auto written = std::filesystem::last_write_time("inner file.hpp");
  write("inner file.hpp", "#define ANSWER 2\n");
  std::filesystem::last_write_time("inner file.hpp", written);
  EXPECT_EQ(answer(), -2);
  write("inner file.hpp", "#define ANSWER 1\n");
  EXPECT_EQ(answer(), 1);
  recipe_.command.emplace_back("-O1");
  EXPECT_EQ(answer(), -1);
  recipe_.compiler = "another";
  EXPECT_EQ(answer(), -1);
  recipe_.source += "\n";
  EXPECT_EQ(answer(), -1);
}

TEST_F(KernelCache, RebuildsADamagedEntry) {
  answer();
  for (const bool is_cut : {true, false}) {
    const std::filesystem::path entry = entries().at(0);
    std::string bytes = read(entry);
    bytes[bytes.size() / 2] ^= 1;
    std::filesystem::remove(entry);  // This process has it mapped.
    write(entry, is_cut ? bytes.substr(0, 100) : bytes);
    EXPECT_EQ(answer(), -1);
    EXPECT_EQ(entries().size(), 1);
  }
}

TEST_F(KernelCache, DropsWhatWasUsedLongestAgoAndWhatWasAbandoned) {
  const auto long_ago = std::filesystem::file_time_type::clock::now() - std::chrono::hours(2);
  answer();
  setenv("KFLEET_CACHE_SIZE",
         fmt::format("{}", 2.5e-6 * static_cast<double>(file_size(entries()[0]))).c_str(), 1);
  write("cache/kernels/work-killed/a.cpp", "");
  std::filesystem::last_write_time("cache/kernels/work-killed", long_ago);
  write("inner file.hpp", "#define ANSWER 2\n");
  answer();
  for (const auto& entry : entries()) last_write_time(entry, long_ago);
  write("inner file.hpp", "#define ANSWER 1\n");
  EXPECT_EQ(answer(), 1);
  write("inner file.hpp", "#define ANSWER 3\n");
  answer();
  EXPECT_EQ(entries().size(), 2);
  write("inner file.hpp", "#define ANSWER 1\n");
  EXPECT_EQ(answer(), 1);
  write("inner file.hpp", "#define ANSWER 2\n");
  EXPECT_EQ(answer(), -2);
}

TEST_F(KernelCache, IsPrivateAndMovesWhereItCannotBe) {
  using std::filesystem::perms;
  answer();
  EXPECT_EQ(std::filesystem::status("cache/kernels").permissions(), perms::owner_all);
  std::filesystem::create_directory("temporary");
  setenv("TMPDIR", std::filesystem::absolute("temporary").c_str(), 1);
  std::filesystem::permissions("cache/kernels", perms::all);
  EXPECT_EQ(answer(), -1);
  EXPECT_EQ(entries(fmt::format("temporary/kfleet-kernels-{}", geteuid())).size(), 1);

  // Not even root can make a folder below a file.
  unsetenv("KFLEET_CACHE");
  setenv("XDG_CACHE_HOME", std::filesystem::absolute(write("file", "")).c_str(), 1);
  EXPECT_EQ(answer(), 1);
  setenv("XDG_CACHE_HOME", std::filesystem::absolute("xdg").c_str(), 1);
  EXPECT_EQ(answer(), -1);
  EXPECT_EQ(entries("xdg/kfleet/kernels").size(), 1);
}

TEST_F(KernelCache, KeepsNothingOfASourceThatDoesNotCompile) {
  write("inner file.hpp", "#error a mistake\n");
  EXPECT_THAT(refusal_of([&] { module_of(recipe_); }), testing::HasSubstr("a mistake"));
  EXPECT_EQ(entries().size(), 0);
}

TEST(Prerequisites, AreReadWithTheirEscapes) {
  EXPECT_THAT(prerequisites_in("a.o : /b\\ c.h \\\n /d$$e\\#f.h\n\n"),
              testing::ElementsAre("/b c.h", "/d$e#f.h"));
}

}  // namespace
}  // namespace kfleet::test
