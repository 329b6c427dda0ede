// One covariance for all the runs of a point, against one for each.

#include "host/engine/run/chunks.hpp"
#include "host/engine/run/prepared.hpp"
#include "tests/support/equations.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

class SharedCovariance : public InFolder {
 protected:
  SharedCovariance() { use_the_tests_cache(); }

  static constexpr std::uint32_t runs = 283;

  static Batch batch_of(Plan plan, bool shares, Precision precision, const BatchRequest& request) {
    plan.shares_covariance = shares;
    return Launcher(plan, cpu_backends(*plan.model)[0], precision).run(request, {});
  }

  static void expect_no_digit_to_change(const Plan& plan, Precision precision = Precision::f64,
                                        const PointRows* points = nullptr) {
    const BatchRequest request{.runs = runs, .traced = true, .points = points};
    const Batch shared = batch_of(plan, true, precision, request);
    const Batch own = batch_of(plan, false, precision, request);
    EXPECT_EQ(own.status(plan.layout(), 0), Status::ok);
    EXPECT_EQ(shared.results, own.results);
    EXPECT_EQ(shared.step_sums, own.step_sums);
    EXPECT_EQ(shared.trace, own.trace);
  }

  /// With room for so many numbers.
  struct Recording {
    Recording(const Plan& plan, std::size_t size)
        : numbers(size), gain_schedule{numbers.data(), size} {
      const Launcher launcher(plan, cpu_backends(*plan.model)[0], Precision::f64);
      const Prepared<double> prepared(launcher, {.runs = 16});
      launcher.backend().kernels->f64.write_gain_schedule(prepared.launch(), gain_schedule);
    }

    Batch played_in(const Plan& plan) const {
      const Launcher launcher(plan, cpu_backends(*plan.model)[0], Precision::f64);
      Prepared<double> prepared(launcher, {.runs = runs});
      launcher.backend().kernels->f64.on_cpu(prepared.launch(), with_threads({}), &gain_schedule);
      return prepared.take();
    }

    Numbers numbers;
    GainSchedule<double> gain_schedule;
  };
};

TEST_F(SharedCovariance, ChangesNoDigitOfTheBuiltInLinearModels) {
  const std::vector<Variant> variants = {
      {"plain", "heading", {}},
      {"feedforward", "heading", {"filter.form=feedforward", "sensors.gyro.bias_time=3"}},
      {"process_noise", "heading", {"filter.process_noise.heading=0.01"}},
      {"gate_that_few_runs_meet", "heading", {"filter.gate=0.99"}},
      {"gate_that_all_packs_meet", "line-localization", {"filter.gate=0.8"}},
      {"sightings", "line-localization", {"sensors.range.outages=[[1, 2]]"}},
      {"nearest", "line-localization", {"filter.association=nearest"}},
      {"singular", "line-localization", {"filter.estimate_biases=false"}},
      {"few_in_depth", "line-localization", {"rates.score=30", "analysis.samples=1"}},
  };
  for (const Variant& variant : variants) {
    SCOPED_TRACE(variant.name);
    for (const Precision precision : {Precision::f64, Precision::f32})
      expect_no_digit_to_change(variant.plan(), precision);
  }
}

TEST_F(SharedCovariance, IsNotTakenByAnotherPointOfTheLaunch) {
  const Plan plan = plan_of("heading", {"duration=5"});
  PointRows points{plan.filter.parameters, plan.filter.switches, 262};
  points.add(plan_of("heading", {"duration=5", "filter.sensors.heading.noise=0.5"}).filter);
  points.switches.weighs = true;
  expect_no_digit_to_change(plan, Precision::f64, &points);
}

TEST_F(SharedCovariance, IsThatOfEachPointOfASweep) {
  write("s.toml", R"(model = "heading"
runs = 280
duration = 5
sweep.vary."filter.sensors.heading.noise" = [0.01, 0.02, 0.04, 0.08, 0.16, 0.32])");
  ASSERT_EQ(kfleet({"run", "s.toml", "--out", "shared"}).exit, 0);
  ASSERT_EQ(
      kfleet({"run", "s.toml", "--out", "own", "--set", "filter.share_covariance=false"}).exit, 0);
  EXPECT_EQ(column_in("own/points.csv", "nees").size(), 6);
  EXPECT_EQ(read("shared/points.csv"), read("own/points.csv"));
}

TEST_F(SharedCovariance, IsReadFromTheTapeAsFarAsThatGoes) {
  const Plan plan = plan_of("heading", {"duration=5"});
  const Plan other = plan_of("heading", {"duration=5", "filter.sensors.heading.noise=0.5"});
  const Numbers own = batch_of(plan, false, Precision::f64, {.runs = runs}).results;

  const Recording whole(plan, 10000);
  EXPECT_EQ(whole.gain_schedule.steps, plan.timeline.events.size());
  const int variance = plan.layout().final_variance(0);
  EXPECT_EQ(whole.played_in(other).at(variance, runs - 1), whole.played_in(plan).at(variance, 0));
  EXPECT_NE(batch_of(other, false, Precision::f64, {}).at(variance, 0),
            whole.played_in(plan).at(variance, 0));

  for (const std::size_t size : {0, 10, 301, 302, 303, 304, 305, 306, 307}) {
    const Recording part(plan, size);
    EXPECT_LT(part.gain_schedule.steps, whole.gain_schedule.steps);
    EXPECT_EQ(part.played_in(plan).results, own) << size;
  }
}

TEST_F(SharedCovariance, EndsForEachRunWhereItsModelStopsBeingLinear) {
  SKIP_IF_SANITIZED();
  write("s.toml", R"toml(duration = 20
rates = { step = 1, probe = 1, score = 1 }
initial_sigma.x = 0.1
sensors = { w.noise = 1, z.noise = 0.1 }
[model]
states.x = "m"
parameters.knee = 1000
process = { inputs.w = "m", equations = "next(x) = 0.5 * x + w" }
measurements.probe = { sensors.z = "m", equations = "z = if(x < knee, x, 3 * x - 2 * knee)" }
)toml");
  const Plan never = plan_of("s.toml");
  EXPECT_EQ(Recording(never, 10000).gain_schedule.steps, never.timeline.events.size());

  // The knee moves no Jacobian until a run gets there, so the same gain schedule serves.
  const Plan seldom = plan_of("s.toml", {"parameters.knee=1.2"});
  const Batch own = batch_of(seldom, false, Precision::f64, {.runs = runs});
  std::set<double> variances;
  for (std::uint32_t run = 0; run < runs; ++run)
    variances.insert(own.at(seldom.layout().final_variance(0), run));
  EXPECT_GT(variances.size(), 1);
  EXPECT_EQ(Recording(never, 10000).played_in(seldom).results, own.results);

  const Plan always = plan_of("s.toml", {"parameters.knee=0"});
  EXPECT_LT(Recording(always, 10000).gain_schedule.steps, 10);
  expect_no_digit_to_change(always);
}

TEST_F(SharedCovariance, ServesALargeModel) {
  SKIP_IF_SANITIZED();
  const Plan plan = plan_of(write("s.toml", rod_study(20)));
  EXPECT_EQ(Recording(plan, 1'000'000).gain_schedule.steps, plan.timeline.events.size());
  expect_no_digit_to_change(plan);
}

}  // namespace
}  // namespace kfleet::test
