// What is only a matter of reporting or of storage changes no estimate. test_own_filters.py does
// the same for tables, arrays and data frames.

#include <random>

#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

const std::array<std::string, 4> processes = {
    "x' = v\nv' = u - 4 * sin(x)", "next(x) = x + v * dt\nnext(v) = v + u * dt",
    "next(x) = x + 0.01 * v\nnext(v) = 0.9 * v + u * dt", "x' = v\nv' = u - 30 * v"};

class Invariance : public InFolder {
 protected:
  double between(double low, double high) {
    return std::lerp(low, high, static_cast<double>(random_()) / std::mt19937::max());
  }

  std::string study_with(const std::string& process) {
    return write("study.toml", fmt::format(R"(duration = 6
runs = 1
rates = {{ step = 5, fix = 2.5 }}
initial_sigma = {{ x = 1, v = 1 }}
process_noise.v = {}
sensors = {{ u.noise = {}, z.noise = 0.5 }}
[model]
states = {{ x = "m", v = "m/s" }}
process = {{ inputs.u = "m/s^2", equations = """{}""" }}
measurements.fix = {{ sensors.z = "m", equations = "z = x" }}
)",
                                           between(0, 1), between(0, 1), process));
  }

  /// Rows at uneven times, or at the ends of steps.
  std::vector<std::string> rows(double period, double jitter) {
    std::vector<std::string> all;
    for (int k = 0; k * period < 6.01; ++k)
      all.push_back(fmt::format("{:.4f},{}\n", k * period + (k == 0 ? 0 : between(0, jitter)),
                                between(-1, 1)));
    return all;
  }

  static Numbers estimate_of(const std::string& study, const Sets& sets) {
    const Result result = run(plan_of(study, sets), reference_backend());
    Numbers all;
    for (const StateSummary& state : result.summary.states)
      all.insert(all.end(), {state.final_estimate, state.final_sigma});
    return all;
  }

  std::mt19937 random_{7};
};

TEST_F(Invariance, ASimulationDoesNotDependOnTheRateOfScores) {
  for (std::size_t draw = 0; draw < 2 * processes.size(); ++draw) {
    const std::string study = study_with(processes[draw % processes.size()]);
    EXPECT_EQ(estimate_of(study, {fmt::format("rates.score={}", between(0.1, 60))}),
              estimate_of(study, {}))
        << read(study);
  }
  for (const std::string& model : model_names()) {
    EXPECT_EQ(estimate_of(model, {"runs=1", "duration=1", "rates.score=37"}),
              estimate_of(model, {"runs=1", "duration=1"}))
        << model;
  }
}

TEST_F(Invariance, AReplayDependsNeitherOnThatNorOnTheOrderOfItsRows) {
  for (std::size_t draw = 0; draw < 2 * processes.size(); ++draw) {
    const std::string study = study_with(processes[draw % processes.size()]);
    const double jitter = draw % processes.size() == 2 ? 0 : 0.15;
    std::vector<std::string> inputs = rows(0.2, jitter);
    std::vector<std::string> fixes = rows(0.4, jitter);
    const auto replayed = [&](const Sets& sets) {
      write("step.csv", fmt::format("time,u\n{}", fmt::join(inputs, "")));
      write("fix.csv", fmt::format("time,z\n{}", fmt::join(fixes, "")));
      return estimate_of(study, Sets{"log.path=."} + sets);
    };
    const Numbers plain = replayed({});
    EXPECT_EQ(replayed({fmt::format("rates.score={}", between(0.1, 60))}), plain) << read(study);
    std::ranges::reverse(fixes);
    EXPECT_EQ(replayed({}), plain) << read(study);
    std::ranges::shuffle(inputs, random_);
    std::ranges::shuffle(fixes, random_);
    EXPECT_EQ(replayed({}), plain) << read(study);
  }
}

}  // namespace
}  // namespace kfleet::test
