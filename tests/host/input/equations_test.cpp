// What equations mean, and what is said of their mistakes. None of this needs a compiler.

#include "tests/support/equations.hpp"

#include "host/engine/run/check.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::Pointwise;

class InEquations : public InFolder {
 protected:
  /// The process starts on line 10.
  static std::string with(const std::string& process, const std::string& reading = "z = x") {
    return write("s.toml", fmt::format(R"toml(duration = 1
rates = {{ step = 10, gauge = 10 }}
sensors = {{ u.noise = 0.1, z.noise = 0.1 }}
[model]
states = {{ x = "m", v = {{ unit = "m", size = 3 }}, R = "rotation" }}
parameters = {{ gain = 2, F = [[1, 2], [3, 4]], xs = [0, 1, 3], ys = ["1 km", "3 km", "2 km"] }}
[model.process]
inputs = {{ u = "m/s" }}
equations = """
{}
"""
[model.measurements.gauge]
sensors = {{ z = "m" }}
equations = """
{}"""
)toml",
                                       process, reading));
  }

  static Numbers start(double x) { return {x, 1, 2, 3, std::sqrt(0.5), 0, 0, std::sqrt(0.5)}; }

  /// The value of an expression and its slope, where x has this value.
  static std::pair<double, double> at(const std::string& expression, double x) {
    const Study study = study_of(with("", "z = " + expression));
    const ModelInfo& model = study.model().info;
    Linearization found;
    const double reading = 0;
    model.functions->linearize_residual(
        1, start(x), &reading, {model.model_parameters(by_name(study), ""), nullptr, start(x)},
        found);
    return {found.value[0], found.jacobian[0]};
  }

  static std::string refusal(const std::string& study, const Sets& sets = {}) {
    return refusal_of([&] { plan_of(study, sets); });
  }

  static std::vector<std::string> warnings_of(const std::string& study, const Sets& sets = {}) {
    Warnings warnings;
    make_plan(study_of(study, sets), warnings);
    return warnings.all();
  }
};

TEST_F(InEquations, OperatorsBindAsInMathematics) {
  const std::vector<std::pair<std::string, double>> cases = {
      {"1 + 2 * 3 - 4 / 8", 6.5},
      {"-x^2", -9},
      {"2^x^2", 512},
      {"2^-x", 0.125},
      {"x**2", 9},
      {"8 / x / 4 * 3", 2},
      {"1 - x - 1", -3},
      {"1e1 + .5 + 2.", 12.5},
      {"--x", 3},
      {"(x > 2) + (x >= 3) + (x < 3) + (x == 3) + (x != 3) + (x <= 2)", 3},
      {"if(x - 3, 1, 2) + if(x, 10, 20)", 12},
      {"min(x, 5, 4) + max(v)", 6},
      {"(F * [1, x])[1] + F[0, 1] + F[1][0]", 20},
      {"(transpose(F) * F)[0, 1]", 14},
      {"transpose(v) * v", 14},
      {"(v * transpose([1, x]))[2, 1]", 9},
      {"dot(cross(v, [0, 0, 1]), [1, 10, 100])", -8},
      {"norm([x, 4]) + v.z", 8},
      {"(R * v).x + 10 * to_body(R, v).y", -12},
      {"((R * R) * v).y", -2},
      {"to_world(turned(R, [pi / 2, 0, 0]), [0, 1, 0]).z", 1},
      {"rotate(pi / 2, [1, x]).x + polar([0, x])[0]", 0},
      {"rotate(sincos(pi), direction(0)).x + horizontal(v).y", 1},
      {"[[1, 2], # so\n [3,\n 4]\n][1, 1]", 4}};
  for (const auto& [expression, value] : cases)
    EXPECT_NEAR(at(expression, 3).first, value, 1e-12) << expression;
}

TEST_F(InEquations, FunctionsHaveTheValuesAndSlopesOfC) {
  using Function = double (*)(double);
  const std::vector<std::pair<std::string, Function>> cases = {
      {"sin(x)", std::sin},
      {"cos(x)", std::cos},
      {"tan(x)", std::tan},
      {"asin(x)", std::asin},
      {"acos(x)", std::acos},
      {"atan(x)", std::atan},
      {"sinh(x)", std::sinh},
      {"cosh(x)", std::cosh},
      {"tanh(x)", std::tanh},
      {"exp(x)", std::exp},
      {"abs(x)", std::fabs},
      {"tanh(30 * x)", [](double x) { return std::tanh(30 * x); }},
      {"log(2 + x) / sqrt(2 - x)", [](double x) { return std::log(2 + x) / std::sqrt(2 - x); }},
      {"pow(2 + x, x) + x^-3", [](double x) { return std::pow(2 + x, x) + std::pow(x, -3); }},
      {"atan2(x, x^2 - 1)", [](double x) { return std::atan2(x, x * x - 1); }}};
  for (const auto& [expression, function] : cases) {
    for (const double x : {-0.9, -0.01, 0.09, 0.11, 0.6}) {
      const auto [value, partial] = at(expression, x);
      const double expected = (function(x + 1e-7) - function(x - 1e-7)) / 2e-7;
      EXPECT_NEAR(value, function(x), 1e-14 * std::abs(value)) << expression << " at " << x;
      EXPECT_NEAR(partial, expected, 1e-6 * (1 + std::abs(expected))) << expression << " at " << x;
    }
  }
  EXPECT_EQ(at("tanh(x)", 1000), std::pair(1.0, 0.0));
  EXPECT_EQ(at("norm([x, 0]) * x", 0).first, 0);
  EXPECT_NEAR(at("norm([x, 0]) * x", 0).second, 0, 1e-15);
  EXPECT_EQ(at("if(x > 0, sqrt(x), 7)", -1), std::pair(7.0, 0.0));
}

TEST_F(InEquations, ATableIsLinearBetweenItsPointsAndFlatBeyond) {
  const std::string table = "lookup(x, xs, ys)";
  EXPECT_EQ(at(table, -1), std::pair(1000.0, 0.0));
  EXPECT_EQ(at(table, 0.5), std::pair(2000.0, 2000.0));
  EXPECT_EQ(at(table, 2), std::pair(2500.0, -500.0));
  EXPECT_EQ(at(table, 9), std::pair(2000.0, 0.0));
  EXPECT_THAT(refusal(with("", "z = " + table), {"filter.parameters.xs=[0, 2, 2]"}),
              AllOf(HasSubstr("filter.parameters.xs"), HasSubstr("must rise")));
}

TEST_F(InEquations, DerivativesAreIntegratedToFourthOrder) {
  // A cone: the attitude is a turn of t about z after one of t about x.
  const Study study =
      study_of(with("x' = u * t - gain * x\nR' = [1, sin(t), cos(t)]\nnext(v.y) = 5 * dt"));
  const ModelInfo& model = study.model().info;
  const auto errors_of = [&](double dt) {
    Numbers model_parameters = model.model_parameters(by_name(study), "");
    model.description.set_time(model_parameters, 0.0);
    const Numbers next = model.functions->step({1, 1, 2, 3, 1, 0, 0, 0}, {4}, dt, model_parameters);
    const double c = std::cos(dt / 2);
    const double s = std::sin(dt / 2);
    return model.functions->minus(
        next, {2 * dt - 1 + 2 * std::exp(-2 * dt), 1, 5 * dt, 3, c * c, c * s, s * s, s * c});
  };
  const Numbers coarse = errors_of(0.2);
  const Numbers fine = errors_of(0.1);
  EXPECT_NEAR(coarse[0] / fine[0], 32, 2);
  EXPECT_NEAR(std::hypot(coarse[4], coarse[5], coarse[6]) / std::hypot(fine[4], fine[5], fine[6]),
              32, 2);
  EXPECT_THAT(Numbers(fine.begin() + 1, fine.begin() + 4), ElementsAre(0, 0, 0));
}

TEST_F(InEquations, TheirDerivativesAgreeWithDifferences) {
  for (const char* study : {drone_study, mapper_study, mismatched_study}) {
    for (const Agreement& check : check_functions(plan_of(write("s.toml", study), {"duration=1"})))
      EXPECT_TRUE(check.passed()) << check.what << " " << check.found;
  }
}

TEST_F(InEquations, AMistakeHasItsLineACaretAndTheNearestName) {
  const Reply reply = kfleet({"run", with("\n# fine\nx' = u - gian * x")});
  EXPECT_EQ(reply.exit, 2);
  EXPECT_EQ(reply.errors,
            "error: s.toml:12: model.process.equations: unknown name 'gian'; did you mean "
            "'gain'?\n  x' = u - gian * x\n           ^\n");
  EXPECT_THAT(files_in("."), ElementsAre("s.toml"));
  EXPECT_THAT(refusal(with(""), {"model.measurements.gauge.equations=z = y"}),
              HasSubstr("gauge.equations, line 1: unknown name 'y'"));
}

TEST_F(InEquations, EachKindOfMistakeIsNamed) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"x' = (u + 1", "expected ')'"},
      {"x' = u +", "expected a value"},
      {"x' = 2 u", "expected an operator"},
      {"x' u", "expected '='"},
      {"= 1", "expected a name"},
      {R"x(x' = u; system(\"ls\"))x", "expected an operator"},
      {"x' = θ", "plain ASCII"},
      {"x' = sine(x)", "did you mean 'sin'"},
      {"x' = atan2(x)", "takes 2 arguments, and has 1"},
      {"xx' = 1", "'xx' is no state; did you mean 'x'"},
      {"x = 1", "expected x' ="},
      {"x' = v", "the left side is a number, and the right side a vector of 3"},
      {"v' = F * v", "cannot multiply a 2×2 matrix by a vector of 3"},
      {"v' = v + [1, 2]", "a vector of 3 and a vector of 2"},
      {"x' = v * v", "use dot"},
      {"x' = v[3]", "the index 3 of a vector of 3"},
      {"x' = v[x]", "fixed whole number"},
      {"x' = v(1)", "no function"},
      {"x' = a\na = 1", "earlier line"},
      {"x' = 1\nx' = 2", "already has an equation"},
      {"x' = 1\nnext(x) = 2", "both a derivative and a step"},
      {"gain = 1", "already has a value"},
      {"R' = R", "the rate in the body's axes"},
      {"next(R) = 2 * R", "cannot be scaled"},
      {"x' = 1 / (1 - 1)", "divides by zero"},
      {"x' = sqrt(-1)", "no finite number"},
      {"x' = 1e999", "no finite number"},
      {"x' = lookup(x, [1, 0], [1, 2])", "must rise"},
      {"x' = lookup(x, xs, [1, 2])", "a vector of 2 as the table's values; expected a vector of 3"},
      {"x' = [[1, 2], [3]][0, 0]", "rows of one length"},
      {"v[3]' = 1", "has no element 3"},
      {"x' = " + std::string(5000, '(') + "1", "nested over 100"},
      {"x' = " + std::string(5000, '-') + "1", "nested over 100"},
      {"x' = 1" + std::string(1'000'000, ' '), "expected at most 1000000"}};
  for (const auto& [process, words] : cases)
    EXPECT_THAT(refusal(with(process)), HasSubstr(words)) << process.substr(0, 40);
  EXPECT_THAT(refusal(with("", "zz = x")),
              HasSubstr("'zz' is no sensor, and no equation gives 'z'"));
  EXPECT_THAT(refusal(with("", "z = x * dt")), HasSubstr("only the process has"));
  EXPECT_THAT(refusal(with("", "x' = 1")), HasSubstr("only the process takes"));
}

TEST_F(InEquations, EachFaultOfTheTableIsNamed) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"model.state.y=m", "did you mean 'states'"},
      {"model.states.y=km/h", "expected \"m/s\""},
      {"model.states.y={size=65}", "from 1 to 64"},
      {"model.states.y={size=60}", "67 states"},
      {"model.states.X=m", "is taken"},
      {"model.states.v_x=m", "is taken"},
      {"model.parameters.x=1", "is taken"},
      {"model.parameters.pi=3", "is taken"},
      {"model.states.a-b=m", "letters, digits and _"},
      {"model.parameters.m=[[1, 2], [3]]", "lists of 2 numbers"},
      {"model.process.inputs.q=rotation", "cannot be a rotation"},
      {"model.measurements.other.sensors.w=m", "needs both sensors"},
      {"model.process.path_inputs=u = 1", "a path gives no truth"},
      {"parameters.F=[[1, 2]]", "found 1 rows; expected 2"},
      {"sensors.z={covariance=[[-1]]}", "positive semi-definite"},
      {"initial_correlation.v=[[1, 2, 0], [2, 1, 0], [0, 0, 1]]", "positive semi-definite"},
      {"initial_correlation.v=[[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]", "symmetric"},
      {"inputs.u.table=[[1, 0], [1, 2]]", "rise from row to row"},
      {"filter.model.states={x={size=2}}", "expected the same"},
      {"filter.model.states={y='m'}", "only in the truth model"}};
  for (const auto& [set, words] : cases)
    EXPECT_THAT(refusal(with("x' = u"), {set}), HasSubstr(words)) << set;
  EXPECT_THAT(refusal("heading", {"filter.model.states.x=m"}),
              HasSubstr("expected [model] to be a table"));
}

TEST_F(InEquations, WarnOfAStateThatNothingMeasuresAndASensorWithoutNoise) {
  const std::string seen = with("x' = u + v.x\nv' = R * [1, 0, 0]");
  EXPECT_THAT(warnings_of(seen), ElementsAre());
  EXPECT_THAT(warnings_of(seen, {"sensors.u.noise=0"}), ElementsAre());
  EXPECT_THAT(warnings_of(seen, {"sensors.z.noise=0"}), ElementsAre());
  EXPECT_THAT(warnings_of(seen, {"model.measurements.other={sensors.y='m', equations='y = x'}",
                                 "rates.other=1"}),
              ElementsAre(HasSubstr("the sensor 'y' has no noise")));
  EXPECT_THAT(warnings_of(seen, {"model.process.inputs.w=1/s"}),
              ElementsAre(HasSubstr("the input 'w' has no noise")));
  EXPECT_THAT(warnings_of(with("v' = [u, 0, 0]")),
              ElementsAre(HasSubstr("nothing measures the state 'v'"),
                          HasSubstr("nothing drives or measures the state 'R'")));
}

TEST_F(InEquations, NoTextOfTheStudyIsInTheCodeAndNoWrittenZeroEither) {
  const auto code_of = [](const Sets& sets) {
    return study_of("s.toml", sets).model().source.code;
  };
  with("secret = 2 # */ hidden\nv' = [[0, 0, 0], [0, 0, secret], [0, 0, 0]] * v * gain");
  const std::string code = code_of({});
  EXPECT_THAT(code, AllOf(Not(HasSubstr("secret")), Not(HasSubstr("hidden")),
                          Not(HasSubstr("gain")), Not(HasSubstr("gauge"))));
  EXPECT_EQ(code_of({"model.name='\"; #include <x> $(ls)'", "model.states.x='*/ \"'",
                     "model.parameters.gain=7"}),
            code);
  with("v.y' = 2 * v.z * gain");
  EXPECT_EQ(std::ranges::count(code_of({}), '*'), std::ranges::count(code, '*'));
}

TEST_F(InEquations, StatesKeepTheirOrderAndBiasesFollowTheKeys) {
  const auto names_of = [](const Sets& sets) {
    std::vector<std::string> names;
    for (const StateInfo& state : plan_of("s.toml", sets).filter.states)
      names.push_back(state.name);
    return names;
  };
  write("s.toml",
        "duration = 1\nrates.step = 1\n[model]\nprocess.inputs.u = 'm'\n[model.states]\nz = "
        "'m'\nlong = { size = 4 }\nA = { unit = 'angle', size = 2 }\n");
  EXPECT_THAT(names_of({}), ElementsAre("z", "long_0", "long_1", "long_2", "long_3", "A_x", "A_y"));
  for (const char* set : {"sensors.u.bias_walk=1", "filter.sensors.u.bias_sigma=1",
                          "sweep.vary.sensors.u.bias_sigma=[0, 1]"})
    EXPECT_THAT(names_of({set}), Contains("u_bias")) << set;
  EXPECT_THAT(names_of({"sensors.u={bias=1, bias_sigma='0 mm'}"}), Not(Contains("u_bias")));
}

TEST_F(InEquations, InputsComeFromATableOrAFile) {
  write("u.csv", "Time (ms),u [cm/s]\n5000,100\n5300,-200\n");
  for (const char* set : {"inputs.u.table=[[0, 1], [0.3, -2]]", "inputs.u.file=u.csv"}) {
    const Plan plan = plan_of(with("x' = u"), {set});
    EXPECT_NEAR(plan.timeline.values[plan.timeline.events.back().values], 0.3 - 2 * 0.7, 1e-12)
        << set;
  }
}

TEST_F(InEquations, AStepWithoutDtIsNeverSplit) {
  const Sets rates = {"rates={step=2, gauge=3, score=10}", "duration=2"};
  const Plan whole = plan_of(with("next(x) = x + 1"), rates);
  EXPECT_EQ(whole.timeline.steps, 4);
  EXPECT_EQ(whole.timeline.epochs.size(), 4);
  EXPECT_EQ(std::ranges::count(whole.timeline.events, 1, &Event::kind), 6);
  EXPECT_GT(plan_of(with("next(x) = x + dt"), rates).timeline.steps, 4);
}

TEST_F(InEquations, AreTakenFromAFileAndWrittenBackWhole) {
  SKIP_IF_SANITIZED();
  for (const char* study : {drone_study, mapper_study, mismatched_study}) {
    const auto first = kfleet({"run", write("s.toml", study), "--runs", "2", "--set", "duration=1",
                               "--backend", "reference", "--out", "first"});
    ASSERT_EQ(first.exit, 0) << first.errors;
    ASSERT_EQ(kfleet({"run", "first/study.toml", "--backend", "reference", "--out", "again"}).exit,
              0);
    EXPECT_EQ(read("again/steps.csv"), read("first/steps.csv"));
    write("all.toml", kfleet({"init", "s.toml"}).out);
    EXPECT_EQ(plan_of("all.toml").filter.parameters, plan_of("s.toml").filter.parameters);
  }
  for (const std::string heading : {"", "[model]\n"}) {
    write("models/m.toml",
          heading + "name = 'kept'\nstates.x = 'm'\nprocess.equations = \"x' = y\"\n");
    EXPECT_THAT(refusal(write("models/s.toml", "model = 'm.toml'")),
                HasSubstr(heading.empty() ? "models/m.toml:3" : "models/m.toml:4"));
    EXPECT_EQ(study_of("models/s.toml", {"model.parameters.y=1"}).model().info.name, "kept");
  }
}

TEST_F(InEquations, ASimulatedLogReplaysToTheSameEstimates) {
  for (const char* study : {drone_study, mapper_study, mismatched_study}) {
    write("s.toml", study);
    ASSERT_EQ(kfleet({"run", "s.toml", "--runs", "1", "--set", "duration=2", "--backend",
                      "reference", "--out", "simulated"})
                  .exit,
              0);
    ASSERT_EQ(kfleet({"simulate", "s.toml", "--set", "duration=2", "--out", "log"}).exit, 0);
    const Reply reply =
        kfleet({"run", "log/study.toml", "--backend", "reference", "--out", "replayed"});
    ASSERT_EQ(reply.exit, 0) << reply.errors;
    EXPECT_THAT(column_in("replayed/steps.csv", "nees"),
                Pointwise(DoubleNear(1e-5), column_in("simulated/steps.csv", "nees")));
    for (const char* folder : {"simulated", "log", "replayed"}) std::filesystem::remove_all(folder);
  }
}

}  // namespace
}  // namespace kfleet::test
