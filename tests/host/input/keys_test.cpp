// What a key's declaration promises.

#include <fmt/format.h>

#include "host/studies/budget/limits.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;
using testing::Not;

class Stages : public testing::TestWithParam<std::string> {};

TEST_P(Stages, AKeyOfTheRowLeavesTheTimelineAlone) {
  SKIP_IF_SANITIZED();
  Study study = study_of(GetParam(), {"duration=0.5", "analysis.runs=0"});
  Warnings unheard;
  const Plan plan = make_plan(study, unheard);
  study.settle(plan.numerics);
  int tried = 0;
  for (const Field& field : study.schema()) {
    const Entry* entry = study.find(field.id());
    if (plan.timeline_keys.contains(field.id()) || field.stage != Stage::row || entry == nullptr ||
        entry->value.numbers.empty() || entry->is_zero() || !study.uses(field.id()))
      continue;
    const Plan other = make_plan(with_scaled(study, field.id(), 0.9), unheard);
    EXPECT_EQ(other.timeline.event_times, plan.timeline.event_times) << field.key.name;
    EXPECT_EQ(other.timeline.values, plan.timeline.values) << field.key.name;
    ++tried;
  }
  EXPECT_GE(tried, 6);
}

INSTANTIATE_TEST_SUITE_P(, Stages, testing::ValuesIn(model_names()),
                         [](const auto& each) { return identifier(each.param); });

using Keys = InFolder;

TEST_F(Keys, InitOpensWithAFewAndGivesTheDefaultStudy) {
  for (const std::string& model : model_names()) {
    const std::string text = kfleet({"init", model}).out;
    EXPECT_LT(std::ranges::count(text, '\n'), 50) << model;
    const Study original = study_of(model);
    const Study printed = study_of(write("printed.toml", text));
    for (const Field& field : original.schema()) {
      if (original.has(field.id())) {
        EXPECT_TRUE(printed.value(field.id()) == original.value(field.id())) << field.key.name;
      }
    }
  }
}

TEST_F(Keys, TheReferenceHasTheHelpOfEveryModelsKeys) {
  const std::string common = kfleet({"keys"}).out;
  EXPECT_THAT(common, HasSubstr("| `seed` |  | `1` | timeline | The seed of all noise |"));
  EXPECT_THAT(common, Not(HasSubstr("wheelbase")));
  EXPECT_THAT(kfleet({"keys", planar}).out, HasSubstr("| `parameters.wheelbase` | m | `2.5` |"));
}

TEST_F(Keys, AStudysVehicleTableSetsTheParameters) {
  const Sets short_study = {"runs=8", "duration=1"};
  const auto nees_with = [&](const std::string& key) {
    return summary_of(planar, short_study + Sets{key})["nees"]["mean"];
  };
  const auto expected = nees_with("filter.parameters.wheelbase=2");
  EXPECT_EQ(nees_with("filter.vehicle.wheelbase=2"), expected);
  EXPECT_THAT(read("out/study.toml"), Not(HasSubstr("vehicle")));
  EXPECT_NE(nees_with("seed=1"), expected);
}

TEST_F(Keys, ASensorIsAGyroByItsQuantityWhateverItsName) {
  const auto study_with = [](const std::string& name, const std::string& quantity) {
    return write("spin.toml", fmt::format(R"(duration = 1
rates = {{ step = 10 }}
[model]
states = {{ angle = "rad" }}
process = {{ inputs.{0} = {{ unit = "rad/s"{1} }}, equations = "angle' = {0}" }}
)",
                                          name, quantity));
  };
  const auto density_of = [](const std::string& file, const std::string& name) {
    return by_name(study_of(file, {"sensors.imu=consumer"}))
        .number("sensors." + name + ".noise_density");
  };
  const double of_a_gyro = density_of(study_with("gyro", ""), "gyro");
  EXPECT_GT(of_a_gyro, 0);
  EXPECT_EQ(density_of(study_with("omega", R"(, quantity = "angular-rate")"), "omega"), of_a_gyro);
  EXPECT_THAT(
      refusal_of([&] { density_of(study_with("gyro", R"(, quantity = "other")"), "gyro"); }),
      HasSubstr("sensors.imu"));
  EXPECT_THAT(refusal_of([&] { study_of(study_with("gyro", R"(, quantity = "rate")")); }),
              HasSubstr("angular-rate"));
}

}  // namespace
}  // namespace kfleet::test
