#include "host/input/study/by_name.hpp"
#include "host/input/study/catalog.hpp"
#include "host/input/study/print.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

class Studies : public InFolder {
 protected:
  static std::string planar_with(const std::string& lines) {
    return write("in/study.toml", "model = \"planar-localization\"\n" + lines);
  }

  static std::vector<std::string> warnings_of(const std::string& source, const Sets& sets) {
    Warnings warnings;
    const Study study = study_of(source, sets);
    make_plan(study, warnings);
    warn_of_idle_keys(study, warnings);
    return warnings.all();
  }
};

TEST_F(Studies, GoOverTheDefaultAndUnderTheOverrides) {
  const Study study =
      study_of(planar_with("seed = 5\nduration = \"2 min\"\nruns = 1e3"), {"seed=6", "seed=7"});
  EXPECT_EQ(by_name(study).integer("seed"), 7);
  EXPECT_EQ(by_name(study).integer("runs"), 1000);
  EXPECT_EQ(by_name(study).number("duration"), 120);
  EXPECT_EQ(by_name(study).number("parameters.wheelbase"), 2.5);
}

TEST_F(Studies, LetTheFilterFollowTheWorldButForItsBias) {
  const Study study = study_of(
      planar_with("sensors.range.noise = 0.4\nfilter.sensors.bearing.noise_density = 0.1"));
  EXPECT_EQ(by_name(study).number("filter.sensors.range.noise"), 0.4);
  EXPECT_EQ(by_name(study).number("filter.sensors.range.bias"), 0);
  EXPECT_TRUE(by_name(study).has("sensors.bearing.noise"));
  EXPECT_FALSE(by_name(study).has("filter.sensors.bearing.noise"));
}

TEST_F(Studies, ReplaceANoiseByADensity) {
  const Study study = study_of(planar_with("sensors.range.noise_density = 0.4"));
  EXPECT_FALSE(by_name(study).has("sensors.range.noise"));
  EXPECT_FALSE(by_name(study).has("filter.sensors.range.noise"));
  EXPECT_EQ(by_name(study).number("filter.sensors.range.noise_density"), 0.4);
}

TEST_F(Studies, WithALogInheritNothingThatOnlyShapesASimulation) {
  const Study study = study_of(planar_with("[log]\npath = \"../logs\""));
  EXPECT_EQ(by_name(study).integer("runs"), 1);
  EXPECT_EQ(by_name(study).integer("landmarks.nearest"), 0);
  EXPECT_EQ(by_name(study).number("sensors.range.bias"), 0);
  EXPECT_FALSE(by_name(study).has("duration"));
  EXPECT_EQ(by_name(study).number("initial_sigma.position"), 0);
  EXPECT_EQ(by_name(study).number("filter.initial_sigma.position"), 0.1);
  EXPECT_EQ(by_name(study).text("log.path"), "in/../logs");
}

TEST_F(Studies, NameTheFileLineKeyAndCauseOfAMistake) {
  const std::map<std::string, std::string> mistakes = {
      {"sensors.range.noize = 1", "did you mean 'sensors.range.noise'"},
      {"wheelbase = 1", "did you mean 'parameters.wheelbase'"},
      {"sensors.range.noise = \"2 deg\"",
       "sensors.range.noise: found \"2 deg\" (the unit 'deg' does not convert to m)"},
      {"sensors.range.noise = -1", "found -1; expected a number, zero or more in m"},
      {"sensors.range.noise = nan", "sensors.range.noise: found nan"},
      {"sensors.range = 3", "expected a table"},
      {"sensors.range = { noise = 1, noise_density = 1 }", "found both"},
      {"sensors.range.outages = [[5, 2]]", "start before it ends"},
      {"runs = 0", "runs: found 0; expected a whole number from 1 to 1000000000"},
      {"runs = 2.5", "runs: found 2.5"},
      {"only_run = 4096", "0 to 4095"},
      {"parameters.kind = \"tank\"", R"(expected one of "bicycle", "unicycle")"},
      {"parameters.sensor_offset = [1]", "a list of 2 numbers"},
      {"filter.gate = 9.21", "from 0 to 1"},
      {"filter.estimate_biases = 1", "true or false"},
      {"rates.scan = 1e9", "expected at most"},
      {"format = 2", "up to format 1"},
      {"duration = 10 min", "not valid TOML at 'duration = 10 min'"}};
  for (const auto& [text, message] : mistakes) {
    const std::string file = planar_with(text);
    EXPECT_THAT(refusal_of([&] { plan_of(file); }),
                AllOf(HasSubstr("in/study.toml:2"), HasSubstr(message)));
  }
  EXPECT_THAT(refusal_of([] { plan_of(write("a.toml", "runs = 1")); }),
              HasSubstr("model is missing"));
  EXPECT_THAT(refusal_of([] { plan_of("planar-localisation"); }),
              HasSubstr("'planar-localization'"));
  EXPECT_THAT(refusal_of([] { plan_of("absent.toml"); }), HasSubstr("absent.toml: cannot be read"));
}

TEST_F(Studies, WarnOfAKeyWithoutEffect) {
  EXPECT_THAT(warnings_of(planar_with("parameters.kind = \"unicycle\"\nsensors.steering.noise = 1"),
                          {"duration=1"}),
              ElementsAre("in/study.toml:3: sensors.steering.noise has no effect on this study"));
}

TEST_F(Studies, PrintedWithEveryKeyAreTheBuiltInOnes) {
  for (const BuiltInStudy& built_in : known_studies()) {
    const std::string name(built_in.name);
    const Study original = study_of(name);
    const std::string text = commented_study(original);
    const Study printed = study_of(write("printed.toml", text));
    for (const Field& field : original.schema()) {
      const AnyKey key = field.id();
      EXPECT_THAT(text, HasSubstr(field.key.help));
      ASSERT_EQ(printed.has(key), original.has(key)) << name << ": " << key.name();
      EXPECT_TRUE(!original.has(key) || printed.value(key) == original.value(key))
          << name << ": " << key.name();
    }
    EXPECT_FALSE(printed.replays());
    if (!study_of("printed.toml").varied(keys::hypotheses).empty()) continue;
    EXPECT_THAT(warnings_of("printed.toml", {"duration=1"}), ElementsAre()) << name;
  }
}

}  // namespace
}  // namespace kfleet::test
