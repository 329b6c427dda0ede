// Models from headers, which are compiled on first use.

#include "host/engine/cache/kernels.hpp"
#include "host/engine/cache/model_header.hpp"
#include "tests/support/program.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class HeaderPlugins : public WithProgram {
 protected:
  void SetUp() override { SKIP_IF_SANITIZED(); }

  static std::string example(const std::string& name) {
    return KFLEET_SOURCE_DIR "/examples/" + name + ".hpp";
  }

  static std::string changed(std::string text, const std::string& from, const std::string& to) {
    return text.replace(text.find(from), from.size(), to);
  }
};

TEST_F(HeaderPlugins, OneFollowsAPathWithAConstraintAVectorAndAKeyOfItsOwn) {
  const std::string rover = " --plugin " + example("rover");
  const auto summary = summary_from("run rover" + rover);
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_EQ(summary["states"]["gyro_bias"]["found"], true);
  const auto sliding =
      summary_from("run rover --set filter.grips=false --set path.shape=circle" + rover);
  EXPECT_FALSE(sliding["nis_by_sensor"].contains("sideways"));
  EXPECT_GT(sliding["attitude_rmse"], summary["attitude_rmse"]);
  for (const char* table : {"parameters", "vehicle"}) {
    const auto wrong = summary_from(
        fmt::format("run rover --runs 64 --set 'filter.{}.antenna=[0.4, 0.6]'{}", table, rover));
    EXPECT_EQ(wrong["causes"].at(0)["key"], "filter.parameters.antenna");
  }
  const auto simulated = summary_from("run rover --runs 1" + rover);
  ASSERT_EQ(program("simulate rover --out log" + rover).exit, 0);
  EXPECT_THAT(read("log/gnss.csv"), HasSubstr("east,north"));
  EXPECT_NEAR(summary_from("run log/study.toml" + rover)["nis"]["mean"], simulated["nis"]["mean"],
              1e-6);
  EXPECT_EQ(program("check rover" + rover).exit, 0);
}

TEST_F(HeaderPlugins, OneMapsItsLandmarks) {
  const std::string surveyor = " --plugin " + example("surveyor");
  const auto summary = summary_from("run surveyor" + surveyor);
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_EQ(summary["landmarks"], 12);
  EXPECT_EQ(summary["map"]["nees"]["verdict"], "consistent");
  EXPECT_EQ(summary["observability"]["unobservable"].size(), 2);
  const auto reference = summary_from(
      "run surveyor --runs 4 --set filter.association=nearest --backend reference" + surveyor);
  EXPECT_NEAR(summary_from("run surveyor --runs 4 --set filter.association=nearest" +
                           surveyor)["nees"]["mean"],
              reference["nees"]["mean"], 1e-5);
  EXPECT_THAT(program("run surveyor --set landmarks.clutter=1" + surveyor).errors,
              HasSubstr("have no `clutter`"));
  EXPECT_THAT(program("run surveyor --set filter.first_estimates=true" + surveyor).errors,
              HasSubstr("has no `swung`"));
}

class CopiesOfBuiltInModels : public HeaderPlugins,
                              public testing::WithParamInterface<std::string> {};

TEST_P(CopiesOfBuiltInModels, GiveTheirFigures) {
  std::filesystem::copy(KFLEET_SOURCE_DIR "/models/" + identifier(GetParam()), "my_copy");
  const Reply reply =
      program("run my-copy --plugin my_copy --runs 16 --set duration=12 --out copy");
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  auto expected = summary_of(GetParam(), {"runs=16", "duration=12"});
  for (const char* own : {"model", "seconds", "steps_per_second"}) expected.erase(own);
  const auto figures = summary_in("copy").flatten();
  const auto stored = expected.flatten();
  for (const auto& item : stored.items()) {
    if (item.value().is_number()) {
      EXPECT_NEAR(figures[item.key()], item.value(),
                  1e-9 * (1 + std::abs(item.value().get<double>())))
          << item.key();
    } else {
      EXPECT_EQ(figures[item.key()], item.value()) << item.key();
    }
  }
}

// Between them they use every member that a model may have.
INSTANTIATE_TEST_SUITE_P(, CopiesOfBuiltInModels, testing::Values("aided-ins", "planar-slam"),
                         [](const auto& given) { return identifier(given.param); });

TEST_F(HeaderPlugins, AnEditedCopyTakesThePlaceOfTheBuiltInModel) {
  const std::string original = read(KFLEET_SOURCE_DIR "/models/heading/model.hpp");
  write("a folder's $name/heading/model.hpp",
        changed(original, R"(duration = "5 min")", "duration = 7"));
  const std::string init = R"(init heading --plugin "a folder's \$name/heading/model.hpp")";
  const Reply first = program(init);
  EXPECT_THAT(first.out, HasSubstr("duration = 7"));
  EXPECT_THAT(first.errors, AllOf(HasSubstr("Compiling the model heading"),
                                  HasSubstr("takes the place of the built-in")));
  EXPECT_THAT(program(init).errors, Not(HasSubstr("Compiling")));
}

TEST_F(HeaderPlugins, SixteenProcessesCompileOnceThoughOneIsKilled) {
  const std::string line = fmt::format("KFLEET_CACHE=cache '{}/kfleet' list --plugin {}",
                                       KFLEET_BINARY_DIR, example("tracker"));
  ASSERT_EQ(
      std::system(
          fmt::format(
              "{0} >/dev/null 2>killed & until [ -s killed ]; do sleep 0.01; done; kill -9 $!; "
              "for i in $(seq 16); do {0} >>listed 2>>errors & done; wait",
              line)
              .c_str()),
      0);
  EXPECT_EQ(read("errors"), "Compiling the model tracker, which is kept for next time\n");
  const std::string listed = read("listed");
  int found = 0;
  for (std::size_t at = 0;
       (at = listed.find("A model from a plugin", at + 1)) != std::string::npos;)
    ++found;
  EXPECT_EQ(found, 16);
}

TEST_F(HeaderPlugins, AMistakeIsBadInputAndAMissingCompilerIsNamed) {
  const std::string rover = read(example("rover"));
  const std::pair<std::string, std::string> cases[] = {
      {changed(rover, "auto step(", "auto advance("), "the Process needs"},
      {changed(rover, R"({{"antenna", "m"}})",
               R"({{"antenna", "m"}, {"mast", "m"}, {"more", "m"}})"),
       "one Label for each member"},
      {changed(changed(rover, R"({"velocity", "m/s"})", R"({"speed", "m/s"})"), "velocity = 0.1",
               "speed = 0.1"),
       "a path gives no truth for the state 'speed'"},
      {changed(rover, R"(flag_key("filter.grips")", R"(flag_key("filter.gate")"),
       "the key name 'filter.gate' is taken"},
      {"int main() {}", "found no model; expected `struct Rover`"}};
  for (const auto& [text, cause] : cases) {
    const Reply reply = program("run rover --plugin " + write("rover.hpp", text));
    EXPECT_EQ(reply.exit, 2) << cause;
    EXPECT_THAT(reply.errors, HasSubstr(cause));
  }
  EXPECT_THAT(program("list --plugin absent.hpp").errors, HasSubstr("No such file"));

  const std::string no_compiler = "PATH=/nowhere CXX= KFLEET_CXX=";
  const Reply reply = program("list --plugin " + write("rover.hpp", rover), no_compiler);
  EXPECT_EQ(reply.exit, 1);
  EXPECT_THAT(reply.errors, HasSubstr("apt-get install g++"));
  for (const std::string& model : model_names())
    EXPECT_EQ(
        program("run --backend cpu --runs 1 --set duration=1 --precision f32 " + model, no_compiler)
            .exit,
        0)
        << model;
}

TEST_F(HeaderPlugins, AKernelIsCompiledForAGpu) {
  if (std::string_view(KFLEET_GPU_ARCHITECTURES).empty()) GTEST_SKIP() << "not built with CUDA";
  setenv("KFLEET_CACHE", KFLEET_BINARY_DIR "/test-cache", 1);
  static RegisteredModel model{{.name = "surveyor"}};
  model.source = model_header(example("surveyor")).source;
  const Kernels kernels = kernels_of(model, "sm_80", true);
  EXPECT_TRUE(kernels.f32.exist());
  EXPECT_FALSE(kernels.f64.exist());
  EXPECT_NE(kernels.tools.multiply, nullptr);
}

TEST(ModelHeaders, NameTheirStructWhateverElseTheyHold) {
  const std::string code = R"code(
    #include <x> // struct Wanted {
    /* struct Wanted { */ const char* a = "struct Wanted {"; auto b = R"x(}" struct Wanted {)x"; int c = 1'000;
    namespace lab::one { struct Helper { struct Wanted {}; char d = '}'; };
    inline namespace two { struct First final : Helper { using Measurements = int; }; }
    template <class T> struct Generic { using Measurements = T; }; }
    struct Forward; struct MyOwn {};)code";
  EXPECT_EQ(model_type_in(code, "wanted"), "::lab::one::two::First");
  EXPECT_EQ(model_type_in(code, "my-own"), "::MyOwn");
  EXPECT_EQ(model_type_in("\xEF\xBB\xBF#define OPEN \\\r\n {\r\nstruct Own\r\n{};", "own"),
            "::Own");
  EXPECT_EQ(model_type_in("using Own = Generic<3>;", "own"), "::Own");
  EXPECT_EQ(model_type_in("template <class T = Of<2>> struct Generic { using Measurements = M; };"
                          "using Plain = Generic<>; using Other = Else<3>;",
                          "copy"),
            "::Plain");
  EXPECT_EQ(model_type_in("} R\"x( /* \"", "forward"), "");
}

}  // namespace
}  // namespace kfleet::test
